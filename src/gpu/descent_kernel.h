#pragma once

#include "kernels/cuda/team_launch.h"
#include "kernels/sets/balls_in_box.h"
#include "numerics/kernels/quasi_newton.h"

namespace spfw::kernels {

struct ResidentDescent : QuasiNewtonState {
  double* gradient;  // At x.
  int evaluations;
};

struct DescentLaunch {
  TeamLaunch teams;
  ResidentDescent* state;
  BallsInBox set;
  double* trial_gradient;
  const double* totals;  // The value at the trial is their sum.
  int total_count;
  bool begins;  // If not, the function has just been evaluated at the trial.
};

// Of the kernel that takes that, and goes on to the next trial.
const void* descent_kernel();

}  // namespace spfw::kernels
