// One search of a model: a few phases, each of which passes on what has been found.
#pragma once

#include "solver/solver.h"

namespace spfw::detail {

// Why the model may deserve another run.
struct Ending {
  bool has_overflowed;
  bool needs_box;
};

// Throws NoPoint or Abandoned if it ends before the search has begun.
Ending run_phases(const Model& model, const Options& options, const Surroundings& surroundings,
                  Result& result);

}  // namespace spfw::detail
