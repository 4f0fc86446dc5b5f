// Any polytope, through a basis: the nonbasic variables move freely in their box, the basic ones
// follow, and one that reaches a bound is exchanged. projected_set.h describes the functions.
#pragma once

#include "kernels/general/simplex.h"
#include "kernels/general/solo.h"

namespace spfw::kernels {

template <class Team, class Basis>
class Polytope {
 public:
  static constexpr bool kProjects = false;

  SPFW_INLINE Polytope(const Team& team, const GeneralProblem& problem, Basis& basis,
                       double* memory)
      : team_(team),
        problem_(problem),
        basis_(basis),
        free_(memory + problem.layout.free),
        work_(memory + problem.layout.work),
        row_(memory + problem.layout.pivot_row),
        column_(memory + problem.layout.pivot_column) {}

  double effort = 0;

  SPFW_INLINE void reset() { basis_.reset(); }
  [[nodiscard]] SPFW_INLINE int dimension() const { return problem_.nonbasic_count; }
  [[nodiscard]] SPFW_INLINE int coordinate(int j) const { return basis_.nonbasic(j); }
  [[nodiscard]] SPFW_INLINE bool is_free(int v) const { return free_[v] != 0; }
  // Where rows far outnumber variables, the way to a vertex passes a great many others.
  [[nodiscard]] SPFW_INLINE bool has_costly_oracle() const {
    return Basis::kHasOwnOracle || problem_.basic_count > 10 * problem_.nonbasic_count + 100;
  }
  // The blocked variable in terms of the coordinates before settle().
  [[nodiscard]] SPFW_INLINE const double* pivot_row() const { return row_; }

  SPFW_CALL bool oracle(const double* costs, const double* from, double* vertex) {
    copy(team_, problem_.width, from, vertex);
    if constexpr (Basis::kHasOwnOracle) {
      // Near an optimum a few steps from the basis in hand are all that it takes.
      constexpr int kFewSteps = 20;
      if (simplex(costs, kFewSteps, vertex) && holds(vertex)) return true;
      effort += 0.1 * problem_.basic_count;
      if (basis_.oracle(costs, vertex)) {
        if (holds(vertex)) return true;
        restore(vertex);  // Its tolerance is wider than ours.
        if (holds(vertex)) return true;
      }
      copy(team_, problem_.width, from, vertex);
    }
    const int most_steps = 1000 + 50 * problem_.width;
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
    const double* centre = problem_.centre;
    basis_.reset();
    team_.each(problem_.width, [=, change = work_](int v) { change[v] = z[v] - centre[v]; });
    basis_.complete(work_);
    team_.each(problem_.basic_count, [&](int i) {
      z[basis_.basic(i)] = centre[basis_.basic(i)] + work_[basis_.basic(i)];
    });
    draw_inside(centre, z);
  }

  // With `only_shrinks`, no variable that was held is set free.
  SPFW_CALL void reduce(const double* z, const double* gradient, double* reduced,
                        bool only_shrinks = false) {
    basis_.reduce(gradient, reduced);
    if (!only_shrinks) fill(team_, problem_.width, 0.0, free_);
    team_.each(problem_.nonbasic_count, [&](int j) {
      const int v = basis_.nonbasic(j);
      const bool inside = z[v] > problem_.lower[v] && z[v] < problem_.upper[v];
      const bool pulled_in = reduced[v] != 0 && room_for(problem_, z, v, -reduced[v]) > 0;
      free_[v] = inside || (pulled_in && (!only_shrinks || free_[v] != 0)) ? 1 : 0;
    });
  }

  SPFW_INLINE void restrict(double* v) {
    const double* free = free_;
    team_.each(problem_.width, [=](int i) { v[i] *= free[i]; });
  }

  // The nonbasic variables are clipped to their box; a basic one cuts the whole step short.
  SPFW_CALL double step(const double* z, const double* direction, double t, double* to) {
    const double* lower = problem_.lower;
    const double* upper = problem_.upper;
    double* change = work_;
    team_.each(problem_.width, [=](int v) {
      to[v] = clip(z[v] + t * direction[v], lower[v], upper[v]);
      change[v] = to[v] - z[v];
    });
    const double size = team_.largest(problem_.width, [=](int v) { return abs(change[v]); });
    basis_.complete(change);
    team_.each(problem_.basic_count, [&](int i) { column_[i] = change[basis_.basic(i)]; });
    const Blocking block =
        ratio_test(team_, problem_, basis_, z, column_, 1e-12 * size, 1.0, false);
    blocked_row_ = block.row;
    const int blocked = block.row < 0 ? -1 : basis_.basic(block.row);
    team_.each(problem_.width, [=](int v) {
      const bool clipped = (blocked < 0) & (direction[v] != 0);
      const double moved =
          clipped ? to[v] : clip(z[v] + block.step * change[v], lower[v], upper[v]);
      to[v] = v == blocked ? (change[v] > 0 ? upper[v] : lower[v]) : moved;
    });
    return block.step;
  }

  // The variable that was blocked leaves the basis for one with room to move, if there is one.
  // Returns the coordinate that changed, or -1.
  SPFW_CALL int settle(const double* z) {
    if (blocked_row_ < 0) return -1;
    effort += 0.5;
    basis_.row(blocked_row_, row_);
    const double least = max(kLeastPivot, 1e-4 * team_.largest(problem_.nonbasic_count, [&](int j) {
      return abs(row_[j]) * free_[basis_.nonbasic(j)];
    }));
    const int entering = team_.arg_max(problem_.nonbasic_count, [&](int j) {
      const int v = basis_.nonbasic(j);
      const double room = min(z[v] - problem_.lower[v], problem_.upper[v] - z[v]);
      return abs(row_[j]) < least
                 ? 0.0
                 : abs(row_[j]) * (min(room, 1 + abs(z[v])) + 1e-9 * abs(work_[v]));
    });
    if (entering >= 0) {
      team_.once([&] { free_[basis_.nonbasic(entering)] = 0; });
      basis_.pivot(blocked_row_, entering);
    }
    blocked_row_ = -1;
    return entering;
  }

  // Toward the vertex that lies farthest along `delta`, which a vertex can always move to. It
  // overwrites `delta`.
  SPFW_CALL void kick(const double* z, double* delta, double* to) {
    const int width = problem_.width;
    fill(team_, width - problem_.n, 0.0, delta + problem_.n);
    team_.each(width, [=](int v) { delta[v] = -delta[v]; });
    copy(team_, width, z, to);
    if (basis_.worn()) basis_.reset();
    simplex(delta, Basis::kHasOwnOracle ? 100 : 100 + 3 * problem_.nonbasic_count, to);
    const double advance = team_.sum(width, [=](int v) { return delta[v] * (z[v] - to[v]); });
    const double part = dot(team_, width, delta, delta) / advance;
    if (part > 0 && part < 1) mix(z, to, part, to);
  }

  // A candidate that leaves the set is drawn back toward a point a little inside from z, rather
  // than toward z itself, from which a vertex would allow almost no move.
  SPFW_CALL void perturb(const double* z, const double* direction, double xi, double* to) {
    const int n = problem_.n;
    const int width = problem_.width;
    const double* centre = problem_.centre;
    double* anchor = work_;
    team_.each(n, [=](int i) { to[i] = z[i] + xi * direction[i]; });
    team_.each(width - n, [&](int r) { to[n + r] = row_times(Solo(), problem_.rows, r, to); });
    const double distance =
        team_.sum(n, [=](int i) { return (centre[i] - z[i]) * (centre[i] - z[i]); });
    mix(z, centre, min(xi * sqrt(dot(team_, n, direction, direction) / distance), 1.0), anchor);
    draw_inside(anchor, to);
  }

  // Turns normals, one for each nonbasic variable, into a direction that keeps the equalities.
  SPFW_CALL void span(const double* normals, double* direction) {
    const int n = problem_.n;
    fill(team_, problem_.width, 0.0, direction);
    if (problem_.null_space != nullptr) {
      for (int j = 0; j < problem_.nonbasic_count; ++j) {
        add_multiple(team_, n, normals[j], problem_.null_space + Size{j} * n, direction);
      }
    } else if constexpr (Basis::kHasOwnOracle) {
      team_.each(problem_.nonbasic_count,
                 [&](int j) { direction[basis_.nonbasic(j)] = normals[j]; });
      basis_.complete(direction);
    } else {
      team_.each(problem_.nonbasic_count,
                 [&](int j) { direction[problem_.basis[problem_.basic_count + j]] = normals[j]; });
    }
  }

  SPFW_CALL bool holds(const double* z) {
    const Matrix& rows = problem_.rows;
    return team_.largest(problem_.row_count, [&](int r) {
      double residual = -z[problem_.n + r];
      double size = 0;
      for (int k = rows.starts[r]; k < rows.starts[r + 1]; ++k) {
        residual += rows.values[k] * z[rows.columns[k]];
        size += abs(rows.values[k] * z[rows.columns[k]]);
      }
      return abs(residual) <= 1e-10 + 1e-13 * size ? 0.0 : 1.0;
    }) == 0;
  }

  SPFW_INLINE void mix(const double* from, const double* toward, double part, double* out) {
    const double* lower = problem_.lower;
    const double* upper = problem_.upper;
    team_.each(problem_.width, [=](int v) {
      out[v] = clip(from[v] + part * (toward[v] - from[v]), lower[v], upper[v]);
    });
  }

 private:
  SPFW_INLINE bool simplex(const double* costs, int most_steps, double* z) {
    return run_simplex(team_, problem_, basis_, costs, most_steps, z, work_, row_, column_, effort);
  }

  // Moves z toward a point inside, just as far as the bounds require.
  SPFW_CALL void draw_inside(const double* inside, double* z) {
    const double overshoot = team_.largest(problem_.width, [&](int v) {
      const double change = z[v] - inside[v];
      const bool can_move = problem_.lower[v] < problem_.upper[v];
      return can_move ? (abs(change) - 1e-14) / room_for(problem_, inside, v, change) : 0.0;
    });
    if (overshoot > 1) mix(inside, z, 1 / overshoot, z);
    team_.each(problem_.width,
               [&](int v) { z[v] = clip(z[v], problem_.lower[v], problem_.upper[v]); });
  }

  const Team& team_;
  const GeneralProblem& problem_;
  Basis& basis_;
  double* free_;
  double* work_;
  double* row_;
  double* column_;
  int blocked_row_ = -1;
};

}  // namespace spfw::kernels
