// Matrix products, in blocks that threads share. The blocks depend on the sizes alone.
#pragma once

#include "model/numbers.h"
#include "system/threads.h"

namespace spfw::detail {

template <class Number>
struct MatrixView {
  Number* first;
  Index row, column;  // Strides.

  [[nodiscard]] MatrixView from(Index i, Index j) const {
    return {first + i * row + j * column, row, column};
  }
  [[nodiscard]] MatrixView transposed() const { return {first, column, row}; }
};

// C = A B, or C += A B. A is m by k, and each matrix has contiguous rows or columns.
struct DenseProduct {
  Index m, n, k;
  MatrixView<const double> a, b;
  MatrixView<double> c;
  bool adds;
  // B and C lie by rows, of a multiple of kChainsOfPanel. Each element is then added up in order,
  // so its bits depend on neither its place nor m and n.
  bool has_chains_as_columns = false;
};

inline constexpr int kChainsOfPanel = 16;

// On one thread.
using Multiply = void (*)(const DenseProduct& product);

extern "C" {
std::remove_pointer_t<Multiply> spfw_scalar_multiply, spfw_simd_avx512_multiply,
    spfw_simd_avx2_multiply, spfw_simd_neon_multiply;
}

void multiply_in_blocks(const DenseProduct& product, Multiply multiply, const Threads& threads);

}  // namespace spfw::detail
