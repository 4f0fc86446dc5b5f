// BFGS in the coordinates of a face. A few of them get the whole inverse Hessian, which follows
// them through a pivot. Many get that of limited-memory BFGS.
#pragma once

#include "engines/general/kernels/problem.h"
#include "numerics/kernels/inverse_hessian.h"

namespace spfw::kernels {

struct NewtonState {
  double inverse_curvatures[tuning::kMostHistory + 1];
  unsigned long long held;
  int newest;
  int count;
  bool has_matrix;
};

template <class Team>
class QuasiNewton {
 public:
  // With no history, the matrix follows one step and one change.
  SPFW_INLINE QuasiNewton(const Team& team, const GeneralProblem& problem, int dimension,
                          const ChainMemory& memory)
      : team_(team),
        width_(dimension),
        capacity_(problem.history),
        pairs_(memory.history()),
        diagonal_(memory.diagonal()),
        work_(memory.work()) {}

  NewtonState state{};

  SPFW_INLINE void forget() {
    state.count = 0;
    state.has_matrix = false;
  }
  // The guess at the inverse Hessian when nothing is remembered.
  [[nodiscard]] SPFW_INLINE double* diagonal() const { return diagonal_; }

  // Where to write a step and its change of gradient, before learn().
  SPFW_INLINE double* step() { return pairs().step(capacity_); }
  SPFW_INLINE double* change() { return pairs().change(capacity_); }

  // Returns false, and learns nothing, if the curvature along the step is not positive.
  SPFW_CALL bool learn() {
    const double* s = step();
    const double* y = change();
    double* d = diagonal_;
    const double sy = dot(team_, width_, s, y);
    if (!(sy > 1e-10 * team_.sum(width_, [=](int i) { return abs(s[i] * y[i]); }) && sy > 1e-290))
      return false;
    if (!state.has_matrix) {
      const double ydy = team_.sum(width_, [=](int i) { return y[i] * y[i] * d[i]; });
      learn_diagonal(team_, width_, s, y, sy, ydy, tuning::kMostRescale, d);
    }
    if (capacity_ == 0) {
      update_matrix(sy);
      state.count = 1;
      return true;
    }
    state.newest = pairs().slot(capacity_);
    pairs().inverse(0) = 1 / sy;
    state.count += state.count < capacity_ ? 1 : 0;
    return true;
  }

  // Coordinate j gives way to the combination `row` of all the coordinates, in the same metric.
  SPFW_CALL void exchange_coordinate(int j, const double* row) {
    const int n = width_;
    if (capacity_ > 0) {
      const double spread =
          team_.sum(n, [=, d = diagonal_](int c) { return row[c] * row[c] * d[c]; });
      team_.once([&] { diagonal_[j] = spread; });
      return forget();
    }
    ensure_matrix();
    multiply(team_, {nullptr, nullptr, matrix()}, n, n, row, work_);
    const double spread = dot(team_, n, row, work_);
    if (!(spread > 0)) return forget();
    team_.each(n, [=, h = matrix(), product = work_](int c) {
      h[j * n + c] = h[c * n + j] = c == j ? spread : product[c];
    });
    state.held &= ~(1ULL << j);
  }

  // Leaves the inverse Hessian of the coordinates that are still free (Goldfarb, 1969).
  template <class IsFree>
  SPFW_CALL void hold(IsFree is_free) {
    const int n = width_;
    for (int j = 0; state.has_matrix && j < n; ++j) {
      const unsigned long long bit = 1ULL << j;
      const bool was_held = (state.held & bit) != 0;
      state.held = is_free(j) ? state.held & ~bit : state.held | bit;
      if (was_held || is_free(j)) continue;
      double* held = work_;
      copy(team_, n, matrix() + j * n, held);
      for (int c = 0; c < n; ++c) {
        if (held[c] == 0) continue;
        // A little is left, so that rounding cannot make the matrix indefinite.
        const double factor = held[c] / held[j] * (1 - 1e-12);
        team_.each(n, [=, column = matrix() + c * n](int i) {
          column[i] = i == j || c == j ? 0.0 : column[i] - factor * held[i];
        });
      }
      team_.once([&] { matrix()[j * n + j] = held[j]; });
    }
  }

  // v = -H v
  SPFW_CALL void descend_along(double* v) {
    if (state.has_matrix) {
      multiply(team_, {nullptr, nullptr, matrix()}, width_, width_, v, work_);
      team_.each(width_, [=, product = work_](int i) { v[i] = -product[i]; });
      return;
    }
    team_.each(width_, [=](int i) { v[i] = -v[i]; });
    apply_inverse_hessian(
        team_, pairs(), diagonal_, 1, [](int) { return 1.0; }, [] {}, v);
  }

 private:
  // One more slot holds the pair that is yet to be learned.
  SPFW_INLINE CurvaturePairs pairs() {
    return {pairs_, state.inverse_curvatures, width_, capacity_ + 1, state.newest, state.count};
  }
  [[nodiscard]] SPFW_INLINE double* matrix() const { return pairs_ + Size{2} * width_; }

  SPFW_CALL void ensure_matrix() {
    if (state.has_matrix) return;
    state.has_matrix = true;
    state.held = 0;
    fill(team_, width_ * width_, 0.0, matrix());
    team_.each(width_, [h = matrix(), d = diagonal_, n = width_](int i) { h[i * n + i] = d[i]; });
  }

  // BFGS is slow to enlarge a matrix that is too small, so that is done outright (Al-Baali).
  SPFW_CALL void update_matrix(double sy) {
    const int n = width_;
    const double* s = step();
    double* h = matrix();
    double* hy = work_;
    const bool unscaled = state.has_matrix && state.count == 0;
    ensure_matrix();
    multiply(team_, {nullptr, nullptr, h}, n, n, change(), hy);
    const double yhy = dot(team_, n, change(), hy);
    const double growth = unscaled ? sy / yhy : clip(sy / yhy, 1.0, tuning::kMostRescale);
    const double along = (1 + growth * yhy / sy) / sy;
    const double across = growth / sy;
    for (int j = 0; j < n; ++j) {
      const double by_step = along * s[j] - across * hy[j];
      const double by_product = across * s[j];
      team_.each(n, [=, column = h + j * n](int i) {
        column[i] = growth * column[i] + by_step * s[i] - by_product * hy[i];
      });
    }
  }

  const Team& team_;
  int width_;
  int capacity_;
  double* pairs_;
  double* diagonal_;
  double* work_;
};

}  // namespace spfw::kernels
