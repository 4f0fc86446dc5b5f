#pragma once

#include <algorithm>

#include "kernels/streamed/form.h"
#include "model/streamed_objective.h"
#include "solver/general_task.h"

namespace spfw::detail {

// What a back end runs: a bounded problem in one of the two forms, and the settings common to all
// chains.
struct Task {
  Index n = 0;
  Numbers lower, upper;
  kernels::Settings settings{};

  std::optional<GeneralTask> general;

  // The streamed form, if there is no general one.
  StreamedObjective objective;
  std::optional<Numbers> start;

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

  [[nodiscard]] bool needs_host() const {
    return general && general->oracle == GeneralTask::Oracle::kClp;
  }
};

}  // namespace spfw::detail
