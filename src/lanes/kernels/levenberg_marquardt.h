// Damped Newton steps within bounds, (H + damping D) s = -g on the free variables, where D is the
// largest diagonal that H has had (More 1978; the damping is Nielsen's, 1999). Each lane of V holds
// a descent, and takes the next when that has ended.
//
// A constraint lower <= c(x) <= upper adds w (r^2 - s^2), where r = c + s - clip(c + s): an
// augmented Lagrangian with the multiplier 2 w s. Between descents s becomes r, and w grows.
//
// `Formula` has the number type V of kWidth lanes, and
//   n, rows, are_squares
//   Variables, Rows and Totals         arrays of V, and functions that make them
//   load(lane, data)
//   evaluate(x, weights, shifts, totals)
#pragma once

#include "lanes/kernels/queue.h"

namespace spfw::kernels::lanes {

template <class Formula>
class LevenbergMarquardt {
 public:
  SPFW_INLINE LevenbergMarquardt(Formula& formula, const Problems& problems, const Queue& queue)
      : formula_(formula), problems_(problems), queue_(queue) {}

  // next() gives each number of the queue once, and then ones beyond it.
  template <class Next>
  SPFW_INLINE void run(Next next) {
    for (bool has_more = true;;) {
      bool is_busy = false;
      for (int l = 0; l < kWidth; ++l) {
        if (held_[l].number < 0 && has_more) {
          const Size number = next();
          has_more = number < queue_.count;
          if (has_more) load(l, number);
        }
        is_busy = is_busy || held_[l].number >= 0;
      }
      if (!is_busy) return;
      formula_.evaluate(trial_, weights_, shifts_, found_);
      judge_trial();
      choose_trial();
      for (int l = 0; l < kWidth; ++l) {
        if (held_[l].number >= 0 && has_ended(l)) unload(l);
      }
    }
  }

 private:
  using V = typename Formula::V;
  static constexpr int kWidth = Formula::kWidth;
  static constexpr double kMostDamping = 1e20;

  struct Held {
    Size number = -1;
    Descent descent{};
    int updates = 0;  // Of the multipliers.
  };

  static SPFW_INLINE double& lane(V& lanes, int l) { return reinterpret_cast<double*>(&lanes)[l]; }
  [[nodiscard]] SPFW_INLINE int n() const { return formula_.n; }
  [[nodiscard]] SPFW_INLINE int at(int i, int j) const { return 1 + n() + triangle(i) + j; }
  SPFW_INLINE double excess(int r, int l) { return lane(totals_[total_count(n(), r)], l); }
  SPFW_INLINE double squared_slope(int r, int l) {
    return lane(totals_[total_count(n(), r) + 1], l);
  }

  SPFW_INLINE void load(int l, Size number) {
    held_[l] = {number, queue_.descents[number]};
    const int problem = held_[l].descent.problem;
    formula_.load(l, problems_.data[problem]);
    for (int i = 0; i < n(); ++i) {
      lane(x_[i], l) = queue_.points[number * n() + i];
      lane(lower_[i], l) = problems_.lower[problem][i];
      lane(upper_[i], l) = problems_.upper[problem][i];
      lane(scales_[i], l) = 0;
    }
    for (int r = 0; r < formula_.rows; ++r) lane(weights_[r], l) = lane(shifts_[r], l) = 0;
    restart(l, 3 * held_[l].descent.damping);
  }

  SPFW_INLINE void restart(int l, double damping) {
    for (int i = 0; i < n(); ++i) lane(trial_[i], l) = lane(x_[i], l);
    lane(totals_[0], l) = infinity();
    lane(damping_, l) = damping;
    lane(growth_, l) = 2;
    lane(predicted_, l) = 1;
  }

  SPFW_INLINE void unload(int l) {
    const Size number = held_[l].number;
    held_[l].number = -1;
    queue_.descents[number] = held_[l].descent;
    // An idle lane must not send the others down a slow path.
    for (int i = 0; i < n(); ++i)
      lane(lower_[i], l) = lane(upper_[i], l) = queue_.points[number * n() + i] = lane(x_[i], l);
    if (queue_.hessians == nullptr) return;
    for (int k = 0; k < triangle(n()); ++k)
      queue_.hessians[number * triangle(n()) + k] = lane(totals_[at(0, 0) + k], l);
  }

  SPFW_INLINE void judge_trial() {
    const auto gains = found_[0] < totals_[0];
    const V centred = min((totals_[0] - found_[0]) / predicted_, V(1.0)) * 2.0 - 1.0;
    damping_ = damping_ * select(gains, max(V(1.0) - centred * centred * centred, V(0.1)), growth_);
    growth_ = select(gains, V(2.0), growth_ * 2.0);
    for (int i = 0; i < n(); ++i) x_[i] = select(gains, trial_[i], x_[i]);
    totals_[0] = select(gains, found_[0], totals_[0]);
    // A slope that is not finite says nothing of where to go.
    SPFW_UNROLL
    for (int k = 1; k < total_count(n(), formula_.rows); ++k)
      totals_[k] = select(gains, select(abs(found_[k]) < kHuge, found_[k], V(0.0)), totals_[k]);
  }

  struct Unrolled {
    template <class Body>
    SPFW_INLINE void operator()(int count, Body body) const {
      SPFW_UNROLL
      for (int i = 0; i < count; ++i) body(i);
    }
  };

  // In place of the trial's totals. It is below 0 where a pivot is not above.
  SPFW_INLINE V factorise() {
    V sign(1.0);
    const auto entry = [&](int i, int j) {
      const V own = totals_[at(i, j)] * free_[i];
      return i == j ? own + damping_ * scales_[i] : own * free_[j];
    };
    const auto note = [&](const V& pivot, const V& /*diagonal*/) {
      sign = select(pivot > 0.0, sign, V(-1.0));
      return pivot;
    };
    factorise_packed(Unrolled(), n(), entry, note, &found_[at(0, 0)], &step_[0]);
    return sign;
  }

  SPFW_INLINE void choose_trial() {
    SPFW_UNROLL
    for (int i = 0; i < n(); ++i) {
      const V slope = totals_[1 + i];
      free_[i] =
          select((x_[i] <= lower_[i] && slope >= 0.0) || (x_[i] >= upper_[i] && slope <= 0.0),
                 V(0.0), V(1.0));
      // Where there is no curvature, a damping of 1 moves a variable by about its size.
      const V least = abs(slope) / min(upper_[i] - lower_[i] + 1e-300, abs(x_[i]) + 1.0) *
                      (formula_.are_squares ? 1e-3 : 1);
      scales_[i] = max(max(scales_[i] * 0.5, abs(totals_[at(i, i)])), max(least, V(1e-280)));
    }
    while (true) {
      const auto fails = factorise() < 0.0 && damping_ < kMostDamping;
      if (!any(fails)) break;
      damping_ = select(fails, max(damping_ * 4.0, V(1e-12)), damping_);
    }
    SPFW_UNROLL
    for (int i = 0; i < n(); ++i) step_[i] = -totals_[1 + i] * free_[i];
    unbounded_gain_ = solve_packed(Unrolled(), n(), &found_[at(0, 0)], &step_[0]);
    predicted_ = moved_ = V(0.0);
    SPFW_UNROLL
    for (int i = 0; i < n(); ++i) {
      trial_[i] = min(max(x_[i] + step_[i], lower_[i]), upper_[i]);
      moved_ = max(abs(step_[i]) / (abs(x_[i]) + 1e-300), moved_);
      step_[i] = trial_[i] - x_[i];
      V slope = totals_[1 + i] + totals_[at(i, i)] * step_[i] * 0.5;
      for (int j = 0; j < i; ++j) slope = slope + totals_[at(i, j)] * step_[j];
      predicted_ = predicted_ - slope * step_[i];
    }
    predicted_ = max(predicted_, V(1e-300));
  }

  // The first evaluation, which has no penalties, shows the scales of f and of each constraint.
  SPFW_INLINE void weigh_rows(int l) {
    const Descent& descent = held_[l].descent;
    double curvature = 1e-100;
    for (int i = 0; i < n(); ++i) curvature = max(lane(scales_[i], l), curvature);
    for (int r = 0; r < formula_.rows; ++r) {
      lane(weights_[r], l) = descent.stiffness * curvature /
                             (squared_slope(r, l) + excess(r, l) * excess(r, l) + 1e-12);
    }
    restart(l, 3 * descent.damping);
  }

  // The penalty on what the constraints are still broken by; 0 if they hold.
  SPFW_INLINE double breach(int l) {
    constexpr double kLeastSlope = 1e-2;
    double size = 1;
    for (int i = 0; i < n(); ++i) size = max(abs(lane(x_[i], l)), size);
    const double distance = 1e-3 * sqrt(held_[l].descent.least_gain) * size;
    double total = 0;
    for (int r = 0; r < formula_.rows; ++r) {
      const double amount = abs(excess(r, l) - lane(shifts_[r], l));
      if (amount > distance * (sqrt(squared_slope(r, l)) + kLeastSlope))
        total += max(lane(weights_[r], l) * amount * amount, 1e-300);
    }
    return total;
  }

  SPFW_INLINE void update_multipliers(int l) {
    constexpr double kStiffen = 4;
    ++held_[l].updates;
    for (int r = 0; r < formula_.rows; ++r) {
      lane(shifts_[r], l) = excess(r, l) / kStiffen;
      lane(weights_[r], l) *= kStiffen;
    }
    restart(l, min(lane(damping_, l), 1e-4));
  }

  SPFW_INLINE bool has_ended(int l) {
    constexpr double kHopelessLead = 8;
    constexpr int kStepsOfHope = 3;
    constexpr int kMostUpdates = 26;
    constexpr double kGainOfBreach = 1e-2;  // Less is not worth a step at these multipliers.
    Descent& descent = held_[l].descent;
    const double value = descent.value = lane(totals_[0], l);
    const double damping = lane(damping_, l);
    const double gain = lane(unbounded_gain_, l);
    if (descent.steps++ == 0) descent.first_value = value;
    if (!(abs(value) < infinity())) return true;
    if (descent.steps == 1 && formula_.rows > 0) return weigh_rows(l), false;
    // A short step shows little while it is damped, unless longer ones have failed.
    const bool is_trusted = damping < 1e-3 || lane(growth_, l) > 4;
    const double broken = formula_.rows > 0 ? breach(l) : 0;
    const bool has_settled =
        !(gain > 0) || damping >= kMostDamping ||
        (is_trusted && (gain <= max(descent.least_gain * abs(value), kGainOfBreach * broken) ||
                        lane(moved_, l) <= descent.least_gain));
    const bool gives_up = descent.steps > descent.most_steps ||
                          (descent.steps > kStepsOfHope &&
                           value - descent.rival > kHopelessLead * gain * (1 + damping));
    descent.has_converged = has_settled && broken == 0 ? 1 : 0;
    if (broken > 0) descent.value = infinity();
    if (gives_up || !has_settled) return gives_up;
    if (broken == 0 || held_[l].updates == kMostUpdates) return true;
    update_multipliers(l);
    return false;
  }

  Formula& formula_;
  const Problems& problems_;
  const Queue& queue_;
  typename Formula::Variables x_ = formula_.variables(), trial_ = x_, lower_ = x_, upper_ = x_,
                              scales_ = x_, step_ = x_, free_ = x_;
  typename Formula::Rows weights_ = formula_.constraints(), shifts_ = weights_;
  typename Formula::Totals totals_ = formula_.totals(), found_ = totals_;  // At x, and the trial.
  V damping_ = V(1.0), growth_ = V(2.0), predicted_ = V(1.0), unbounded_gain_ = V(0.0),
    moved_ = V(0.0);
  Held held_[kWidth];
};

}  // namespace spfw::kernels::lanes
