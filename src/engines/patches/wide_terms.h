// Terms that read too many variables for a patch to evaluate. They are part of every descent. A
// patch sees them as g . d + sum h_i d_i^2 / 2, for their gradient g and about their Hessian's
// diagonal h, and a batch of patches is then judged by their true gradient (kernels/sweeper.h).
//
// Stiff ones would stop every move, though the next descent could make up for it with the other
// variables. So, like a row, they are softened for the sweeps: W becomes t W + (1 - t) p . x, where
// the price p is their gradient before the first.
#pragma once

#include "compile/evaluator.h"
#include "engines/patches/task.h"

namespace spfw::detail {

struct NarrowAndWide {
  NodePtr narrow, wide;  // Their sum is the objective.
};

// None if either part would be constant.
std::optional<NarrowAndWide> split_off_wide_terms(const NodePtr& objective, Index n);

// For one chain at a time. That model of them is the last group of terms, so it has a copy of the
// groups' data.
class WideTerms {
 public:
  // Once the team is stopped, sweeps evaluate them no more.
  WideTerms(const PatchTask& task, const Loops& team, NewEvaluator* new_evaluator);

  [[nodiscard]] const double* data() const { return data_.data(); }
  // Puts their value and gradient in the place of the model's.
  void evaluate(const kernels::TermPass& pass);
  // Makes the model about the sweep's point. Its curvatures are measured before the first sweep.
  kernels::WideSlopes linearise(const kernels::Sweep& sweep, bool is_first);
  void update_drift();

 private:
  // The model's data, by variable that it reads.
  enum Column : std::uint8_t { kCentre, kSlope, kHalfCurvature };
  double* column(Column which);
  double gradient_at(const double* x, std::vector<double>& gradient);
  void measure_curvatures(const kernels::Sweep& sweep);

  const PatchTask& task_;
  const Loops& team_;
  const kernels::TermGroup& group_;
  std::span<const int> variables_;
  std::unique_ptr<Evaluator> evaluator_;
  std::vector<double> data_, centre_, prices_, slopes_, curvatures_, moved_, drift_;
  double softening_ = 1;
  bool has_value_ = true;  // At the centre.
};

}  // namespace spfw::detail
