// The vectors of one chain of the general form.
#pragma once

#include "kernels/sets/set.h"

namespace spfw::kernels {

// clang-format off
// X(name) for each vector of z's size that does not last from one iteration to the next.
#define SPFW_SCRATCH_POINTS(X)                                                            \
  X(next)   /* The best point of the iteration. */                                        \
  X(kicked) /* The point that a move descends from. */                                    \
  X(trial) X(slopes) X(trial_slopes) X(reduced) X(direction) X(free) X(work)

#define SPFW_VECTORS(X)                                                                   \
  X(point) X(vertex) X(gradient) X(tableau) SPFW_SCRATCH_POINTS(X) X(metric) X(matrix)    \
  X(multipliers) X(pivot_row) X(pivot_column) X(values) X(adjoints) X(product)            \
  X(partials) X(elements) X(scan) X(scan_trials)
// clang-format on

// Where each vector begins. The first `lasting` numbers last from one iteration to the next.
struct Layout {
#define SPFW_OFFSET(name) Size name;
  SPFW_VECTORS(SPFW_OFFSET)
#undef SPFW_OFFSET
  Size basis, lasting, total;
};

struct ChainMemory {
  double* first;
  const Layout& layout;

#define SPFW_VIEW(name) \
  [[nodiscard]] SPFW_INLINE double* name() const { return first + layout.name; }
  SPFW_VECTORS(SPFW_VIEW)
#undef SPFW_VIEW
  [[nodiscard]] SPFW_INLINE int* basis() const {
    return reinterpret_cast<int*>(first + layout.basis);
  }
  [[nodiscard]] SPFW_INLINE SetMemory of_set() const {
    return {basis(), tableau(), work(), multipliers(), pivot_row(), pivot_column()};
  }

  // Between descents, other moves borrow their vectors.
  [[nodiscard]] SPFW_INLINE double* random() const { return direction(); }
  [[nodiscard]] SPFW_INLINE double* normals() const { return reduced(); }
  [[nodiscard]] SPFW_INLINE double* row_prices() const { return reduced(); }
  [[nodiscard]] SPFW_INLINE double* diagonal() const { return metric(); }
  [[nodiscard]] SPFW_INLINE double* inverses() const { return trial(); }
  [[nodiscard]] SPFW_INLINE double* exact_steps() const { return trial_slopes(); }
  [[nodiscard]] SPFW_INLINE double* gains() const { return work(); }
};

}  // namespace spfw::kernels
