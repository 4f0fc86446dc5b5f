// A chain's descent. The steps are those of numerics/kernels/quasi_newton.h; this evaluates their
// trials, pivots where a basis blocks them, and gives up on those that cannot win.
#pragma once

#include "engines/general/kernels/problem.h"
#include "numerics/kernels/quasi_newton.h"

namespace spfw::kernels {

struct DescentState {
  double *slopes_, *trial_slopes_;  // They change places when a step is taken.
  double rival_;
  double retreat_;           // The part of the way to the centre that the next back_off() goes.
  int meagre_, degenerate_;  // Steps in a row of each kind.
  int most_pivots_;
  int strain_;  // Steps from a nearly singular basis.
};

// All that a descent carries from step to step, apart from its vectors.
struct PausedDescent {
  DescentState own;
  QuasiNewtonState steps;
  WholeMatrixState matrix;
};

template <class Team, class Function, class Set>
class Descent : DescentState {
 public:
  SPFW_INLINE Descent(const Team& team, const GeneralProblem& problem, Function& objective,
                      Set& set, const ChainMemory& memory, double zoom, const Settings& settings)
      : DescentState{memory.slopes(), memory.trial_slopes()},
        team_(team),
        problem_(problem),
        settings_(settings),
        objective_(objective),
        set_(set),
        steps_(team, set,
               {problem.width, problem.history, memory.metric(), memory.direction(), memory.trial(),
                memory.free(), memory.reduced()},
               {team, set, memory.matrix()}),
        zoom_(zoom) {}

  // Sets out to move z to a local minimum. Unless it gets below `rival`, it gives up once its gains
  // are too small to get there.
  SPFW_CALL void begin(double* z, double rival) {
    rival_ = rival;
    strain_ = meagre_ = degenerate_ = 0;
    retreat_ = tuning::kFirstRetreat;
    most_pivots_ = min(tuning::kFirstPivots, problem_.nonbasic_count);
    begin_at(z, problem_.descent_limit);
  }

  // Returns false if the team pauses before the end.
  SPFW_CALL bool finish() {
    while (!steps_.has_ended()) {
      if (team_.pauses()) return false;
      const double near_zero = min(1.0, abs(value()) * (tuning::kNearZero / settings_.value_unit));
      steps_.limits.rounding = noise_at(value());
      steps_.limits.least_gap = max(kGapMargin * settings_.tolerance * near_zero, 1e-300);
      if (steps_.has_trial()) try_step();
      if constexpr (HasBasis<Set>) {
        if (steps_.phase == Phase::kBlocked) pivot();
        if (steps_.phase == Phase::kNewStep && is_jammed()) back_off();
      }
    }
    return true;
  }

  [[nodiscard]] SPFW_INLINE double value() const { return steps_.at.value; }
  // After begin(): the gradient, and what is left of it within the face.
  [[nodiscard]] SPFW_INLINE const double* gradient() const { return slopes_; }
  [[nodiscard]] SPFW_INLINE const double* reduced() const { return steps_.reduced; }

  template <class Copy>
  SPFW_INLINE void copy_state(PausedDescent& paused, Copy copy) {
    copy(static_cast<DescentState&>(*this), paused.own);
    copy(static_cast<QuasiNewtonState&>(steps_), paused.steps);
    copy(static_cast<WholeMatrixState&>(steps_.whole), paused.matrix);
  }

  [[nodiscard]] SPFW_INLINE double magnitude(double value) const {
    return magnitude_of(value, settings_.value_unit);
  }

  // Differences below this may be rounding error.
  [[nodiscard]] SPFW_INLINE double noise_at(double value) const {
    return settings_.rounding * magnitude(value);
  }

 private:
  using Phase = QuasiNewtonState::Phase;

  SPFW_CALL void begin_at(double* z, Size most_steps) {
    const double first = objective_.value(z, slopes_);
    forget_scales();
    steps_.begin(z, {first, slopes_},
                 {.steps = most_steps,
                  .target = settings_.target,
                  .idle_steps = tuning::kIdleSteps,
                  .attempts = tuning::kStepAttempts});
    if (!steps_.has_ended()) limit_first_step();
  }

  // Each variable's scale is its reach, and a slack's is that of its row.
  SPFW_CALL void forget_scales() {
    const int n = problem_.n;
    double* metric = steps_.metric;
    steps_.forget();
    steps_.restart(1e-30, /*learns_metric=*/true);
    team_.each(n, [&](int i) {
      const double reach = reach_of(problem_, zoom_, i);
      metric[i] = reach > 0 ? reach * reach : 1;
    });
    team_.each(problem_.width - n, [=, rows = problem_.rows](int r) {
      metric[n + r] = 0;
      for (int k = rows.starts[r]; k < rows.starts[r + 1]; ++k)
        metric[n + r] += rows.values[k] * rows.values[k] * metric[rows.columns[k]];
    });
  }

  SPFW_CALL void limit_first_step() {
    steps_.curvatures.stretch =
        first_stretch(team_, problem_.width, steps_.reduced, steps_.free, steps_.metric, kFirstStep,
                      [&](int v) { return reach_of(problem_, zoom_, v); });
    // Whether a row binds depends on the step.
    if (!HasBasis<Set> && problem_.row_count > 0) steps_.resume();
  }

  SPFW_CALL void try_step() {
    const double before = value();
    const bool is_frank_wolfe = steps_.phase == Phase::kTowardVertex;
    const double after = objective_.value(steps_.trial, trial_slopes_);
    if (!steps_.judge({after > before ? without_cancellation(after) : after, trial_slopes_}))
      return;
    exchange(slopes_, trial_slopes_);
    steps_.at.value = after;
    degenerate_ = 0;
    if (is_frank_wolfe) {
      forget_scales();
      limit_first_step();
    }
    if (after < rival_ - noise_at(rival_) || steps_.phase == Phase::kBlocked ||
        !uses(settings_, kGivingUp))
      return;
    const bool curves_up = steps_.curvatures.stretch == 1 || is_frank_wolfe;
    const double hopeless = hopeless_gain(after, rival_, settings_.value_unit) + noise_at(rival_);
    meagre_ = curves_up && before - after <= hopeless ? meagre_ + 1 : 0;
    if (meagre_ >= tuning::kMeagreSteps) steps_.phase = Phase::kCutShort;
  }

  // A quadratic's slopes say exactly what it gains, and its values may have lost that.
  [[nodiscard]] SPFW_INLINE double without_cancellation(double trial_value) const {
    if (!objective_.is_quadratic()) return trial_value;
    return value() + team_.sum(problem_.n, [&, from = steps_.x, to = steps_.trial](int i) {
      return 0.5 * (slopes_[i] + trial_slopes_[i]) * (to[i] - from[i]);
    });
  }

  SPFW_CALL void pivot() {
    double* metric = steps_.metric;
    const int j = set_.settle(steps_.x, steps_.free);
    if (j >= 0) {
      // The new coordinate takes the old one's place in the metric.
      const double* row = set_.pivot_row();
      const auto diagonal = [&, old = set_.last_coordinate()](int c) {
        return metric[c == j ? old : set_.coordinate(c)];
      };
      if (steps_.whole.is_wanted()) steps_.whole.exchange_coordinate(j, row, diagonal);
      const double spread =
          team_.sum(set_.dimension(), [&](int c) { return row[c] * row[c] * diagonal(c); });
      team_.once([&] { metric[set_.coordinate(j)] = spread; });
      steps_.curvatures.pair_count = 0;
    }
    steps_.resume();
    if (steps_.gap <= steps_.limits.least_gap) steps_.resume();
    if (++degenerate_ <= tuning::kSparePivots + most_pivots_) return;
    // Frank-Wolfe steps alone would zigzag, so the next corner gets longer to be turned.
    most_pivots_ = min(tuning::kGrowPivots * most_pivots_, problem_.nonbasic_count);
    steps_.turn_to_vertex();
  }

  // Too many steps from nearly dependent coordinates lead nowhere.
  SPFW_INLINE bool is_jammed() {
    strain_ += set_.is_strained(slopes_, steps_.gap) ? 1 : 0;
    return strain_ > tuning::kStrainedSteps && retreat_ > tuning::kLeastRetreat;
  }

  // Starts again from a little inside, and less so each time.
  SPFW_CALL void back_off() {
    set_.restore(steps_.x);
    mix(team_, problem_, steps_.x, problem_.centre, retreat_, steps_.x);
    strain_ = 0;
    retreat_ *= tuning::kShrinkRetreat;
    begin_at(steps_.x, steps_.limits.steps - steps_.steps);
  }

  const Team& team_;
  const GeneralProblem& problem_;
  const Settings& settings_;
  Function& objective_;
  Set& set_;
  QuasiNewton<Team, Set, WholeInverseHessian<Team, Set>> steps_;
  double zoom_;
};

}  // namespace spfw::kernels
