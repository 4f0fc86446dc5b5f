// The arguments of a compiled function's kernels. Row blockIdx.y of a grid is a chain, and its
// arrays begin so many `strides` after the first one's.
#pragma once

#include "kernels/number.h"

namespace spfw::kernels {

struct Operand {
  const double* numbers;
  const int* offsets;  // Of each element; null if the kernel computes them from strides.
};

struct StageLaunch {
  const Operand* operands;
  const int* segment_of;  // Each element, unless all the segments have one length.
  double* values;
  double* adjoints;
  double* elements;  // [output][element], of those that are still to be added up.
  Size value_stride, element_stride;
};

// to[targets[r]] is set to, or gains, the sum of from[sources[k]] for k from starts[r] to
// starts[r + 1]. A list that is null stands for 0, 1, 2 and so on.
struct SumsLaunch {
  const double* from;
  Size from_stride;
  const int* starts;
  const int* sources;
  double* to;
  Size to_stride;
  const int* targets;
  int count;
  bool adds;
};

}  // namespace spfw::kernels
