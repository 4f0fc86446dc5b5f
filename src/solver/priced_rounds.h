// Nonlinear rows for an engine that has none: they move into the objective as an augmented
// Lagrangian, which it searches in rounds. Each has new prices and stiffer penalties.
#pragma once

#include "solver/backend.h"
#include "solver/engine.h"

namespace spfw::detail {

// A point near the rows. None unless the variables are bounded, many have wells of their own, and
// an engine that moves a few at a time takes the priced model.
std::optional<std::vector<double>> search_with_priced_rows(const Analysis& analysis,
                                                           Engines engines, Backend& backend,
                                                           const StopSignal& stop);

}  // namespace spfw::detail
