#pragma once

#include <algorithm>

#include "kernels/streamed/form.h"
#include "model/streamed_objective.h"

namespace spfw::detail {

// What a back end runs: a bounded problem, lowered, and the settings common to all chains.
struct Task {
  Index n = 0;
  Numbers lower, upper;
  std::optional<Numbers> start;
  StreamedObjective objective;
  kernels::Settings settings{};

  // The problem as kernels see it; `place` says where a vector's numbers are for the device.
  template <class Place>
  [[nodiscard]] kernels::StreamedProblem streamed_problem(Place place) const {
    kernels::StreamedProblem problem{};
    problem.n = n;
    problem.lower = place(lower);
    problem.upper = place(upper);
    if (start) problem.start = place(*start);
    problem.start_given = start.has_value();
    problem.separable = objective.separable;
    std::ranges::transform(objective.columns, problem.data, place);
    std::ranges::copy(objective.constants, problem.constants);
    return problem;
  }

  // Only `auto` needs a trial point beside x.
  [[nodiscard]] int vectors_per_chain() const {
    return settings.perturbation == kernels::Perturbation::kStructured ? 2 : 1;
  }
};

}  // namespace spfw::detail
