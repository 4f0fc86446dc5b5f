#pragma once

#include "kernels/cuda/launch.h"
#include "kernels/streamed/steps.h"

namespace spfw::kernels {

// Many small chains: a thread takes one through a whole epoch, with its state in registers.
// Neighbouring threads hold neighbouring chains, so reads of x are coalesced.
template <class Form>
__device__ __forceinline__ void run_thread_chains(const StreamedLaunch& launch) {
  const Word position = blockIdx.x * blockDim.x + threadIdx.x;
  if (position >= launch.running) return;
  const Word slot = launch.slots[position];
  Chain<double> chain = launch.chains[slot];
  const Form form(launch.problem);
  ScalarRunner<Form> runner{form, launch.problem, launch.settings, chain,
                            ScalarSite{launch.x + slot, launch.trial + slot, 0, launch.stride}};
  StreamedSteps<ScalarRunner<Form>> steps{runner};
  if (launch.start) start_chains(steps);
  for (Word k = launch.turn.iteration; k < launch.last && chain.state == kRunning; ++k) {
    iterate(steps, launch.settings, k);
  }
  launch.chains[slot] = chain;
}

}  // namespace spfw::kernels

#define SPFW_DEFINE_THREAD_KERNEL(prefix, Form)                                              \
  extern "C" __global__ void __launch_bounds__(spfw::kernels::kBlockSize)                    \
      prefix##_thread_chains(const __grid_constant__ spfw::kernels::StreamedLaunch launch) { \
    spfw::kernels::run_thread_chains<Form>(launch);                                          \
  }
