// Products with a sparse matrix by a wide team, however unequal its rows are.
#pragma once

#include "kernels/vectors.h"
#include "kernels/workspace.h"

namespace spfw::kernels {

// A thread takes a short row, and a crew a piece of a long one. Pieces also keep a long row's
// rounding error from growing with its length.
struct SplitMatrix : Matrix {
  static constexpr int kLongRow = 128;
  static constexpr int kPiece = 512;

  struct Piece {
    int first, size;
  };

  int row_count, entry_count, piece_count;
  const Piece* pieces;
  const int* first_pieces;  // Of each row, and one more.

  [[nodiscard]] SPFW_INLINE int row_size(int row) const { return starts[row + 1] - starts[row]; }
};

// lower <= x <= upper, and row_lower <= rows x <= row_upper.
struct RegionView {
  int n, m;
  const double *lower, *upper, *row_lower, *row_upper;
  SplitMatrix rows, columns;
};

class RowSums {
 public:
  SPFW_INLINE RowSums(const SplitMatrix& matrix, Workspace& workspace)
      : matrix_(matrix), of_pieces_(workspace.take(matrix.piece_count)) {}

  // Calls use(row, the sum over its entries of term(value, column)).
  template <class Team, class Term, class Use>
  SPFW_INLINE void for_each_sum(const Team& team, Term term, Use use) const {
    const SplitMatrix& matrix = matrix_;
    const auto sum_of = [=, values = matrix.values, columns = matrix.columns](const auto& crew,
                                                                              int first, int size) {
      return crew.sum(size, [&](int k) { return term(values[first + k], columns[first + k]); });
    };
    const auto add_piece = [&](const auto& crew, int p) {
      const double total = sum_of(crew, matrix.pieces[p].first, matrix.pieces[p].size);
      crew.once([&] { of_pieces_[p] = total; });
    };
    team.each_in_crews(matrix.piece_count, add_piece, SplitMatrix::kPiece);
    const auto add_row = [=, this, starts = matrix.starts](int row) {
      const int size = starts[row + 1] - starts[row];
      use(row,
          size > SplitMatrix::kLongRow ? sum_of_pieces(row) : sum_of(Solo(), starts[row], size));
    };
    if (matrix.row_count == 0) return;
    team.each(matrix.row_count, add_row, 1 + matrix.entry_count / matrix.row_count);
  }

  template <class Team, class Use>
  SPFW_INLINE void for_each_product(const Team& team, const double* vector, Use use) const {
    for_each_sum(
        team, [=](double value, int column) { return value * vector[column]; }, use);
  }

 private:
  [[nodiscard]] SPFW_CALL double sum_of_pieces(int row) const {
    double total = 0;
    double lost = 0;
    for (int p = matrix_.first_pieces[row]; p < matrix_.first_pieces[row + 1]; ++p) {
      lost += (total - (total + of_pieces_[p])) + of_pieces_[p];
      total += of_pieces_[p];
    }
    return is_finite(total) ? total + lost : total;
  }

  const SplitMatrix& matrix_;
  double* of_pieces_;
};

}  // namespace spfw::kernels
