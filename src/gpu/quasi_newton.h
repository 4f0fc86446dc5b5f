// Limited-memory BFGS on the current GPU. Its kernel takes turns with those of the function, and
// the host looks at its state only every few steps.
#pragma once

#include "gpu/evaluator.h"
#include "numerics/quasi_newton.h"
#include "presolve/region.h"
#include "sets/box_with_rows.h"

namespace spfw::detail {

// On the bounds of the region, with rows and balls that share no variable. The evaluator must
// outlive it.
std::unique_ptr<RemoteSteps> make_gpu_steps(DeviceEvaluator& evaluator, const Region& box,
                                            const Rows& rows, const Balls& balls, int history);

}  // namespace spfw::detail
