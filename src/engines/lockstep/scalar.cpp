#include "engines/lockstep/runner.h"

namespace spfw::detail {

std::unique_ptr<Runner> lockstep::make_scalar_runner(const Task& task, const Threads& threads) {
  return std::make_unique<LockstepRunner<double, ScalarKernel>>(task, threads);
}

}  // namespace spfw::detail
