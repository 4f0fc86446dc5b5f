// A feasible set as presolve works on it.
#pragma once

#include <cmath>
#include <stdexcept>
#include <string>

#include "model/sparse_matrix.h"
#include "spfw/result.h"

namespace spfw::detail {

struct Region {
  std::vector<double> lower, upper;
  Rows rows;

  [[nodiscard]] int n() const { return static_cast<int>(lower.size()); }
  // Variables and rows alike, as entries of z: x, then a slack for each row.
  [[nodiscard]] int width() const { return n() + rows.count(); }
  // How far a row's slack in z is above its activity.
  [[nodiscard]] double residual(int row, std::span<const double> z) const {
    return z[n() + row] - rows.matrix.row_times(row, z);
  }
  double& lower_of(int v) { return v < n() ? lower[v] : rows.lower[v - n()]; }
  double& upper_of(int v) { return v < n() ? upper[v] : rows.upper[v - n()]; }
  [[nodiscard]] double lower_of(int v) const { return v < n() ? lower[v] : rows.lower[v - n()]; }
  [[nodiscard]] double upper_of(int v) const { return v < n() ? upper[v] : rows.upper[v - n()]; }
};

using kernels::sides_near;

// Ends a solve before there is any point: the set is empty, or the time ran out.
struct NoPoint : std::runtime_error {
  NoPoint(Status cause, const std::string& message) : std::runtime_error(message), status(cause) {}
  Status status;
};

// The least and the most that a row can be, over the box.
struct Activity {
  double least = 0;
  double most = 0;
  double size = 0;  // Of the finite terms, for judging rounding error.

  Activity(const Region& region, int row) {
    const SparseMatrix& matrix = region.rows.matrix;
    for (int k = matrix.starts[row]; k < matrix.starts[row + 1]; ++k) {
      const double at_lower = matrix.values[k] * region.lower[matrix.columns[k]];
      const double at_upper = matrix.values[k] * region.upper[matrix.columns[k]];
      least += std::min(at_lower, at_upper);
      most += std::max(at_lower, at_upper);
      const double nearer = std::min(std::abs(at_lower), std::abs(at_upper));
      if (std::isfinite(nearer)) size += nearer;
    }
  }
};

}  // namespace spfw::detail
