// Basin hopping in which every chain does the same work at each tick: one evaluation, one update of
// its curvature, one linear solve. A chain whose descent has ended is kicked, and goes on at once.
//
// The descent is BFGS, with the sides of the set priced as in a feasible primal-dual interior-point
// method (Tits and Zhou, 1994). That has no active set, and so nothing to branch on.
//
// `Formula` has value(y, slopes) and point(y, x).
#pragma once

#include "engines/lockstep/kernels/problem.h"
#include "kernels/random.h"
#include "numerics/kernels/kicks.h"
#include "numerics/kernels/packed_ldl.h"
#include "numerics/kernels/step_rules.h"

namespace spfw::kernels {

template <class V, class Formula>
class Walker {
 public:
  using Vector = V*;
  using Mask = decltype(V() < V());

  SPFW_INLINE Walker(const LockstepShape& shape, const LockstepProblem& problem,
                     const Settings& settings, Formula& formula, Vector cells, const V& index,
                     const V& a_hat)
      : shape_(shape),
        problem_(problem),
        settings_(settings),
        formula_(formula),
        cells_(cells),
        index_(index),
        a_hat_(a_hat),
        k_(shape.coordinates) {}

  SPFW_INLINE void place() {
    each(shape_.layout.lasting, [&](int i) { cells_[i] = V(0.0); });
    kick_scale()[0] = V(lockstep::kFirstKick);
    draw_kick({settings_.seed, 0, kStartDraw}, V(0.0), 2);
    if (problem_.has_start) each(k_, [&](int i) { step()[i] = V(problem_.start[i]); });
    const V part = part_inside();
    each(k_, [&](int i) {
      trial()[i] = step()[i] * part;
      best()[i] = problem_.has_start ? step()[i] : trial()[i];
    });
    best_value()[0] = comparable(formula_.value(best(), slopes()));
    V bound(0.0);
    each(k_, [&](int i) { bound = bound + most_gain(tamed(slopes()[i]), i, best()[i]); });
    gap()[0] = bound;
    formula_.point(best(), x());
    if (problem_.has_start) each(shape_.n, [&](int i) { x()[i] = V(problem_.start_x[i]); });
  }

  // A chain with fewer moves than others only descends in the rest of the ticks.
  SPFW_INLINE void iterate(Word iteration, const V& moves) {
    const V before = best_value()[0];
    const V xi = perturbation_size(a_hat_, iteration);
    const double anywhere = lockstep::kFirstPartAnywhere / (1 + iteration / lockstep::kYouth);
    SPFW_ROLLED
    for (int tick = 1; tick <= ticks_of_iteration(settings_); ++tick) {
      take_in_trial();
      const Mask has_moves = moves * static_cast<double>(lockstep::kTicksOfMove) >= V(tick);
      const Mask ended = choose_trial() && has_moves;
      if (tick % lockstep::kTicksBetweenKicks != 0 || !any(ended)) continue;
      adapt_kicks(ended);
      const Mask is_near = draw_kick({settings_.seed, iteration, kCandidateDraw + tick},
                                     xi * kick_scale()[0], anywhere);
      is_gaussian()[0] = select(ended, select(is_near, V(1.0), V(0.0)), is_gaussian()[0]);
      const V part = part_inside();
      each(k_, [&](int i) { trial()[i] = select(ended, step()[i] * part, trial()[i]); });
      age()[0] = select(ended, V(0.0), age()[0]);
    }
    Vector point = per_lower_slack();
    formula_.point(best(), point);
    each(shape_.n, [&](int i) { x()[i] = select(best_value()[0] < before, point[i], x()[i]); });
  }

 private:
#define SPFW_VIEW(name, size) \
  [[nodiscard]] SPFW_INLINE Vector name() const { return cells_ + shape_.layout.name; }
  SPFW_LOCKSTEP_LASTING(SPFW_VIEW)
  SPFW_LOCKSTEP_SCRATCH(SPFW_VIEW)
#undef SPFW_VIEW

  template <class Body>
  static SPFW_INLINE void each(int count, Body body) {
#ifdef SPFW_IN_REGISTERS
    SPFW_UNROLL
#else
    SPFW_ROLLED
#endif
    for (int i = 0; i < count; ++i) body(i);
  }

  // Entry j of (y, rows y).
  [[nodiscard]] SPFW_INLINE V entry_of(int j, Vector y) const {
    if (j < k_) return y[j];
    V total(0.0);
    each(k_, [&](int i) { total = mul_add(V(problem_.rows[j - k_][i]), y[i], total); });
    return total;
  }

  // What moving entry j to a bound gains at this slope.
  [[nodiscard]] SPFW_INLINE V most_gain(const V& slope, int j, const V& at) const {
    return max(slope * (at - problem_.lower[j]), slope * (at - problem_.upper[j]));
  }

  [[nodiscard]] SPFW_INLINE V magnitude(const V& of) const {
    return magnitude_of(of, settings_.value_unit);
  }

  // out = curvature v
  SPFW_INLINE void multiply(Vector v, Vector out) const {
    each(k_, [&](int i) {
      Vector row = curvature() + triangle(i);
      const V own = v[i];
      V total = row[i] * own;
      each(i, [&](int j) {
        total = mul_add(row[j], v[j], total);
        out[j] = mul_add(row[j], own, out[j]);
      });
      out[i] = total;
    });
  }

  // Evaluates the trial, learns from it, and moves there if it is a kick or is lower.
  SPFW_INLINE void take_in_trial() {
    using namespace lockstep;
    const V trial_value = comparable(formula_.value(trial(), trial_slopes()));
    Vector change = factors();
    V slope(0.0), rise(0.0), length(0.0), steepest(0.0), largest_change(0.0);
    each(k_, [&](int i) {
      const V now = trial_slopes()[i] = tamed(trial_slopes()[i]);
      const V moved = step()[i] = trial()[i] - walker()[i];
      const V changed = change[i] = now - slopes()[i];
      slope = mul_add(slopes()[i], moved, slope);
      rise = mul_add(changed, moved, rise);
      length = max(abs(moved), length);
      steepest = max(abs(now), steepest);
      largest_change = max(abs(changed), largest_change);
    });
    const V excess = trial_value - value()[0];
    const V rounding = magnitude(value()[0]) * settings_.rounding;
    const Mask fresh = age()[0] == 0.0;
    const TrialStep<V> tried{excess, slope};
    const Mask taken = fresh || tried.is_accepted(rounding, false, [&] { return rise; });
    const Mask curves_up =
        trial_value < infinity() && rise > length * largest_change * kLeastCosine + 1e-290;
    learn(fresh, taken, curves_up, rise, steepest);

    radius()[0] =
        select(fresh, V(kFirstStep),
               select(taken, max(length * kGrowRadius, radius()[0]), length * tried.backtrack()));
    idle()[0] = select(fresh || excess < -rounding, V(0.0),
                       idle()[0] + select(expected()[0] > rounding, V(0.0), V(1.0)));
    expected()[0] = select(fresh, steepest * kFirstStep, expected()[0]);
    value()[0] = select(taken, trial_value, value()[0]);
    const Mask is_best = (!fresh && leads()[0] > 0.0) || value()[0] < best_value()[0] - rounding;
    leads()[0] = select(is_best, V(1.0), V(0.0));
    best_value()[0] = select(is_best, min(value()[0], best_value()[0]), best_value()[0]);
    each(k_, [&](int i) {
      const V at = walker()[i] = select(taken, trial()[i], walker()[i]);
      slopes()[i] = select(taken, trial_slopes()[i], slopes()[i]);
      best()[i] = select(is_best, at, best()[i]);
    });
  }

  // BFGS is slow to shrink a matrix that is too large, so that is done outright (Al-Baali). Where
  // the function curves down, it lets the steps grow.
  SPFW_INLINE void learn(const Mask& fresh, const Mask& taken, const Mask& curves_up, const V& rise,
                         const V& steepest) {
    using namespace lockstep;
    Vector change = factors();
    Vector product = work();
    multiply(step(), product);
    V foreseen(1e-290);
    each(k_, [&](int i) { foreseen = mul_add(step()[i], product[i], foreseen); });
    const V per_foreseen = 1.0 / foreseen;
    const V most = select(age()[0] == 1.0, V(kMostFirstRescale), V(1.0));
    const V scale = select(curves_up, clip(rise * per_foreseen, V(kLeastRescale), most),
                           select(taken, V(kLeastRescale), V(1.0)));
    const V removed = select(curves_up, -scale * per_foreseen, V(0.0));
    const V added = select(curves_up, 1.0 / rise, V(0.0));
    const V first = steepest * (1 / kFirstStep) + 1e-290;
    each(k_, [&](int i) {
      Vector row = curvature() + triangle(i);
      const V by_product = removed * product[i];
      const V by_change = added * change[i];
      each(i + 1, [&](int j) {
        const V entry =
            mul_add(by_product, product[j], mul_add(by_change, change[j], scale * row[j]));
        row[j] = select(fresh, j == i ? first : V(0.0), entry);
      });
    });
  }

  // Adds to the curvature each side's price over its slack, which is how it holds a step back. The
  // right side goes to step().
  SPFW_INLINE void weigh_sides() {
    using namespace lockstep;
    const Mask fresh = age()[0] == 0.0;
    const V least_price = expected()[0] * kLeastPrice;
    each(triangle(k_), [&](int i) { factors()[i] = curvature()[i]; });
    each(k_, [&](int i) { step()[i] = -slopes()[i]; });
    each(shape_.entries, [&](int j) {
      const V at = entry_of(j, walker());
      const V below = max(at - problem_.lower[j], V(kLeastSlack / 8));
      const V above = max(problem_.upper[j] - at, V(kLeastSlack / 8));
      const V per_both = 1.0 / (below * above);
      const auto weigh = [&](V& price, V& per_slack, const V& other) {
        per_slack = per_both * other;
        return price = select(fresh, least_price, max(price, least_price)) * per_slack;
      };
      const V lower_weight = weigh(lower_prices()[j], per_lower_slack()[j], above);
      const V upper_weight = weigh(upper_prices()[j], per_upper_slack()[j], below);
      const V weight = lower_weight + upper_weight;
      const V push = (lower_weight - upper_weight) * kLeastSlack;
      if (j < k_) {
        factors()[triangle(j) + j] = factors()[triangle(j) + j] + weight;
        step()[j] = step()[j] + push;
        return;
      }
      const double* row = problem_.rows[j - k_];
      each(k_, [&](int i) {
        if (row[i] == 0) return;
        Vector out = factors() + triangle(i);
        const V part = weight * row[i];
        each(i + 1, [&](int c) { out[c] = mul_add(part, V(row[c]), out[c]); });
        step()[i] = mul_add(push, V(row[i]), step()[i]);
      });
    });
  }

  // Solves factors() d = step() in place.
  SPFW_INLINE void solve() {
    const auto loop = [](int count, auto body) { each(count, body); };
    const auto entry = [&](int i, int j) { return factors()[triangle(i) + j]; };
    const auto raise = [](const V& pivot, const V& diagonal) {
      return max(pivot, diagonal * lockstep::kLeastPivot);
    };
    factorise_packed(loop, k_, entry, raise, factors(), work());
    solve_packed(loop, k_, factors(), step());
  }

  // Sets the next trial and the sides' new prices. Returns whether the descent has ended.
  SPFW_INLINE Mask choose_trial() {
    using namespace lockstep;
    weigh_sides();
    solve();
    // The prices cancel the gradient but for curvature times step, and so bound the gap.
    multiply(step(), work());
    V gain(0.0), bound(0.0), length(0.0), overshoot(0.0);
    each(k_, [&](int i) {
      gain = gain - slopes()[i] * step()[i];
      bound = bound + abs(work()[i]);
      length = max(abs(step()[i]), length);
    });
    each(shape_.entries, [&](int j) {
      const V moved = entry_of(j, step());
      const V lower = lower_prices()[j] = lower_prices()[j] * (kLeastSlack - moved);
      const V upper = upper_prices()[j] = upper_prices()[j] * (kLeastSlack + moved);
      const V per_below = per_lower_slack()[j];
      const V per_above = per_upper_slack()[j];
      bound = bound + abs(lower - upper) / select(lower > upper, per_below, per_above);
      overshoot = max(max(-moved * per_below, moved * per_above), overshoot);
    });
    const Mask is_sound = abs(gain) < infinity() && value()[0] < infinity();
    const V part = 1.0 / max(max(overshoot * (1 / kPartOfRoom), length / radius()[0]), V(1.0));
    each(k_, [&](int i) {
      trial()[i] = select(is_sound, mul_add(part, step()[i], walker()[i]), walker()[i]);
    });

    const Mask is_best = leads()[0] > 0.0;
    gap()[0] = select(is_best, min(bound, V(kHuge)), gap()[0]);
    const Mask is_meagre = age()[0] >= 2.0 && gain <= expected()[0] &&
                           gain <= hopeless_gain(value()[0], best_value()[0], settings_.value_unit);
    expected()[0] = abs(gain);
    age()[0] = age()[0] + 1.0;
    return !is_sound || bound <= kGapMargin * settings_.tolerance || idle()[0] >= kIdleSteps ||
           radius()[0] < kEpsilon || (!is_best && (is_meagre || age()[0] > kMostSteps));
  }

  SPFW_INLINE void adapt_kicks(const Mask& ended) {
    using namespace lockstep;
    const Mask fell_back = leads()[0] == 0.0 &&
                           value()[0] - best_value()[0] <= magnitude(best_value()[0]) * kSameValue;
    const V scale = adapted_kick_scale(kick_scale()[0], fell_back, kMostKick);
    kick_scale()[0] = select(ended && is_gaussian()[0] > 0.0, scale, kick_scale()[0]);
  }

  // Leaves a point in step() that is within the coordinates' own bounds, and that is fresh with the
  // chance `anywhere`. Returns whether the kick is Gaussian.
  SPFW_INLINE Mask draw_kick(const Draw& draw, const V& xi, double anywhere) {
    using namespace lockstep;
    V choices[4];
    uniforms(draw, index_, V(0.0), choices);
    const Mask is_anywhere = choices[0] < anywhere || best_value()[0] == infinity();
    const Mask is_sparse = choices[0] > 1 - kPartSparse;
    const V chosen = floor(choices[1] * static_cast<double>(k_));
    const V size = select(is_sparse, V(0.0), xi * kick_variation(choices[2]));
    each((k_ + 3) / 4, [&](int block) {
      const int first = 4 * block;
      V u[4];
      uniforms(draw, index_, V(first + 1.0), u);
      V z[4] = {u[0], u[1], u[2], u[3]};
      box_muller(z[0], z[1]);
      if (first + 2 < k_) box_muller(z[2], z[3]);
      SPFW_UNROLL
      for (int j = 0; j < 4; ++j) {
        const int i = first + j;
        if (i >= k_) break;
        const V lower(problem_.lower[i]);
        const V upper(problem_.upper[i]);
        const V near = mul_add(size, z[j], best()[i]);
        const V reflected = clip(near, lower, upper) * 2.0 - near;
        step()[i] = select(is_anywhere || (is_sparse && chosen == static_cast<double>(i)),
                           lower + u[j], clip(reflected, lower, upper));
      }
    });
    return !is_anywhere && !is_sparse;
  }

  // The part of the way from the centre to step() that leaves a margin at each side.
  [[nodiscard]] SPFW_INLINE V part_inside() const {
    V reach(0.0);
    each(shape_.entries, [&](int j) {
      const V at = entry_of(j, step());
      reach = max(max(at * (1 / problem_.lower[j]), at * (1 / problem_.upper[j])), reach);
    });
    return 1.0 / max(reach * (1 + lockstep::kStartMargin), V(1.0));
  }

  const LockstepShape shape_;
  const LockstepProblem& problem_;
  const Settings& settings_;
  Formula& formula_;
  Vector cells_;
  V index_;
  V a_hat_;
  int k_;
};

}  // namespace spfw::kernels
