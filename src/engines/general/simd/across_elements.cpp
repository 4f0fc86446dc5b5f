#include "compile/simd/wide_kernel.h"
#include "engines/general/runner.h"

namespace spfw::detail {

std::unique_ptr<Runner> general::make_simd_runner(const Task& task, const Threads& threads) {
  return std::make_unique<GeneralRunner<simd::WideKernel>>(task, threads);
}

}  // namespace spfw::detail
