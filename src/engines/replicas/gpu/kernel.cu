#include "engines/replicas/gpu/kernel.h"
#include "kernels/cuda/wide_team.cuh"

namespace spfw::kernels {

extern "C" __global__ void __launch_bounds__(kBlockSize)
    sweep_replicas(const __grid_constant__ ReplicaLaunch launch) {
  const Word thread = blockIdx.x * blockDim.x + threadIdx.x;
  const auto width = static_cast<Word>(launch.sweep.width);
  const int run = thread / width;
  const Word column = thread % width;
  if (run >= launch.runs) return;
  const ReplicaChain chain = launch.chains[column / annealing::kReplicas];
  const int first = launch.sweep.first + run * launch.length;
  for (int i = first; i < first + launch.length; ++i)
    update_variable<1>(launch.problem, launch.sweep, chain, i, column);
}

// A block takes a chain through many sweeps, and each of its warps a variable of the group in hand.
extern "C" __global__ void __launch_bounds__(kCoolingThreads)
    cool_replicas(const __grid_constant__ CoolingLaunch launch) {
  const ReplicaChain chain = launch.chains[blockIdx.x];
  const Size column = Size{blockIdx.x} * annealing::kReplicas + threadIdx.x % annealing::kReplicas;
  ReplicaSweep sweep = launch.first;
  for (int k = 0; k < launch.count; ++k, ++sweep.number) {
    sweep.temperature = launch.temperatures[k];
    sweep.slopes = k + 1 == launch.count ? launch.first.slopes : nullptr;
    for (int g = 0; g < launch.group_count; ++g) {
      for (int i = launch.groups[g] + threadIdx.x / annealing::kReplicas; i < launch.groups[g + 1];
           i += blockDim.x / annealing::kReplicas)
        update_variable<1>(launch.problem, sweep, chain, i, column);
      __syncthreads();
    }
  }
}

extern "C" __global__ void key_replicas(const __grid_constant__ ReplicaChainLaunch launch) {
  if (const Word place = blockIdx.x * blockDim.x + threadIdx.x; place < launch.running)
    launch.keys[place] =
        keyed(launch.problem.settings, launch.chains[launch.slots[place]], launch.iteration);
}

extern "C" __global__ void __launch_bounds__(kBlockSize)
    finish_replicas(const __grid_constant__ ReplicaChainLaunch launch) {
  const WideTeam team(launch.teams);
  Workspace workspace(launch.workspaces + team.number() * launch.workspace_bytes);
  ReplicaSearch search(team, launch.problem, workspace);
  const Word slot = launch.slots[team.number()];
  Chain<double> chain = launch.chains[slot];
  double* x = launch.points + Size{slot} * launch.problem.quadratic.n;
  Cooled cooled = launch.cooled;
  cooled.spins += team.number() * annealing::kReplicas;
  cooled.slopes += team.number() * annealing::kReplicas;
  launch.start ? search.place(chain, x) : search.take_best(cooled, chain, x);
  team.end_with([&] { launch.chains[slot] = chain; });
}

}  // namespace spfw::kernels

spfw::detail::Kernel spfw::detail::replica_kernel() {
  return kernel_at(reinterpret_cast<const void*>(kernels::sweep_replicas));
}

spfw::detail::Kernel spfw::detail::cooling_kernel() {
  return kernel_at(reinterpret_cast<const void*>(kernels::cool_replicas));
}

spfw::detail::Kernel spfw::detail::key_kernel() {
  return kernel_at(reinterpret_cast<const void*>(kernels::key_replicas));
}

spfw::detail::Kernel spfw::detail::chain_kernel() {
  return kernel_at(reinterpret_cast<const void*>(kernels::finish_replicas));
}
