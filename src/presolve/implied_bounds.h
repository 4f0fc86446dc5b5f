// Bounds that the rows imply, for the variables that lack their own.
#pragma once

#include "presolve/region.h"
#include "system/stop_signal.h"

namespace spfw::detail {

// They are set a little wide: one that touched the set would make vertices degenerate.
void add_implied_bounds(Region& region, bool disjoint_rows, const StopSignal& stop);

}  // namespace spfw::detail
