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
  double radius = 0;  // That it was prepared for; with it another process can prepare the same.

  std::optional<GeneralTask> general;

  // The streamed form, if there is no general one.
  StreamedObjective objective;
  std::optional<Numbers> start;
  bool single = false;  // Its coordinates are worked on in single precision.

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

  // The numbers of a chain's memory that last from one iteration to the next. They begin with x.
  [[nodiscard]] Index lasting_numbers() const { return general ? general->layout.persistent : n; }

  [[nodiscard]] bool needs_host() const {
    return general &&
           (general->oracle == GeneralTask::Oracle::kClp || general->objective->callback);
  }
};

}  // namespace spfw::detail
