#include "engines/general/runner.h"

namespace spfw::detail {

std::unique_ptr<Runner> general::make_scalar_runner(const Task& task, const Threads& threads) {
  return std::make_unique<GeneralRunner<ScalarKernel>>(task, threads);
}

}  // namespace spfw::detail
