// Lowers any objective to the general form (kernels/general/problem.h).
#pragma once

#include "kernels/general/problem.h"
#include "model/program.h"
#include "model/quadratic.h"

namespace spfw::detail {

// Inputs: the values that an element reads, then its data.
struct StagePrograms {
  Program value;
  Program with_partials;  // The value, then its derivative by each value read.
  // For each input, the first source if they count up by one from it, or else -1.
  std::vector<int> runs;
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
  bool scannable = false;

  std::optional<Quadratic> quadratic;
  std::vector<double> dense_hessian;  // Takes the sparse one's place if it is not empty.

  // Roughly the arithmetic operations of one evaluation.
  [[nodiscard]] double work() const;
};

StagedObjective lower_to_stages(const NodePtr& objective, Index n);

}  // namespace spfw::detail
