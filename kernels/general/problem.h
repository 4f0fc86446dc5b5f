// The general form: any objective, on any polytope. A team of threads runs each chain.
//
// The objective is a quadratic part plus stages. A stage runs one program over many elements, each
// of which reads a few values (x, or outputs of earlier stages), and adds them up in segments.
// A point z is x followed by a slack for each row that is not handled in closed form.
//
// A Team runs loops together, and every member gets the same result:
//   each(n, f)  once(f)  sum(n, f)  largest(n, f)  arg_max(n, f)  stopped()
#pragma once

#include "kernels/chain.h"
#include "kernels/general/solo.h"

namespace spfw::kernels {

// Trial values of one coordinate that are priced together.
inline constexpr int kScanTrials = 32;

// An input's sources are first + element * stride, for a stride of 0 or 1; or irregular.
struct Pattern {
  int first;
  int stride;  // -1 if irregular.
};

struct Stage {
  int count;          // Elements.
  int outputs;        // Segments.
  int inputs;         // Values that an element reads.
  int first_output;   // Among the values.
  int first_input;    // In `sources`, and among the partial derivatives: [input][element].
  int first_datum;    // In `data`: [column][element].
  int first_pattern;  // In `patterns`, one for each input.
  int first_start;    // In `segment_starts`; -1 if each element is its own segment.
};

// Compressed rows. A dense matrix has no `starts` or `columns`, and is stored by columns.
struct Matrix {
  const int* starts;
  const int* columns;
  const double* values;
};

struct GeneralObjective {
  int stage_count;  // The last stage has one element, which is the result.
  int value_count;
  const Stage* stages;
  const int* sources;
  const double* data;
  const int* segment_starts;
  // For each value, the places in `sources` that read it.
  const int* reader_starts;
  const int* readers;
  // The same for the irregular inputs alone; null if there are none.
  const int* irregular_starts;
  const int* irregular_readers;
  const Pattern* patterns;
  // Every stage but the last reads only x and has one output, so a change of one coordinate can be
  // priced from the few elements that read it.
  bool scannable;
  double scan_cost;  // Of one trial, in evaluations.

  // The values after x are forms x + offsets: sums that are linear need no stage.
  int form_count;
  Matrix forms, forms_transposed;
  const double* offsets;

  // constant + linear.x + x'Qx / 2; `linear` is null if there is no such part.
  double constant;
  const double* linear;
  Matrix hessian;
};

// Where each vector lies in a chain's memory. Those up to `persistent` last between iterations.
struct Layout {
  Size point, vertex, gradient, basis, tableau, persistent;
  Size next, kicked, trial, slopes, trial_slopes, reduced, old_reduced, direction, free, work;
  Size history, diagonal, multipliers, pivot_row, pivot_column;
  Size values, adjoints, product, partials, elements, scan, scan_trials, total;
};

struct GeneralProblem {
  int n;
  int width;  // Of z.
  int row_count;
  int history;          // Steps that a quasi-Newton descent remembers; 0 for a whole matrix.
  int descent_limit;    // Steps of one descent.
  const double* lower;  // Of z, like the next two.
  const double* upper;
  const double* centre;       // In the relative interior of the set.
  const double* start;        // Of z; null for random starts.
  const double* unit;         // Of x: what the user's 1 is, after scaling.
  const unsigned char* open;  // Of x: whether a bound is only that of the search.

  Matrix rows;
  const double* row_lower;
  const double* row_upper;

  // A basis to begin with: the basic variables, then the nonbasic ones that are not fixed.
  int basic_count;
  int nonbasic_count;
  const int* basis;
  const double* tableau;     // [basic][nonbasic]
  const double* null_space;  // Orthonormal columns of length n; null if there are no equalities.

  GeneralObjective objective;
  Layout layout;
};

// Slopes are cut to this, so that a row can combine an infinite one with others.
inline constexpr double kSteepest = 1e30;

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

// out = matrix v
template <class Team>
SPFW_CALL void multiply(const Team& team, const Matrix& matrix, int rows, int columns,
                        const double* v, double* out) {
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
    found[waiting] = matrix.values + Size{j} * rows;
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

template <class T>
SPFW_INLINE void exchange(T& a, T& b) {
  const T first = a;
  a = b;
  b = first;
}

}  // namespace spfw::kernels
