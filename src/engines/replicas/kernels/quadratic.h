// The quadratic itself, in double precision: constant + linear.x + x'Qx / 2 on a box.
#pragma once

#include "kernels/sets/box.h"

namespace spfw::kernels {

struct BoxQuadratic : Box {
  Matrix matrix;
  const double *linear, *diagonal;
  double constant;
  const double* start;  // May be null.
  const int* order;     // Of a sweep.
  const int* groups;    // Places in that order, as SpinModel says.
  int group_count;
  int row_work;
  bool is_mixed;  // It has binary variables, and convex ones.

  [[nodiscard]] SPFW_INLINE bool is_dense() const { return matrix.starts == nullptr; }

  // Calls use(column, value).
  template <class Use>
  SPFW_INLINE void for_each_entry(int row, Use use) const {
    if (!is_dense()) {
      for (int k = matrix.starts[row]; k < matrix.starts[row + 1]; ++k)
        use(matrix.columns[k], matrix.values[k]);
      return;
    }
#ifdef __CUDACC__  // Q is symmetric, and a warp's threads have neighbouring rows.
    for (int j = 0; j < n; ++j) use(j, matrix.values[Size{j} * n + row]);
#else
    for (int j = 0; j < n; ++j) use(j, matrix.values[Size{row} * n + j]);
#endif
  }

  [[nodiscard]] SPFW_INLINE double row_times(int row, const double* x) const {
    double total = 0;
    for_each_entry(row, [&](int j, double entry) { total += entry * x[j]; });
    return total;
  }

  // Where variable i is least, from x, at which it has this slope.
  [[nodiscard]] SPFW_INLINE double best_place(int i, double x, double slope) const {
    const double at_middle = slope + diagonal[i] * (0.5 * (lower[i] + upper[i]) - x);
    const bool is_level = at_middle == 0 && (x == lower[i] || x == upper[i]);
    const double to = diagonal[i] > 0 ? clip(x - slope / diagonal[i], lower[i], upper[i])
                                      : (is_level ? x : (at_middle > 0 ? lower : upper)[i]);
    return abs(to - x) > noise(upper[i] - lower[i]) ? to : x;
  }
};

}  // namespace spfw::kernels
