// Matrix products for this instruction set: Eigen's, and one for the chains of a cohort.

// Its blocks, and so its bits, must not depend on the caches of the machine at hand.
#define EIGEN_NO_CPUID
#define EIGEN_DEFAULT_L1_CACHE_SIZE (32 * 1024)
#define EIGEN_DEFAULT_L2_CACHE_SIZE (512 * 1024)
#define EIGEN_DEFAULT_L3_CACHE_SIZE (4096 * 1024)
#pragma GCC diagnostic ignored "-Wmaybe-uninitialized"  // NOLINT: in GCC 12's own AVX-512 header.
#include <Eigen/Core>

#include "compile/simd/wide.h"
#include "compile/simd/wide_evaluator.h"

namespace spfw::detail::simd {
namespace {

template <class Number>
bool has_contiguous_columns(const MatrixView<Number>& matrix, Index rows, Index columns) {
  return (rows == 1 || matrix.row == 1) && (columns == 1 || matrix.column >= rows);
}

// Calls use(the matrix), as Eigen stores it by columns or by rows.
template <class Use>
void with_matrix(const MatrixView<const double>& view, Index rows, Index columns, Use use) {
  using Stride = Eigen::OuterStride<>;
  using Map = Eigen::Map<const Eigen::MatrixXd, 0, Stride>;
  if (has_contiguous_columns(view, rows, columns))
    return use(Map(view.first, rows, columns, Stride(std::max(view.column, rows))));
  use(Map(view.first, columns, rows, Stride(std::max(view.row, columns))).transpose());
}

// Rows [i, i + kRows) of C, in two vectors of columns from j, gain the terms [first, end). A row
// beyond the last repeats it.
template <int kRows>
SPFW_INLINE void add_tile(const DenseProduct& p, Index i, Index j, Index first, Index end) {
  const Tag tag;
  const bool begins = first == 0 && !p.adds;
  const double* a[kRows];
  Vector sums[kRows][2];
  const auto c = [&](int r, int v) {
    return p.c.from(std::min(i + r, p.m - 1), j + Index{v} * kPartLanes).first;
  };
  const auto each = [](auto body) __attribute__((always_inline)) {
    _Pragma("GCC unroll 24") for (int s = 0; s < 2 * kRows; ++s) body(s / 2, s % 2);
  };
  each([&](int r, int v) {
    a[r] = p.a.from(std::min(i + r, p.m - 1), 0).first;
    sums[r][v] = begins ? hn::Zero(tag) : hn::LoadU(tag, c(r, v));
  });
  for (Index l = first; l < end; ++l) {
    const double* row = p.b.from(l, j).first;
    const Vector b[2] = {hn::LoadU(tag, row), hn::LoadU(tag, row + kPartLanes)};
    each([&](int r, int v) {
      sums[r][v] = hn::MulAdd(hn::Set(tag, a[r][l * p.a.column]), b[v], sums[r][v]);
    });
  }
  each([&](int r, int v) { hn::StoreU(sums[r][v], tag, c(r, v)); });
}

// A library first copies A into panels, which for so few columns takes longer than the product.
__attribute__((flatten)) void multiply_chains(const DenseProduct& p) {
  constexpr int kRows = kPartLanes == 8 ? 8 : 6;
  const Index depth = p.a.column == 1 ? 1024 : 16;  // So that A is read in few streams.
  for (Index first = 0; first < p.k; first += depth) {
    for (Index i = 0; i < p.m; i += kRows) {
      for (Index j = 0; j < p.n; j += Index{2} * kPartLanes)
        add_tile<kRows>(p, i, j, first, std::min(first + depth, p.k));
    }
  }
}

}  // namespace

void multiply_by_library(const DenseProduct& product) {
  const auto& [m, n, k, a, b, c, adds, in_order] = product;
  if (in_order) return multiply_chains(product);
  if (!has_contiguous_columns(c, m, n))
    return multiply_by_library({n, m, k, b.transposed(), a.transposed(), c.transposed(), adds});
  Eigen::Map<Eigen::MatrixXd, 0, Eigen::OuterStride<>> result(
      c.first, m, n, Eigen::OuterStride<>(std::max(c.column, m)));
  if (!adds) result.setZero();
  with_matrix(product.a, m, k, [&](const auto& left) {
    with_matrix(product.b, product.k, product.n,
                [&](const auto& right) { result.noalias() += left * right; });
  });
}

}  // namespace spfw::detail::simd
