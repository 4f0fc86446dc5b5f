// The nearest point of a region, by products with its matrix alone: no basis, and no factors. It is
// Newton's method on the rows' multipliers, with conjugate gradients for its steps.
#pragma once

#include "presolve/kernels/row_sums.h"

namespace spfw::kernels {

template <class Team>
class Projection {
 public:
  SPFW_INLINE Projection(const Team& team, const RegionView& region, Workspace& workspace)
      : team_(team),
        region_(region),
        rows_(region.rows, workspace),
        columns_(region.columns, workspace) {
    double** const by_variable[] = {&origin_, &moving_weights_, &shifts_};
    double** const by_row[] = {&multipliers_, &earlier_,    &trial_,     &step_,      &excess_,
                               &scales_,      &tolerances_, &inverse_,   &direction_, &product_,
                               &rest_,        &sides_,      &held_sides_};
    for (double** vector : by_variable) *vector = workspace.take(region.m > 0 ? region.n : 0);
    for (double** vector : by_row) *vector = workspace.take(region.m);
  }

  // Moves x to the point of the region with the least sum of squared changes over `weights`.
  // Returns false, leaving x within the bounds, if it did not get there. That proves nothing.
  // A row with a multiplier in `pressing` is drawn to its side, unless the others outweigh that.
  SPFW_CALL bool project(double* x, const double* weights, const double* pressing = nullptr) {
    constexpr int kMostRounds = 200;
    constexpr double kFirstGive = 1e-2;
    constexpr double kLeastGive = 1e-10;
    constexpr double kShorten = 0.25;
    constexpr double kShortest = 1e-9;
    const int m = region_.m;
    if (m == 0) return true;
    x_ = x;
    weights_ = weights;
    rows_.for_each_sum(
        team_, [=](double a, int i) { return a * a * weights[i]; },
        [&](int r, double scale) {
          scales_[r] = scale;
          earlier_[r] = 0;
          multipliers_[r] = pressing != nullptr ? pressing[r] : 0;
        });
    columns_.for_each_product(team_, multipliers_,
                              [&](int i, double push) { origin_[i] = x[i] + weights[i] * push; });
    Standing standing = move_by(multipliers_);
    double give = kFirstGive;
    for (int round = 0; round < kMostRounds && !standing.is_done() && !team_.stopped(); ++round) {
      find_step(give);
      const Standing before = standing;
      double part = 1;
      for (; part > (before.is_close() ? kShorten : kShortest); part *= kShorten) {
        team_.each(m,
                   [&](int r) { trial_[r] = kept_in_sign(r, multipliers_[r] + part * step_[r]); });
        standing = move_by(trial_);
        // Near the end the dual's gains are lost in rounding.
        if (standing.dual > before.dual || standing.error < kShorten * before.error) break;
      }
      exchange(multipliers_, trial_);
      if (standing.is_close() && !(standing.error < kShorten * before.error)) break;
      give = clip(part == 1 ? give * kShorten * kShorten : give / part, kLeastGive, 1.0);
      if (part > kShortest) continue;
      // A long move has left too few digits, so the rest is a projection of its own.
      copy(team_, region_.n, x, origin_);
      team_.each(m, [&](int r) {
        earlier_[r] += multipliers_[r];
        multipliers_[r] = 0;
      });
      standing = move_by(multipliers_);
    }
    return standing.is_close();
  }

  // Of the last projection. One above 0 holds its row down.
  [[nodiscard]] SPFW_INLINE const double* multipliers() const { return multipliers_; }
  // Those of the moves that it made before, if it had to begin again.
  [[nodiscard]] SPFW_INLINE const double* earlier_multipliers() const { return earlier_; }

 private:
  struct Standing {
    double dual;
    double error;  // The sum of the rows' squared excesses, each in its own scale.
    double worst;  // Excess, in tolerances.

    [[nodiscard]] SPFW_INLINE bool is_done() const { return worst <= 1; }
    // Good enough, if rounding allows no better.
    [[nodiscard]] SPFW_INLINE bool is_close() const { return worst <= 1e4; }
  };

  SPFW_CALL Standing move_by(const double* multipliers) {
    constexpr double kLeastTolerance = 1e-16;
    constexpr double kRounding = 4 * kEpsilon;
    const RegionView& region = region_;
    columns_.for_each_product(team_, multipliers, [&](int i, double push) {
      shifts_[i] = origin_[i] - weights_[i] * push;
      x_[i] = clip(shifts_[i], region.lower[i], region.upper[i]);
    });
    const double distance = team_.sum(region.n, [&](int i) {
      const double move = x_[i] - origin_[i];
      return move == 0 ? 0 : 0.5 * move * move / weights_[i];
    });
    rows_.for_each_sum(
        team_, [x = x_](double a, int i) { return abs(a * x[i]); },
        [&](int r, double size) { tolerances_[r] = kLeastTolerance + kRounding * size; });
    rows_.for_each_product(team_, x_, [&](int r, double activity) {
      const double lower = region.row_lower[r];
      const double upper = region.row_upper[r];
      const bool above = multipliers[r] == 0 ? activity > upper : multipliers[r] > 0;
      const bool below = multipliers[r] < 0 || activity < lower || lower == upper;
      // An inequality is aimed at from just inside, so that rounding cannot leave it broken.
      const double margin = min(tolerances_[r], 0.5 * (upper - lower));
      sides_[r] = above ? 1 : (below ? -1 : 0);
      excess_[r] = sides_[r] == 0 ? 0 : activity - (above ? upper - margin : lower + margin);
    });
    const auto [of] = team_.sums(region.m, [&](int r) {
      return Totals<2>{multipliers[r] * excess_[r],
                       scales_[r] > 0 ? excess_[r] * excess_[r] / scales_[r] : 0};
    });
    return {distance + of[0], of[1], team_.largest(region.m, [&](int r) {
              return comparable(abs(excess_[r]) / tolerances_[r]);
            })};
  }

  // A variable on a bound keeps the part `give` of its weight, or a row of such would have no
  // slope.
  SPFW_INLINE void find_step(double give) {
    constexpr int kMostSteps = 2000;
    constexpr double kSquaredAccuracy = 1e-8;
    // Rows may be dependent, and their sides agree only to rounding.
    constexpr double kRidge = 1e-12;
    const int m = region_.m;
    team_.each(region_.n,
               [&](int i) { moving_weights_[i] = weights_[i] * (shifts_[i] == x_[i] ? 1 : give); });
    rows_.for_each_sum(
        team_, [weights = moving_weights_](double a, int i) { return a * a * weights[i]; },
        [&](int r, double diagonal) {
          inverse_[r] = sides_[r] != 0 && diagonal > 0 ? 1 / diagonal : 0;
          held_sides_[r] = sides_[r];
          rest_[r] = excess_[r];
          step_[r] = direction_[r] = 0;
        });
    double size = team_.sum(m, [&](int r) { return rest_[r] * rest_[r] * inverse_[r]; });
    const double enough = kSquaredAccuracy * size;
    double kept = 0;
    for (int steps = 0; steps < kMostSteps && size > enough && !team_.stopped(); ++steps) {
      team_.each(m, [&](int r) { direction_[r] = rest_[r] * inverse_[r] + kept * direction_[r]; });
      columns_.for_each_product(
          team_, direction_, [&](int i, double push) { shifts_[i] = push * moving_weights_[i]; });
      rows_.for_each_product(team_, shifts_, [&](int r, double change) {
        product_[r] = inverse_[r] > 0 ? change + kRidge * direction_[r] / inverse_[r] : 0;
      });
      const double length = size / dot(team_, m, direction_, product_);
      const double next_size = team_.sum(m, [&](int r) {
        step_[r] += length * direction_[r];
        rest_[r] -= length * product_[r];
        return rest_[r] * rest_[r] * inverse_[r];
      });
      kept = next_size / size;
      size = next_size;
    }
  }

  [[nodiscard]] SPFW_INLINE double kept_in_sign(int row, double multiplier) const {
    const bool is_equality = region_.row_lower[row] == region_.row_upper[row];
    return is_equality ? multiplier : held_sides_[row] * max(held_sides_[row] * multiplier, 0.0);
  }

  const Team& team_;
  const RegionView& region_;
  RowSums rows_, columns_;
  double* x_ = nullptr;
  const double* weights_ = nullptr;
  double *origin_, *moving_weights_, *shifts_;
  double *multipliers_, *earlier_, *trial_, *step_, *excess_, *scales_, *tolerances_;
  double *inverse_, *direction_, *product_, *rest_;  // Of the conjugate gradients.
  // At which a row is held: 1 the upper, -1 the lower, 0 none. Now, and when the step was found.
  double *sides_, *held_sides_;
};

}  // namespace spfw::kernels
