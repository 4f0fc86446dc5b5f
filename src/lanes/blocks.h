// A model that falls into many small blocks is many small problems, and is searched as such.
#pragma once

#include "model/model.h"
#include "spfw/options.h"
#include "system/stop_signal.h"

namespace spfw::detail::lanes {

// Each block at the best point found for it. None unless the blocks have nonlinear constraints, or
// are fits by least squares: moves of a few variables at a time serve the others better.
std::optional<std::vector<double>> search_blocks(const Model& model, const NodePtr& objective,
                                                 const Options& options, const StopSignal& stop);

}  // namespace spfw::detail::lanes
