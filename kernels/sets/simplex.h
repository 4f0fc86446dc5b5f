// The primal simplex method with bounds, from any feasible point and any basis. Only the costs
// change between calls, so a chain's last basis is always a feasible and usually a near one.
#pragma once

#include "kernels/sets/set.h"

namespace spfw::kernels {

// Entries of a scaled tableau below this are taken for rounding error.
inline constexpr double kLeastPivot = 1e-9;

// Distance from z to its bound in the direction of `change`.
SPFW_INLINE double room_for(const SetData& set, const double* z, int v, double change) {
  return max(change > 0 ? set.upper[v] - z[v] : z[v] - set.lower[v], 0.0);
}

struct Blocking {
  int row;  // -1 if no basic variable reaches a bound.
  double step;
};

// Harris's ratio test for a step of at most `limit`: of the rows that block within a tolerance, the
// one that changes fastest, or with `lowest` that of the lowest variable.
template <class Team, class Basis>
SPFW_CALL Blocking ratio_test(const Team& team, const SetData& set, const Basis& basis,
                              const double* z, const double* rates, double least_rate, double limit,
                              bool lowest) {
  const auto room = [&](int i) { return room_for(set, z, basis.basic(i), rates[i]); };
  const double urgency = team.largest(set.basic_count, [&](int i) {
    return abs(rates[i]) > least_rate
               ? abs(rates[i]) / (room(i) + 1e-13 * (1 + abs(z[basis.basic(i)])))
               : 0.0;
  });
  if (urgency * limit <= 1) return {-1, limit};
  const int row = team.arg_max(set.basic_count, [&](int i) {
    if (abs(rates[i]) <= least_rate || room(i) * urgency > abs(rates[i])) return 0.0;
    return lowest ? 1.0 / (1 + basis.basic(i)) : abs(rates[i]);
  });
  return {row, row < 0 ? limit : room(row) / abs(rates[row])};
}

// Moves z to a point of least cost, or as far as `most_steps` lead. Returns whether it got there.
// `reduced` has z's size, `row` one number a nonbasic variable, and `column` one a basic.
template <class Team, class Basis>
SPFW_CALL bool run_simplex(const Team& team, const SetData& set, Basis& basis, const double* costs,
                           int most_steps, double* z, double* reduced, double* row, double* column,
                           double& effort) {
  const int k = set.nonbasic_count;
  int stalls = 0;
  bool fresh = false;
  double tolerance = 0;
  // A small problem is always finished, so that a search cut short still knows its gap.
  const int uninterrupted = set.width < 200 ? 1000 : 2;
  for (int steps = 0; steps < most_steps && (steps < uninterrupted || !team.stopped()); ++steps) {
    if (steps == 0 || fresh) {
      basis.reduce(costs, reduced);
      tolerance =
          1e-14 * team.largest(set.basic_count, [&](int i) { return abs(costs[basis.basic(i)]); });
    }
    // Bland's rule takes over at a degenerate vertex, so that the method cannot cycle.
    const bool bland = stalls > 30;
    const int j = team.arg_max(k, [&](int c) {
      const int v = basis.nonbasic(c);
      if (abs(reduced[v]) <= tolerance || room_for(set, z, v, -reduced[v]) == 0) return 0.0;
      return bland ? 1.0 / (1 + v) : abs(reduced[v]);
    });
    // Updated costs drift, so only fresh ones can end the search.
    if (j < 0 && (steps == 0 || fresh)) return true;
    fresh = j < 0;
    if (fresh) continue;

    effort += 0.5;
    const int entering = basis.nonbasic(j);
    const double cost = reduced[entering];
    const double sign = cost < 0 ? 1 : -1;
    basis.column(j, column);
    team.each(set.basic_count, [=](int i) { column[i] *= sign; });
    const Blocking block = ratio_test(team, set, basis, z, column, kLeastPivot,
                                      room_for(set, z, entering, sign), bland);
    team.each(set.basic_count + 1, [&](int i) {
      const bool is_basic = i < set.basic_count;
      const int v = is_basic ? basis.basic(i) : entering;
      const double rate = is_basic ? column[i] : sign;
      const bool arrives = is_basic ? i == block.row : block.row < 0;
      z[v] = arrives ? (rate > 0 ? set.upper[v] : set.lower[v])
                     : clip(z[v] + block.step * rate, set.lower[v], set.upper[v]);
    });
    stalls = block.step > 1e-11 ? 0 : stalls + 1;
    if (block.row < 0) continue;

    basis.row(block.row, row);
    const int leaving = basis.basic(block.row);
    const double factor = cost / row[j];
    team.each(k, [&](int c) {
      if (c == j) reduced[leaving] = factor;
      reduced[basis.nonbasic(c)] = c == j ? 0 : reduced[basis.nonbasic(c)] - factor * row[c];
    });
    basis.pivot(block.row, j);
  }
  return false;
}

}  // namespace spfw::kernels
