// A box, with rows that share no variable: budgets, simplices and their products.
#pragma once

#include "kernels/sets/box.h"
#include "kernels/workspace.h"

namespace spfw::kernels {

struct RowsInBox {
  Box box;
  Matrix matrix;
  int count, entries;
  const double *lower, *upper;
  // Of the last face: whether it is on each row, the row's price, and what that adds to the gap.
  double *binds, *prices, *gaps;
  double *yields, *amounts;  // By entry, for the oracle.

  SPFW_INLINE void take_vectors(Workspace& workspace) {
    binds = workspace.take(count);
    prices = workspace.take(count);
    gaps = workspace.take(count);
    yields = workspace.take(entries);
    amounts = workspace.take(entries);
  }

  static SPFW_INLINE bool has_flat_faces() { return true; }

  template <class Team, class Weights>
  SPFW_CALL void project(const Team& team, double* x, Weights weights) const {
    constexpr int kMostRounds = 4;
    each_list(team, count, entries, [&](const auto& crew, int r) {
      // A long move leaves too few digits, so what remains is a projection of its own.
      SPFW_ROLLED
      for (int round = 0; round < kMostRounds; ++round) {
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
  SPFW_CALL void vertex(const Team& team, const double* x, const double* gradient,
                        double* s) const {
    box.vertex(team, x, gradient, s);
    each_list(team, entries > 0 ? count : 0, entries,
              [&](const auto& crew, int r) { mend_row(crew, r, x, gradient, s); });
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
  template <class Team, class Weights, class Place>
  SPFW_INLINE double price_of(const Team& team, int r, Weights weights, Place place) const {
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

  // A continuous knapsack. From the box's own vertex, variables go to their other bounds in the
  // order of their yield |a / g|, and equals in that of their index. The last yield that is needed
  // is found by bisection, so nothing is sorted.
  template <class Team>
  SPFW_INLINE void mend_row(const Team& team, int r, const double* x, const double* gradient,
                            double* s) const {
    constexpr double kLeastYield = 1e-150;
    const int size = size_of(r);
    const int* at = matrix.columns + matrix.starts[r];
    const double* a = matrix.values + matrix.starts[r];
    double* yield = yields + matrix.starts[r];
    double* amount = amounts + matrix.starts[r];
    const double activity = row_times(team, matrix, r, s);
    const double side = clip(activity, lower[r], upper[r]);
    const double lack = side - activity;
    if (lack == 0) return;
    const auto sides_of = [=, own = box](int k) {
      return sides_near(x[at[k]], own.lower[at[k]], own.upper[at[k]]);
    };
    const auto far_side = [=](int k) {
      return a[k] * lack > 0 ? sides_of(k).high : sides_of(k).low;
    };
    const double best = team.largest(size, [=](int k) {
      return yield[k] = clip(abs(a[k] / gradient[at[k]]), kLeastYield, kHuge);
    });
    // In a simplex the best is enough.
    const int first = size - static_cast<int>(team.largest(size, [=](int k) {
                        return yield[k] == best ? size - k + 0.0 : 0;
                      }));
    const auto amount_of = [=](int k) { return abs(a[k] * (far_side(k) - s[at[k]])); };
    if (size > 0 && abs(activity) <= abs(side) &&
        team.sum(1, [=](int) { return amount_of(first); }) >= abs(lack))
      return team.once([=] {
        s[at[first]] =
            clip(s[at[first]] + lack / a[first], sides_of(first).low, sides_of(first).high);
      });
    team.each(size, [=](int k) { amount[k] = amount_of(k); });
    const auto suffices = [&](double least) {
      return team.sum(size, [=](int k) { return yield[k] >= least ? amount[k] : 0; }) >= abs(lack);
    };
    double last = best;
    SPFW_ROLLED
    for (double enough = kLeastYield; !suffices(last);) {
      const double middle = sqrt(enough) * sqrt(last);
      const bool is_enough = middle >= last || suffices(middle);
      enough = is_enough ? middle : enough;
      const double next = team.largest(size, [=, limit = is_enough ? last : middle](int k) {
        return (yield[k] < limit) & (amount[k] > 0) ? yield[k] : 0;
      });
      // By rounding, even all of them may fall short.
      last = next > 0 ? next : (is_enough ? last : middle);
      if (next == 0) break;
    }
    team.each(last < best ? size : 0, [=](int k) {
      if (yield[k] > last) s[at[k]] = far_side(k);
    });
    // The amounts may be far larger than the row, so what is left is taken from the activity
    // itself, and then once more: backwards, if rounding has gone too far.
    SPFW_ROLLED
    for (int pass = 0; pass < 2; ++pass) {
      const double missing =
          pass == 0 && last == best ? lack : side - row_times(team, matrix, r, s);
      if (missing == 0) return;
      team.once([=] {
        double left = missing;
        for (int j = 0; j < size; ++j) {
          const int k = missing * lack > 0 ? j : size - 1 - j;
          if (yield[k] != last || amount[k] == 0) continue;
          const double wanted = s[at[k]] + left / a[k];
          const double moved = clip(wanted, sides_of(k).low, sides_of(k).high);
          left -= a[k] * (moved - s[at[k]]);
          s[at[k]] = moved;
          if (moved == wanted) break;
        }
      });
    }
  }
};

}  // namespace spfw::kernels
