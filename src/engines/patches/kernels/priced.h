// The objective with the rows moved into it, as an augmented Lagrangian: each row has a price, and
// a quadratic penalty on how far it is broken.
#pragma once

#include "engines/patches/kernels/problem.h"
#include "kernels/chain.h"
#include "numerics/kernels/row_stiffness.h"

namespace spfw::kernels {

struct SPFW_OWN_STATE PatchState {
  double energy;     // What moving one variable across its reach typically changes f by.
  double smoothing;  // Of kinks, relative to the reach.
  double stiffness;  // Of the rows' penalties.
};

// All of a point that its priced value depends on, and that value's gradient.
struct Evaluation {
  SPFW_INLINE Evaluation(const PatchProblem& problem, Workspace& workspace)
      : activities(workspace.take(problem.m)),
        row_slopes(workspace.take(problem.m > 0 ? problem.n : 0)),
        gradient(workspace.take(problem.n)) {}

  double objective = 0;
  double value = 0;  // With the penalties.
  double size = 0;   // Of the sums that were added, for judging rounding error.
  BySum sums{}, weights{};
  double* activities;
  double* row_slopes;  // The penalties' part of the gradient, if there are rows.
  double* gradient;
};

template <class Team, class Machine>
class PricedObjective {
 public:
  SPFW_INLINE PricedObjective(const Team& team, Machine* machine, const PatchProblem& problem,
                              Workspace& workspace)
      : team_(team),
        machine_(machine),
        problem_(problem),
        rows_(problem.rows, workspace),
        columns_(problem.columns, workspace),
        stiffness_(workspace.take(problem.m)),
        by_row_(workspace.take(problem.m)),
        tile_totals_(workspace.take(problem.tile_count)),
        partials_(workspace.take(problem.source_count)) {}

  // Sets each row's penalty from how much its variables give way.
  SPFW_CALL void stiffen(const PatchState& state, const PatchVectors& vectors) {
    using namespace patching;
    prices_ = vectors.prices;
    smoothing = state.smoothing * problem_.usual_reach;
    const auto give_of = [reach = problem_.reach, softness = vectors.softness,
                          per_energy = 1 / state.energy](double a, int i) {
      const double over_reach = reach[i] * reach[i] * per_energy;
      const double over_wells = kWellsOverHull * softness[i];
      return a * a * (over_wells > 0 ? min(over_reach, over_wells) : over_reach);
    };
    rows_.for_each_sum(team_, give_of, [&](int r, double give) {
      // Variables on kinks take up nothing of what a row is broken by, so it must end up stiff.
      stiffness_[r] =
          row_stiffness(state.stiffness, problem_.rows.row_size(r), problem_.has_kinks()) /
          max(give, 1e-300);
    });
  }

  // NaN comes back as infinity. Unless `terms` is null, it gets the value of each.
  SPFW_CALL void evaluate(const double* x, Evaluation& at, double* terms = nullptr) {
    const PatchProblem& problem = problem_;
    ++evaluations;
    machine_->evaluate({x, smoothing, tile_totals_, partials_, terms, omits_wide});
    BySum sizes;
    for (int s = 0; s < problem.sum_count; ++s) {
      const auto [of] = team_.sums(problem.tile_count, [&](int t) {
        const double total = problem.groups[problem.tiles[t].group].sum == s ? tile_totals_[t] : 0;
        return Totals<2>{total, abs(total)};
      });
      at.sums.of[s] = of[0];
      sizes.of[s] = of[1];
    }
    rows_.for_each_product(team_, x, [&](int r, double activity) { at.activities[r] = activity; });
    find_value(at);
    at.size = 0;
    for (int s = 0; s < problem.sum_count; ++s) at.size += sizes.of[s] * abs(at.weights.of[s]);
    weigh_partials(at.weights);
    const auto slope_of = [starts = problem.reader_starts, places = problem.reader_places,
                           partials = partials_](int i) {
      constexpr double kSteepest = 1e45;  // So that rows can combine an infinite slope with others.
      double slope = 0;
      for (int r = starts[i]; r < starts[i + 1]; ++r) slope += partials[places[r]];
      return is_nan(slope) ? 0 : clip(slope, -kSteepest, kSteepest);
    };
    if (problem.m == 0)
      return team_.each(problem.n, [=, to = at.gradient](int i) { to[i] = slope_of(i); });
    columns_.for_each_product(team_, by_row_,
                              [=, to = at.gradient, own = at.row_slopes](int i, double slope) {
                                to[i] = slope_of(i) + (own[i] = slope);
                              });
  }

  // Finds the weights and the rows' slopes again, from the sums and the activities.
  SPFW_CALL void refresh(Evaluation& at) {
    find_value(at);
    if (problem_.m == 0) return;
    columns_.for_each_product(team_, by_row_,
                              [to = at.gradient, own = at.row_slopes](int i, double slope) {
                                to[i] += slope - own[i];
                                own[i] = slope;
                              });
  }

  // Moves the prices to the penalties' slopes, and brings the evaluation up to date.
  SPFW_INLINE void update_prices(Evaluation& at) {
    team_.each(problem_.m, [&](int r) { prices_[r] = price_at(r, at.activities[r]); });
    refresh(at);
  }

  [[nodiscard]] SPFW_INLINE double outer(const BySum& sums) const {
    BySum unused;
    return comparable(machine_->outer(sums, unused));
  }

  [[nodiscard]] SPFW_INLINE double penalty(int row, double activity) const {
    const double excess = clip(-prices_[row] / stiffness_[row], activity - problem_.row_upper[row],
                               activity - problem_.row_lower[row]);
    return excess * (prices_[row] + 0.5 * stiffness_[row] * excess);
  }

  // Of each row's penalty at the point.
  SPFW_CALL const double* row_curvatures(const Evaluation& at) {
    team_.each(problem_.m, [&](int r) {
      const bool binds =
          problem_.row_lower[r] == problem_.row_upper[r] || price_at(r, at.activities[r]) != 0;
      by_row_[r] = binds ? stiffness_[r] : 0;
    });
    return by_row_;
  }

  // 1 / the priced objective's curvature in each variable.
  SPFW_INLINE void find_metric(const Evaluation& at, const double* softness, double* metric) {
    columns_.for_each_sum(
        team_, [curvatures = row_curvatures(at)](double a, int r) { return a * a * curvatures[r]; },
        [=](int i, double more) { metric[i] = softness[i] / (1 + softness[i] * more); });
  }

  // No less than the Frank-Wolfe gap at a feasible x, whatever the multipliers.
  SPFW_CALL double gap_bound(const double* x, const Evaluation& at, const double* prices) {
    const PatchProblem& problem = problem_;
    const double of_rows = team_.sum(problem.m, [&](int r) {
      const double side = prices[r] > 0 ? problem.row_upper[r] : problem.row_lower[r];
      by_row_[r] = is_finite(side) ? prices[r] : 0;
      return is_finite(side) ? prices[r] * (side - at.activities[r]) : 0;
    });
    return of_rows + team_.sum(problem.n, [&](int i) {
      double slope = at.gradient[i];
      if (problem.m > 0) slope += row_times(Solo(), problem.columns, i, by_row_) - at.row_slopes[i];
      return slope * (x[i] - (slope > 0 ? problem.lower[i] : problem.upper[i]));
    });
  }

  double evaluations = 0;
  double smoothing = 0;  // A length.
  bool omits_wide = false;

 private:
  // The slope of a row's penalty.
  [[nodiscard]] SPFW_INLINE double price_at(int row, double activity) const {
    return clip(0.0, prices_[row] + stiffness_[row] * (activity - problem_.row_upper[row]),
                prices_[row] + stiffness_[row] * (activity - problem_.row_lower[row]));
  }

  // Leaves the slopes of the penalties in by_row_.
  SPFW_CALL void find_value(Evaluation& at) {
    at.objective = comparable(machine_->outer(at.sums, at.weights));
    for (int s = 0; s < problem_.sum_count; ++s) at.weights.of[s] = tamed(at.weights.of[s]);
    at.value = at.objective + team_.sum(problem_.m, [&](int r) {
      by_row_[r] = price_at(r, at.activities[r]);
      return penalty(r, at.activities[r]);
    });
  }

  SPFW_INLINE void weigh_partials(const BySum& weights) {
    for (int g = 0; problem_.sum_count > 1 && g < problem_.group_count; ++g) {
      const TermGroup& group = problem_.groups[g];
      const double weight = weights.of[group.sum];
      team_.each(weight == 1 ? 0 : group.count * group.inputs,
                 [=, own = partials_ + group.first_input](int k) { own[k] *= weight; });
    }
  }

  const Team& team_;
  Machine* machine_;
  const PatchProblem& problem_;
  RowSums rows_, columns_;
  double* prices_ = nullptr;
  double *stiffness_, *by_row_, *tile_totals_, *partials_;
};

}  // namespace spfw::kernels
