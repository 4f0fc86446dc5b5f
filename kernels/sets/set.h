// The feasible sets of a chain of the general engine. A point z is x, followed by a slack for each
// row that needs one.
//
// Beside what a descent needs (numerics/kernels/quasi_newton.h), such a Set has
//   reset()                         forget the chain's basis
//   oracle(costs, from, vertex)     a feasible point of least cost, found from the point `from`;
//                                   false if the search for it was stopped
//   warm_start(z, vertex)           which of the two the oracle should be given as `from`
//   holds(z), restore(z)            whether rounding has left z feasible; make it so
//   dimension(), coordinate(j)      the entries of z that a step chooses
// for random moves
//   draw(spread, z)                 a random point
//   kick(z, delta, to)              a feasible point in the direction of z + delta
//   span(normals, scratch)          a direction that keeps the equalities
//   perturb(z, direction, xi, to)   the paper's candidate
// and for choosing among moves
//   has_costly_oracle(), and the `effort` that it has spent.
#pragma once

#include "kernels/draws.h"
#include "kernels/vectors.h"

namespace spfw::kernels {

struct SetData {
  int n;
  int width;  // Of z.
  int row_count;
  const double* lower;  // Of z, like the next two.
  const double* upper;
  const double* centre;       // In the relative interior of the set.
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
};

// What a set keeps for one chain.
struct SetMemory {
  int* basis;
  double* tableau;
  double* work;         // Of z.
  double* multipliers;  // One for each row and nonbasic variable; three a row if there is no basis.
  // Both as long as any row or column of the tableau, or if there is none, as the rows' entries.
  double* pivot_row;
  double* pivot_column;
};

// How a random point is drawn.
struct Spread {
  Draw draw;
  double chain;
  double zoom;      // The part of an open variable's range that is used.
  double* random;   // Scratch, of z's size
  double* scratch;  // like this.
};

// How far random moves go in coordinate i. Where the search's own box stands in for a bound,
// nothing says what scale matters, so chains differ by `zoom`.
SPFW_INLINE double reach_of(const SetData& set, double zoom, int i) {
  return (set.upper[i] - set.lower[i]) * (set.open[i] != 0 ? zoom : 1.0);
}

// The point a `part` of the way from one point to another.
template <class Team>
SPFW_INLINE void mix(const Team& team, const SetData& set, const double* from, const double* toward,
                     double part, double* out) {
  team.each(set.width, [=, lower = set.lower, upper = set.upper](int v) {
    out[v] = clip(from[v] + part * (toward[v] - from[v]), lower[v], upper[v]);
  });
}

// Whether row r equals its slack, to `absolute` plus the part `relative` of its terms' size.
SPFW_INLINE bool row_holds(const Matrix& rows, int r, const double* x, double slack,
                           double absolute, double relative) {
  double residual = -slack;
  double size = 0;
  for (int k = rows.starts[r]; k < rows.starts[r + 1]; ++k) {
    residual += rows.values[k] * x[rows.columns[k]];
    size += abs(rows.values[k] * x[rows.columns[k]]);
  }
  return abs(residual) <= absolute + relative * size;
}

}  // namespace spfw::kernels
