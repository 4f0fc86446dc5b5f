// Each lane holds a trial of one patch, or a term of one group.
#include "compile/simd/chunk.h"
#include "compile/simd/wide_evaluator.h"
#include "compile/simd/wide_kernel.h"
#include "compile/simd/wide_random.h"
#include "engines/list.h"
#include "engines/patches/host_machine.h"

namespace spfw::detail {
namespace {

struct WideTrials : kernels::Solo {
  using V = simd::Wide;
  using Fast = V;
  using Real = double;
  using Kernel = simd::WideKernel;
  static constexpr int kWidth = simd::kLanes;

  static simd::Chunk chunk(int first, int count) { return {first, count}; }

  template <class Body>
  static SPFW_INLINE void each(int count, Body body) {
    for (int first = 0; first < count; first += kWidth) body(chunk(first, kWidth));
  }
};

}  // namespace

std::unique_ptr<Runner> patches::make_simd_runner(const Task& task, const Threads& threads) {
  return make_host_patch_runner<WideTrials>(as_patches(task), threads, simd::new_evaluator);
}

}  // namespace spfw::detail
