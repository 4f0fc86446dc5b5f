#include "compile/dense_product.h"

#include <algorithm>

namespace spfw::detail {

void spfw_scalar_multiply(const DenseProduct& product) {
  const auto& [m, n, k, a, b, c, adds, in_order] = product;
  for (Index i = 0; i < m; ++i) {
    for (Index j = 0; j < n; ++j) {
      double& result = c.first[i * c.row + j * c.column];
      double total = adds ? result : 0;
      for (Index l = 0; l < k; ++l)
        total += a.first[i * a.row + l * a.column] * b.first[l * b.row + j * b.column];
      result = total;
    }
  }
}

void multiply_in_blocks(const DenseProduct& product, Multiply multiply, const Threads& threads) {
  constexpr Index kLeastTerms = 200'000;
  constexpr Index kLeastLength = 96;
  constexpr Index kMostBlocks = 32;
  const auto [m, n, k, a, b, c, adds, in_order] = product;
  if (n > m)
    return multiply_in_blocks({n, m, k, b.transposed(), a.transposed(), c.transposed(), adds},
                              multiply, threads);
  // A long sum is cut if the result is small, or if that leaves each block a contiguous piece of A.
  const bool cuts_sums = k > 4 * m || (n == 1 && a.row == 1 && k >= kLeastLength * 8);
  const Index length = cuts_sums ? k : m;
  Index blocks = 1;
  while (blocks < kMostBlocks && 2 * blocks * kLeastTerms <= m * n * k &&
         2 * blocks * kLeastLength <= length)
    blocks *= 2;
  if (blocks == 1) return multiply(product);
  std::vector<double> partial(cuts_sums ? blocks * m * n : 0);
  threads.for_each(blocks, [&, &p = product](Index block) {
    const auto edge = [&](Index at) {
      return at == blocks ? length : length * at / blocks / 8 * 8;
    };
    const Index first = edge(block);
    const Index size = edge(block + 1) - first;
    if (!cuts_sums)
      return multiply({size, p.n, p.k, p.a.from(first, 0), p.b, p.c.from(first, 0), p.adds});
    multiply({p.m,
              p.n,
              size,
              p.a.from(0, first),
              p.b.from(first, 0),
              {&partial[block * p.m * p.n], 1, p.m},
              false});
  });
  if (!cuts_sums) return;
  for (Index block = 1; block < blocks; ++block) {
    for (Index e = 0; e < m * n; ++e) partial[e] += partial[block * m * n + e];
  }
  for (Index j = 0; j < n; ++j) {
    for (Index i = 0; i < m; ++i) {
      double& result = *c.from(i, j).first;
      result = partial[j * m + i] + (adds ? result : 0);
    }
  }
}

}  // namespace spfw::detail
