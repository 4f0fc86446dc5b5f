// A box, with rows that share no variable: budgets, simplices and their products.
#pragma once

#include "kernels/workspace.h"
#include "sets/kernels/box.h"

namespace spfw::kernels {

struct RowsInBox {
  Box box;
  Matrix matrix;
  int count, entries;
  const double *lower, *upper;
  // Of the last face: whether it is on each row, the row's price, and what that adds to the gap.
  double *binds, *prices, *gaps;

  SPFW_INLINE void take_vectors(Workspace& workspace) {
    binds = workspace.take(count);
    prices = workspace.take(count);
    gaps = workspace.take(count);
  }

  static SPFW_INLINE bool has_flat_faces() { return true; }

  template <class Team>
  SPFW_CALL void project(const Team& team, double* x, const double* weights) const {
    each_list(team, count, entries, [&](const auto& crew, int r) {
      // A long move leaves too few digits, so what remains is a projection of its own.
      SPFW_ROLLED
      for (int round = 0; round < 2; ++round) {
        const double price = price_of(crew, r, weights, [=](int i) { return x[i]; });
        if (price == 0) break;
        crew.each(size_of(r), by_entry(r, [=, own = box](int i, double a) {
                    x[i] = clip(x[i] - price * weights[i] * a, own.lower[i], own.upper[i]);
                  }));
      }
    });
    box.project(team, x, weights);
  }

  template <class Team>
  SPFW_CALL double choose_face(const Team& team, const double* x, const double* gradient,
                               const double* weights, double stretch, double* free,
                               double* reduced) const {
    constexpr double kOnRow = 1e-11;
    if (entries == 0) return box.choose_face(team, x, gradient, weights, stretch, free, reduced);
    if (gradient != reduced) copy(team, box.n, gradient, reduced);
    each_list(team, count, entries, [&](const auto& crew, int r) {
      const auto stepped = [=](int i) { return x[i] - stretch * weights[i] * reduced[i]; };
      const double price = price_of(crew, r, weights, stepped) / stretch;
      const auto [of] = crew.sums(price == 0 ? 0 : size_of(r), by_entry(r, [=](int i, double a) {
                                    return Totals<2>{a * x[i], abs(a * x[i])};
                                  }));
      const double slack = price == 0 ? 0 : (price > 0 ? upper[r] : lower[r]) - of[0];
      const bool is_on_row = lower[r] == upper[r] || (price != 0 && abs(slack) <= kOnRow * of[1]);
      crew.once([&] {
        binds[r] = is_on_row ? 1 : 0;
        prices[r] = is_on_row ? price : 0;
        gaps[r] = price * slack;
      });
      crew.each(is_on_row ? size_of(r) : 0,
                by_entry(r, [=](int i, double a) { reduced[i] += price * a; }));
    });
    return team.sum(count, [&](int r) { return gaps[r]; }) +
           box.choose_face(team, x, reduced, weights, stretch, free, reduced);
  }

  template <class Team>
  SPFW_CALL void keep_to_face(const Team& team, double* move, const double* weights,
                              const double* free) const {
    each_list(team, entries > 0 ? count : 0, entries, [&](const auto& crew, int r) {
      if (crew.read(binds + r) == 0) return;
      const auto [of] = crew.sums(size_of(r), by_entry(r, [=](int i, double a) {
                                    return Totals<2>{a * move[i], a * (a * weights[i] * free[i])};
                                  }));
      crew.each(of[1] > 0 ? size_of(r) : 0, by_entry(r, [=, part = of[0] / of[1]](int i, double a) {
                  move[i] -= part * (a * weights[i] * free[i]);
                }));
    });
  }

  [[nodiscard]] SPFW_INLINE int size_of(int r) const {
    return matrix.starts[r + 1] - matrix.starts[r];
  }

  // A loop's body, which calls use(variable, coefficient).
  template <class Use>
  [[nodiscard]] SPFW_INLINE auto by_entry(int r, Use use) const {
    return
        [use, columns = matrix.columns + matrix.starts[r],
         values = matrix.values + matrix.starts[r]](int k) { return use(columns[k], values[k]); };
  }

  // The p for which clip(place(i) - p w a) is on the row, or 0 if that holds it. The row's value is
  // piecewise linear in p, so Newton's steps, kept within a bracket, end exactly.
  template <class Team, class Place>
  SPFW_INLINE double price_of(const Team& team, int r, const double* weights, Place place) const {
    constexpr int kMostSteps = 200;
    double price = 0;
    double side = 0;
    double low = -infinity();
    double high = infinity();
    SPFW_ROLLED
    for (int step = 0; step < kMostSteps; ++step) {
      const auto [of] = team.sums(
          size_of(r), by_entry(r, [=, own = box](int i, double a) {
            const double moved = place(i) - price * weights[i] * a;
            const double clipped = clip(moved, own.lower[i], own.upper[i]);
            const double give = a * a * weights[i];
            return Totals<4>{a * clipped, abs(a * clipped), clipped == moved ? give : 0, give};
          }));
      const auto [activity, size, slope, most_slope] = of;
      if (step == 0) side = clip(activity, lower[r], upper[r]);
      const double excess = activity - side;
      if (!(abs(excess) > 16 * kEpsilon * size) || most_slope == 0) break;
      (excess > 0 ? low : high) = price;
      double next = slope > 0 ? price + excess / slope : 4 * price + excess / most_slope;
      if (!(next > low && next < high))
        next = is_finite(high - low) ? 0.5 * (low + high) : price + excess / most_slope;
      if (next == price || next == low || next == high) break;
      price = next;
    }
    return price;
  }
};

}  // namespace spfw::kernels
