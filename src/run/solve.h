#pragma once

#include "run/wire.h"
#include "spfw/spfw.h"

namespace spfw::detail {

// solve(), as the leader of a job if there is a wire.
Result solve_on(Wire* wire, const Problem& problem, const Options& options);

}  // namespace spfw::detail
