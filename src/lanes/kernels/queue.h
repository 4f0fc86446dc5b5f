// Many small descents of one formula, each with its own data and bounds.
#pragma once

#include "numerics/kernels/packed_ldl.h"

namespace spfw::kernels::lanes {

// The totals are the value, the gradient, and the lower half of the Hessian by rows. After them
// come two numbers for each constraint: its shifted excess r, and the square of its gradient.
constexpr int total_count(int n, int rows = 0) { return 1 + n + triangle(n) + 2 * rows; }

// Numbers of each problem; with a stride of 0, the same for all.
struct Table {
  const double* first;
  Size stride;

  SPFW_INLINE const double* operator[](Size problem) const { return first + problem * stride; }
};

struct Problems {
  Size count;
  Table data, lower, upper;
};

struct Descent {
  int problem;
  int most_steps;
  double damping;
  double stiffness;   // Of the constraints' penalties at first, over the objective's curvature.
  double least_gain;  // For the value's size.
  double rival;       // It gives up once it is plain that it will not get below this.

  // Infinite in place of NaN, and the second also if a constraint is broken.
  double first_value, value;
  int steps;
  int has_converged;
};

struct Queue {
  Size count;
  Descent* descents;
  double* points;    // Each one's start, and then its end.
  double* hessians;  // If not null, they get the lower half of each one's last.
};

}  // namespace spfw::kernels::lanes
