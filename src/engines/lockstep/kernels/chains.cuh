#pragma once

#include "engines/lockstep/kernels/walker.h"

namespace spfw::kernels {

// A thread takes one chain through one iteration, on a copy of its own. `Formula` has the shape().
template <class Formula>
__device__ __forceinline__ void run_lockstep_chains(const LockstepLaunch& launch) {
  const Word place = blockIdx.x * blockDim.x + threadIdx.x;
  if (place >= launch.running) return;
  const Word slot = launch.slots[place];
  constexpr LockstepShape kShape = Formula::shape();
  double* kept = launch.kept + slot;
  double cells[kShape.layout.total];
  Chain<double>& chain = launch.chains[slot];
  Formula formula;
  Walker<double, Formula> walker(kShape, launch.problem, launch.settings, formula, cells,
                                 chain.index, chain.a_hat);
  if (launch.start) {
    walker.place();
  } else {
    SPFW_UNROLL
    for (int i = 0; i < kShape.layout.lasting; ++i) cells[i] = kept[i * launch.stride];
    walker.iterate(launch.iteration, chain.k_sto);
  }
  SPFW_UNROLL
  for (int i = 0; i < kShape.layout.lasting; ++i) kept[i * launch.stride] = cells[i];
  take_stock(launch.settings, kShape.layout, launch.start, cells, chain);
}

}  // namespace spfw::kernels
