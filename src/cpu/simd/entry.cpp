#include "cpu/simd/entry.h"

#include "cpu/simd/engines.h"

namespace spfw::detail {

Engine* SPFW_SIMD_ENTRY(const Task& task, const Threads& threads) {
  if (task.general) return simd::make_across_elements(task, threads).release();
  const auto make =
      task.n <= simd::kMaxSmallChain ? simd::make_across_chains : simd::make_across_coordinates;
  return make(task, threads).release();
}

}  // namespace spfw::detail
