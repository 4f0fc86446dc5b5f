// Any polytope, through a basis: the nonbasic variables move freely in their box, the basic ones
// follow, and one that reaches a bound is exchanged.
#pragma once

#include "kernels/sets/box.h"
#include "kernels/sets/simplex.h"

namespace spfw::kernels {

template <class Team, class Basis>
class Polytope {
 public:
  SPFW_INLINE Polytope(const Team& team, const SetData& set, Basis& basis, const SetMemory& memory)
      : team_(team),
        set_(set),
        basis_(basis),
        work_(memory.work),
        row_(memory.pivot_row),
        column_(memory.pivot_column) {}

  static constexpr bool kHasBasis = true;
  double effort = 0;

  SPFW_INLINE void reset() { basis_.reset(); }
  [[nodiscard]] SPFW_INLINE int dimension() const { return set_.nonbasic_count; }
  [[nodiscard]] SPFW_INLINE int coordinate(int j) const { return basis_.nonbasic(j); }
  // Where rows far outnumber variables, the way to a vertex passes a great many others.
  [[nodiscard]] SPFW_INLINE bool has_costly_oracle() const {
    return Basis::kHasOwnOracle || set_.basic_count > 10 * set_.nonbasic_count + 100;
  }
  // The basis in hand is that of the last vertex.
  static SPFW_INLINE const double* warm_start(const double* /*z*/, const double* vertex) {
    return vertex;
  }
  // After settle(): the coordinate that has become basic, and the blocked variable in terms of the
  // coordinates before.
  [[nodiscard]] SPFW_INLINE int last_coordinate() const { return basis_.basic(blocked_row_); }
  [[nodiscard]] SPFW_INLINE const double* pivot_row() const { return row_; }

  SPFW_CALL bool oracle(const double* costs, const double* from, double* vertex) {
    copy(team_, set_.width, from, vertex);
    if constexpr (Basis::kHasOwnOracle) {
      // Near an optimum a few steps from the basis in hand are all that it takes.
      constexpr int kFewSteps = 20;
      if (simplex(costs, kFewSteps, vertex) && holds(vertex)) return true;
      effort += 0.1 * set_.basic_count;
      if (basis_.oracle(costs, vertex)) {
        if (holds(vertex)) return true;
        restore(vertex);  // Its tolerance is wider than ours.
        if (holds(vertex)) return true;
      }
      copy(team_, set_.width, from, vertex);
    }
    const int most_steps = 1000 + 50 * set_.width;
    if (basis_.worn()) basis_.reset();
    const bool optimal = simplex(costs, most_steps, vertex);
    if (holds(vertex)) return optimal;
    restore(vertex);
    const bool optimal_again = simplex(costs, most_steps, vertex);
    if (!holds(vertex)) restore(vertex);
    return optimal_again;
  }

  // Undoes the rounding error of many pivots: from the first basis, z is computed anew, and drawn
  // toward the centre if that leaves it out of bounds.
  SPFW_CALL void restore(double* z) {
    const double* centre = set_.centre;
    basis_.reset();
    team_.each(set_.width, [=, change = work_](int v) { change[v] = z[v] - centre[v]; });
    basis_.complete(work_);
    team_.each(set_.basic_count, [&](int i) {
      z[basis_.basic(i)] = centre[basis_.basic(i)] + work_[basis_.basic(i)];
    });
    draw_inside(centre, z);
  }

  static SPFW_INLINE bool has_flat_faces() { return true; }

  SPFW_INLINE void vertex(const Team& /*team*/, const double* z, const double* gradient,
                          double* s) {
    oracle(gradient, z, s);
  }

  // Of a point between two of the set, which only rounding takes out of its bounds.
  SPFW_INLINE void project(const Team& /*team*/, double* z, WeightsOnFace weights) const {
    Box{set_.width, set_.lower, set_.upper}.project(team_, z, weights);
  }

  // Returns what the Frank-Wolfe gap would be if the basic variables had no bounds, which is no
  // less than it is. But the first face after a pivot sets no variable free: leaving one bound just
  // after meeting another would zigzag between the two.
  SPFW_CALL double choose_face(const Team& /*team*/, const double* z, const double* gradient,
                               const double* /*weights*/, double /*stretch*/, double* free,
                               double* reduced) {
    if (!has_pivoted_) fill(team_, set_.width, 1.0, free);
    has_pivoted_ = false;
    basis_.reduce(gradient, reduced);
    team_.each(set_.width, [=, lower = set_.lower, upper = set_.upper](int v) {
      const bool can_fall = z[v] > lower[v];
      const bool can_rise = z[v] < upper[v];
      const bool is_pulled_in = (can_fall & (reduced[v] > 0)) | (can_rise & (reduced[v] < 0));
      free[v] = (can_fall & can_rise) | (is_pulled_in & (free[v] != 0)) ? 1 : 0;
    });
    keep_to_coordinates(free);
    return team_.sum(set_.width, [=, lower = set_.lower, upper = set_.upper](int v) {
      return max(reduced[v] * (z[v] - lower[v]), reduced[v] * (z[v] - upper[v])) * free[v];
    });
  }

  static SPFW_INLINE void keep_to_face(const Team& /*team*/, double* /*move*/,
                                       const double* /*weights*/, const double* /*free*/) {}

  SPFW_INLINE void keep_to_coordinates(double* v) const {
    team_.each(set_.basic_count, [&](int i) { v[basis_.basic(i)] = 0; });
  }

  // Where many nearly parallel rows meet, the basis is nearly singular and steps lead nowhere. It
  // shows in reduced slopes that are far steeper than the true ones.
  SPFW_CALL bool is_strained(const double* slopes, double gap_bound) const {
    constexpr double kFarSteeper = 1e3;
    return gap_bound >
           kFarSteeper * team_.sum(set_.n, [=, lower = set_.lower, upper = set_.upper](int i) {
             return abs(slopes[i]) * (upper[i] - lower[i]);
           });
  }

  // Between the centre and two random vertices.
  SPFW_CALL double draw(const Spread& spread, double* z) {
    const int n = set_.n;
    double* random = spread.random;
    double* vertex = spread.scratch;
    double choices[4];
    uniforms(spread.draw, spread.chain, n, choices);
    copy(team_, set_.width, set_.centre, z);
    for (int round = 0; round < 2; ++round) {
      draw_vector(team_, spread.draw, spread.chain, true, n, random, (round + 1.0) * (n + 1));
      team_.each(n, [&](int i) { random[i] *= reach_of(set_, spread.zoom, i); });
      kick(z, random, vertex);
      const double part = round == 0 ? sqrt(sqrt(choices[0])) : choices[1] * choices[1];
      team_.each(set_.width, [=](int v) { z[v] += part * (vertex[v] - z[v]); });
    }
    return 1;
  }

  // The nonbasic variables are clipped to their box; a basic one cuts the whole step short. Returns
  // the part of it that was taken.
  SPFW_CALL double step(const double* z, const double* direction, double t, double* to) {
    const double* lower = set_.lower;
    const double* upper = set_.upper;
    double* change = work_;
    team_.each(set_.width, [=](int v) {
      to[v] = clip(z[v] + t * direction[v], lower[v], upper[v]);
      change[v] = to[v] - z[v];
    });
    const double size = team_.largest(set_.width, [=](int v) { return abs(change[v]); });
    basis_.complete(change);
    team_.each(set_.basic_count, [&](int i) { column_[i] = change[basis_.basic(i)]; });
    const Blocking block = ratio_test(team_, set_, basis_, z, column_, 1e-12 * size, 1.0, false);
    blocked_row_ = block.row;
    const int blocked = block.row < 0 ? -1 : basis_.basic(block.row);
    team_.each(set_.width, [=](int v) {
      const bool clipped = (blocked < 0) & (direction[v] != 0);
      const double moved =
          clipped ? to[v] : clip(z[v] + block.step * change[v], lower[v], upper[v]);
      to[v] = v == blocked ? (change[v] > 0 ? upper[v] : lower[v]) : moved;
    });
    return block.step;
  }

  [[nodiscard]] SPFW_INLINE bool is_blocked() const { return blocked_row_ >= 0; }

  // The variable that was blocked leaves the basis for one with room to move, if there is one.
  // Returns the coordinate that changed, or -1.
  SPFW_CALL int settle(const double* z, const double* free) {
    effort += 0.5;
    basis_.row(blocked_row_, row_);
    const double least = max(kLeastPivot, 1e-4 * team_.largest(set_.nonbasic_count, [&](int j) {
      return abs(row_[j]) * free[basis_.nonbasic(j)];
    }));
    const int entering = team_.arg_max(set_.nonbasic_count, [&](int j) {
      const int v = basis_.nonbasic(j);
      const double room = min(z[v] - set_.lower[v], set_.upper[v] - z[v]);
      return abs(row_[j]) < least
                 ? 0.0
                 : abs(row_[j]) * (min(room, 1 + abs(z[v])) + 1e-9 * abs(work_[v]));
    });
    has_pivoted_ = entering >= 0;
    if (has_pivoted_) basis_.pivot(blocked_row_, entering);
    return entering;
  }

  // Toward the vertex that lies farthest along `delta`, which a vertex can always move to. It
  // overwrites `delta`.
  SPFW_CALL void kick(const double* z, double* delta, double* to) {
    const int width = set_.width;
    fill(team_, width - set_.n, 0.0, delta + set_.n);
    team_.each(width, [=](int v) { delta[v] = -delta[v]; });
    copy(team_, width, z, to);
    if (basis_.worn()) basis_.reset();
    simplex(delta, Basis::kHasOwnOracle ? 100 : 100 + 3 * set_.nonbasic_count, to);
    const double advance = team_.sum(width, [=](int v) { return delta[v] * (z[v] - to[v]); });
    const double part = dot(team_, width, delta, delta) / advance;
    if (part > 0 && part < 1) mix(team_, set_, z, to, part, to);
  }

  // A candidate that leaves the set is drawn back toward a point a little inside from z, rather
  // than toward z itself, from which a vertex would allow almost no move.
  SPFW_CALL void perturb(const double* z, const double* direction, double xi, double* to) {
    const int n = set_.n;
    const int width = set_.width;
    const double* centre = set_.centre;
    double* anchor = work_;
    team_.each(n, [=](int i) { to[i] = z[i] + xi * direction[i]; });
    team_.each(width - n, [&](int r) { to[n + r] = row_times(Solo(), set_.rows, r, to); });
    const double distance =
        team_.sum(n, [=](int i) { return (centre[i] - z[i]) * (centre[i] - z[i]); });
    mix(team_, set_, z, centre, min(xi * sqrt(dot(team_, n, direction, direction) / distance), 1.0),
        anchor);
    draw_inside(anchor, to);
  }

  // Turns normals, one for each nonbasic variable, into a direction that keeps the equalities.
  SPFW_CALL const double* span(const double* normals, double* direction) {
    const int n = set_.n;
    fill(team_, set_.width, 0.0, direction);
    if (set_.null_space != nullptr) {
      for (int j = 0; j < set_.nonbasic_count; ++j) {
        add_multiple(team_, n, normals[j], set_.null_space + Size{j} * n, direction);
      }
    } else if constexpr (Basis::kHasOwnOracle) {
      team_.each(set_.nonbasic_count, [&](int j) { direction[basis_.nonbasic(j)] = normals[j]; });
      basis_.complete(direction);
    } else {
      team_.each(set_.nonbasic_count,
                 [&](int j) { direction[set_.basis[set_.basic_count + j]] = normals[j]; });
    }
    return direction;
  }

  SPFW_CALL bool holds(const double* z) {
    return team_.largest(set_.row_count, [&](int r) {
      return row_holds(set_.rows, r, z, z[set_.n + r], 1e-10, 1e-13) ? 0.0 : 1.0;
    }) == 0;
  }

 private:
  SPFW_INLINE bool simplex(const double* costs, int most_steps, double* z) {
    return run_simplex(team_, set_, basis_, costs, most_steps, z, work_, row_, column_, effort);
  }

  // Moves z toward a point inside, just as far as the bounds require.
  SPFW_CALL void draw_inside(const double* inside, double* z) {
    const double overshoot = team_.largest(set_.width, [&](int v) {
      const double change = z[v] - inside[v];
      const bool can_move = set_.lower[v] < set_.upper[v];
      return can_move ? (abs(change) - 1e-14) / room_for(set_, inside, v, change) : 0.0;
    });
    if (overshoot > 1) mix(team_, set_, inside, z, 1 / overshoot, z);
    team_.each(set_.width, [&](int v) { z[v] = clip(z[v], set_.lower[v], set_.upper[v]); });
  }

  const Team& team_;
  const SetData& set_;
  Basis& basis_;
  double* work_;
  double* row_;
  double* column_;
  int blocked_row_ = -1;
  bool has_pivoted_ = false;
};

}  // namespace spfw::kernels
