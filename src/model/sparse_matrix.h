#pragma once

#include <span>
#include <vector>

#include "kernels/vectors.h"
#include "model/numbers.h"

namespace spfw::detail {

// The most entries of a matrix, and the most variables of the general form: kernels count in int.
inline constexpr Index kMaxEntries = Index{1} << 28;

struct Entry {
  int row;
  int column;
  double value;
};

// Compressed rows, each with rising columns and no zeros.
struct SparseMatrix {
  std::vector<int> starts{0};
  std::vector<int> columns;
  std::vector<double> values;

  SparseMatrix() = default;
  // Entries in one place add up.
  SparseMatrix(int row_count, std::span<const Entry> entries);

  [[nodiscard]] int row_count() const { return static_cast<int>(starts.size()) - 1; }
  [[nodiscard]] int row_size(int row) const { return starts[row + 1] - starts[row]; }
  [[nodiscard]] double row_times(int row, std::span<const double> x) const;
  // The sum of its terms' sizes, by which its rounding is judged.
  [[nodiscard]] double row_magnitude(int row, std::span<const double> x) const;
  [[nodiscard]] double largest_in_row(int row) const;
  [[nodiscard]] kernels::Matrix view() const {
    return {starts.data(), columns.data(), values.data()};
  }
  // `place` says where a vector is for the device.
  template <class Place>
  [[nodiscard]] kernels::Matrix view(Place place) const {
    return {place(starts), place(columns), place(values)};
  }
  [[nodiscard]] SparseMatrix transposed(int column_count) const;

  void add_to_last_row(int column, double value) {
    columns.push_back(column);
    values.push_back(value);
  }
  void end_row() { starts.push_back(static_cast<int>(columns.size())); }
  void append_row(const SparseMatrix& other, int row);
};

// A matrix in whichever storage multiplies faster.
struct StoredMatrix {
  SparseMatrix sparse;
  std::vector<double> dense;  // By columns; takes the sparse one's place if it is not empty.

  StoredMatrix() = default;
  StoredMatrix(SparseMatrix matrix, Index columns);

  [[nodiscard]] double work() const {
    return static_cast<double>(dense.size() + 16 * sparse.values.size()) / 4;
  }
};

// Calls use(column, value) for each entry of a row of a symmetric matrix of order n.
template <class Use>
SPFW_INLINE void for_each_entry(const StoredMatrix& matrix, Index n, Index row, Use use) {
  if (!matrix.dense.empty()) {
    for (int j = 0; j < n; ++j) use(j, matrix.dense[row * n + j]);
    return;
  }
  const SparseMatrix& sparse = matrix.sparse;
  for (int k = sparse.starts[row]; k < sparse.starts[row + 1]; ++k)
    use(sparse.columns[k], sparse.values[k]);
}

// lower <= matrix x <= upper
struct Rows {
  SparseMatrix matrix;
  std::vector<double> lower, upper;

  [[nodiscard]] int count() const { return matrix.row_count(); }
  void append(const Rows& other, int row) {
    matrix.append_row(other.matrix, row);
    lower.push_back(other.lower[row]);
    upper.push_back(other.upper[row]);
  }
};

}  // namespace spfw::detail
