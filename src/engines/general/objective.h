// Lowers any objective to the general form (engines/general/kernels/problem.h).
#pragma once

#include "engines/general/kernels/problem.h"
#include "model/model.h"
#include "model/program.h"
#include "model/quadratic.h"

namespace spfw::detail {

// Inputs: the values that an element reads, then its data.
struct StagePrograms {
  Program value;
  Program with_partials;  // The value, then its derivative by each value read.
  int data = 0;
};

struct StagedObjective {
  std::vector<kernels::Stage> stages;
  std::vector<StagePrograms> programs;
  int value_count = 0;
  std::vector<int> sources;
  std::vector<double> data;
  std::vector<int> segment_starts;
  std::vector<int> reader_starts;
  std::vector<int> readers;
  std::vector<int> irregular_starts;
  std::vector<int> irregular_readers;
  std::vector<kernels::Pattern> patterns;
  bool scannable = false;

  StoredMatrix forms, forms_transposed;
  std::vector<double> offsets;

  std::optional<Quadratic> quadratic;  // Its matrix has moved to `hessian`.
  StoredMatrix hessian;

  // If set, it takes the place of the one stage's programs.
  Callback callback;
  CallbackWork callback_work;

  // Roughly the arithmetic operations of one evaluation.
  [[nodiscard]] double work() const;
};

// Such a stage is worth running in SIMD lanes, or in single precision.
inline bool has_many_terms(const kernels::Stage& stage) { return stage.count >= 4; }

StagedObjective lower_to_stages(const NodePtr& objective, Index n);
// One stage of one element, which reads all of x.
StagedObjective callback_as_stage(Callback callback, Index n, CallbackWork work);

}  // namespace spfw::detail
