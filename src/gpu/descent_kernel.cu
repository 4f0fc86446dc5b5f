#include "gpu/descent_kernel.h"
#include "kernels/cuda/wide_team.cuh"

namespace spfw::kernels {

extern "C" __global__ void __launch_bounds__(kBlockSize)
    advance_descent(const __grid_constant__ DescentLaunch launch) {
  if (!launch.begins && launch.state->has_ended()) return;
  const WideTeam team(launch.teams);
  QuasiNewton descent(team, launch.set, *launch.state);
  double* gradient = launch.state->gradient;
  if (launch.begins) {
    descent.begin(descent.x, descent.at, descent.limits);
  } else {
    double* slopes = launch.trial_gradient;
    team.each(descent.n, [=](int i) { slopes[i] = tamed(slopes[i]); });
    const double value = Solo::sum(launch.total_count, [&](int t) { return launch.totals[t]; });
    if (descent.judge({comparable(value), slopes})) copy(team, descent.n, slopes, gradient);
    descent.at.gradient = gradient;
  }
  descent.has_trial();
  team.end_with([&] {
    static_cast<QuasiNewtonState&>(*launch.state) = descent;
    launch.state->evaluations += launch.begins ? 0 : 1;
  });
}

const void* descent_kernel() { return reinterpret_cast<const void*>(advance_descent); }

}  // namespace spfw::kernels
