// Sums in a fixed order, which stand in for the scatters of the CPU.
#pragma once

#include "compile/kernels/launch.h"
#include "kernels/cuda/team.cuh"
#include "kernels/solo.h"

namespace spfw::kernels {

template <class Team, int kThreads>
SPFW_INLINE void add_up(const SumsLaunch& launch) {
  const Size r = (Size{blockIdx.x} * kBlockSize + threadIdx.x) / kThreads;
  if (r >= launch.count) return;
  const int first = launch.starts[r];
  const double* from = launch.from + blockIdx.y * launch.from_stride;
  const double total = Team::sum(launch.starts[r + 1] - first, [&](int k) {
    return from[launch.sources != nullptr ? launch.sources[first + k] : first + k];
  });
  if (threadIdx.x % kThreads != 0) return;
  double* to = launch.to + blockIdx.y * launch.to_stride +
               (launch.targets != nullptr ? launch.targets[r] : r);
  *to = launch.adds ? *to + total : total;
}

extern "C" __global__ void add_by_threads(const __grid_constant__ SumsLaunch launch) {
  add_up<Solo, 1>(launch);
}

extern "C" __global__ void add_by_warps(const __grid_constant__ SumsLaunch launch) {
  add_up<Crew<kWarpSize>, kWarpSize>(launch);
}

}  // namespace spfw::kernels
