#include "compile/simd/wide_kernel.h"
#include "compile/simd/wide_random.h"
#include "engines/lockstep/runner.h"

namespace spfw::detail {

std::unique_ptr<Runner> lockstep::make_simd_runner(const Task& task, const Threads& threads) {
  return std::make_unique<LockstepRunner<simd::Wide, simd::WideKernel>>(task, threads);
}

}  // namespace spfw::detail
