#include "gpu/descent_kernel.h"
#include "kernels/cuda/wide_team.cuh"

namespace spfw::kernels {

extern "C" __global__ void __launch_bounds__(kBlockSize)
    advance_descent(const __grid_constant__ DescentLaunch launch) {
  const int slot = static_cast<int>(blockIdx.x) / launch.teams.blocks;
  ResidentDescent& state = launch.states[slot];
  if (launch.begins ? !state.is_new : state.has_ended()) return;
  const WideTeam team(launch.teams);
  BallsInBox set = launch.set;
  Workspace workspace(state.set_memory);
  set.take_vectors(workspace);
  QuasiNewton descent(team, set, state);
  double* gradient = state.gradient;
  if (launch.begins) {
    descent.begin(descent.x, descent.at, descent.limits);
  } else {
    double* slopes = launch.trial_gradients + slot * launch.stride;
    team.each(descent.n, [=](int i) { slopes[i] = tamed(slopes[i]); });
    const double* totals = launch.totals + slot * launch.total_count;
    const double value = Solo::sum(launch.total_count, [=](int t) { return totals[t]; });
    if (descent.judge({comparable(value), slopes})) copy(team, descent.n, slopes, gradient);
    descent.at.gradient = gradient;
  }
  descent.has_trial();
  team.end_with([&] {
    static_cast<QuasiNewtonState&>(state) = descent;
    state.evaluations += launch.begins ? 0 : 1;
    state.is_new = false;
  });
}

const void* descent_kernel() { return reinterpret_cast<const void*>(advance_descent); }

}  // namespace spfw::kernels
