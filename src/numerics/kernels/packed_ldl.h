// L D L' of a small symmetric matrix, with no pivoting and so no branch: V may hold a matrix in
// each of its lanes. A lower triangle is packed by rows. each(n, body) is a loop, unrolled or not.
#pragma once

#include "kernels/number.h"

namespace spfw::kernels {

// The entries before row i.
constexpr int triangle(int i) { return i * (i + 1) / 2; }

// Of the matrix entry(i, j), which may be `factor` itself. Its diagonal gets 1 / D, for the D that
// mend(pivot, the matrix's own entry) returns. `work` has n numbers.
template <class V, class Each, class Entry, class Mend>
SPFW_INLINE void factorise_packed(Each each, int n, Entry entry, Mend mend, V* factor, V* work) {
  each(n, [&](int i) {
    V* row = factor + triangle(i);
    const V diagonal = entry(i, i);
    V pivot = diagonal;
    each(i, [&](int j) {
      const V* earlier = factor + triangle(j);
      V rest = entry(i, j);
      each(j, [&](int c) { rest = mul_add(work[c], earlier[c], rest); });
      work[j] = -rest;
      row[j] = rest * earlier[j];
      pivot = pivot - row[j] * rest;
    });
    row[i] = V(1.0) / mend(pivot, diagonal);
  });
}

// b becomes A^-1 b. Returns b' A^-1 b.
template <class V, class Each>
SPFW_INLINE V solve_packed(Each each, int n, const V* factor, V* b) {
  V square(0.0);
  each(n, [&](int i) {
    V rest = b[i];
    each(i, [&](int j) { rest = rest - factor[triangle(i) + j] * b[j]; });
    b[i] = rest;
    square = square + rest * rest * factor[triangle(i) + i];
  });
  each(n, [&](int back) {
    const int i = n - 1 - back;
    V rest = b[i] * factor[triangle(i) + i];
    each(back, [&](int k) { rest = rest - factor[triangle(i + 1 + k) + i] * b[i + 1 + k]; });
    b[i] = rest;
  });
  return square;
}

}  // namespace spfw::kernels
