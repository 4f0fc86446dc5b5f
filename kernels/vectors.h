// Vectors and matrices, worked on by a team of threads.
//
// A Team runs loops together, and every member gets the same result:
//   each(n, f)  once(f)  sum(n, f)  sums(n, f)  largest(n, f)  read(address)
// Long work asks it whether to give up, stopped().
//
// A crew is a small team: one thread (solo.h), or a warp or a block (cuda/team.cuh). It also has
// arg_max(n, f), and pauses(), which says to leave the rest for later.
//
// A wide team is all of a CPU's threads (system/loops.h), or many blocks (cuda/wide_team.cuh). Its
// loops take a last argument, the work of one item in simple operations, and it also has
//   each_in_crews(n, f, work)   calls f(crew, k)
//   pack(n, f, list, work)      lists those f(k) that are not negative, in order, and counts them
// Outside its loops, what they have written may be reached only by read().
#pragma once

#include "kernels/solo.h"

namespace spfw::kernels {

// Compressed rows. A dense matrix has no `starts` or `columns`, and is stored by columns.
struct Matrix {
  const int* starts;
  const int* columns;
  const double* values;
};

template <class Team>
SPFW_INLINE void copy(const Team& team, int count, const double* from, double* to) {
  team.each(count, [=](int i) { to[i] = from[i]; });
}

template <class Team>
SPFW_INLINE void fill(const Team& team, int count, double value, double* to) {
  team.each(count, [=](int i) { to[i] = value; });
}

template <class Team>
SPFW_INLINE double dot(const Team& team, int count, const double* a, const double* b) {
  return team.sum(count, [=](int i) { return a[i] * b[i]; });
}

// to += factor * from
template <class Team>
SPFW_INLINE void add_multiple(const Team& team, int count, double factor, const double* from,
                              double* to) {
  team.each(count, [=](int i) { to[i] += factor * from[i]; });
}

template <class Team>
SPFW_INLINE double row_times(const Team& team, const Matrix& matrix, int row, const double* x) {
  const int first = matrix.starts[row];
  const int* columns = matrix.columns + first;
  const double* values = matrix.values + first;
  return team.sum(matrix.starts[row + 1] - first, [=](int k) { return values[k] * x[columns[k]]; });
}

SPFW_INLINE double diagonal_entry(const Matrix& sparse, int i) {
  for (int k = sparse.starts[i]; k < sparse.starts[i + 1]; ++k) {
    if (sparse.columns[k] == i) return sparse.values[k];
  }
  return 0;
}

// out = matrix v. The columns of a dense one begin `stride` apart, if that is given.
template <class Team>
SPFW_CALL void multiply(const Team& team, const Matrix& matrix, int rows, int columns,
                        const double* v, double* out, int stride = 0) {
  if (matrix.starts != nullptr) {
    team.each(rows, [=](int i) { out[i] = row_times(Solo(), matrix, i, v); });
    return;
  }
  // Most of a point near a vertex is zero. The other columns are added four at a time.
  fill(team, rows, 0.0, out);
  const double* found[4];
  double by[4];
  int waiting = 0;
  for (int j = 0; j < columns; ++j) {
    found[waiting] = matrix.values + Size{j} * (stride > 0 ? stride : rows);
    by[waiting] = v[j];
    waiting += v[j] != 0 ? 1 : 0;
    if (waiting < 4) continue;
    team.each(rows, [=](int i) {
      out[i] +=
          (by[0] * found[0][i] + by[1] * found[1][i]) + (by[2] * found[2][i] + by[3] * found[3][i]);
    });
    waiting = 0;
  }
  for (int k = 0; k < waiting; ++k) add_multiple(team, rows, by[k], found[k], out);
}

template <class Team>
concept IsCrew = requires {
  Team::kSize;
};

// Calls body(team or crew, k) for `count` lists, which have so many entries in all.
template <class Team, class Body>
SPFW_INLINE void each_list(const Team& team, int count, int entries, Body body) {
  if constexpr (!IsCrew<Team>) {
    constexpr int kLongList = 20'000;
    constexpr int kWorkOfEntry = 8;
    if (count > 0 && entries / count < kLongList)
      return team.each_in_crews(count, body, kWorkOfEntry * (entries / count));
  }
  for (int k = 0; k < count; ++k) body(team, k);
}

// Of the terms above 0, within a thousandth; 0 if there are none.
template <class Team, class Term>
SPFW_INLINE double median(const Team& team, int count, Term term) {
  constexpr int kHalvings = 19;
  double high = team.largest(count, term);
  double low = high * 0x1p-512;
  double all = 0;
  SPFW_ROLLED
  for (int halving = 0; halving <= kHalvings; ++halving) {
    const double middle = halving == 0 ? 0 : sqrt(low) * sqrt(high);
    const double above = team.sum(count, [&](int i) { return term(i) > middle ? 1.0 : 0.0; });
    if (halving == 0) {
      all = above;
    } else {
      (2 * above >= all ? low : high) = middle;
    }
  }
  return high;
}

template <class T>
SPFW_INLINE void exchange(T& a, T& b) {
  const T first = a;
  a = b;
  b = first;
}

}  // namespace spfw::kernels
