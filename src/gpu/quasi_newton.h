// Limited-memory BFGS on the current GPU, for all the chains of a cohort at once. Its kernel takes
// turns with those of the function, and the host looks at the states only every few steps.
#pragma once

#include "gpu/evaluator.h"
#include "numerics/quasi_newton.h"
#include "presolve/region.h"
#include "sets/box_with_rows.h"

namespace spfw::detail {

// One for each slot, on the bounds of the region, with rows and balls that share no variable. The
// function and the cohort must outlive them.
std::vector<std::unique_ptr<RemoteSteps>> make_gpu_steps(DeviceFunction& function, Cohort& cohort,
                                                         const Region& box, const Rows& rows,
                                                         const Balls& balls, int history);

}  // namespace spfw::detail
