#pragma once

#include "kernels/cuda/team_launch.h"
#include "kernels/sets/balls_in_box.h"
#include "numerics/kernels/quasi_newton.h"

namespace spfw::kernels {

struct ResidentDescent : QuasiNewtonState {
  double* gradient;  // At x.
  char* set_memory;
  int evaluations;
  bool is_new;
};

// A team takes each slot of a function (evaluator.h).
struct DescentLaunch {
  TeamLaunch teams;
  ResidentDescent* states;
  BallsInBox set;  // But for its vectors.
  double* trial_gradients;
  Size stride;
  const double* totals;  // The value at a trial is the sum of its slot's.
  int total_count;
  bool begins;  // The new descents. If not, the function has just been evaluated at the trials.
};

// Of the kernel that takes that, and goes on to the next trial.
const void* descent_kernel();

}  // namespace spfw::kernels
