// Finds the local minimum below a point. Plain Frank-Wolfe zigzags toward an optimum inside a face,
// so this takes quasi-Newton steps within the face, and a Frank-Wolfe step when those are stuck.
#pragma once

#include "engines/general/kernels/quasi_newton.h"
#include "kernels/sets/simplex.h"
#include "numerics/kernels/step_rules.h"

namespace spfw::kernels {

// All that a descent carries from step to step, apart from its vectors and its curvature.
struct DescentState {
  // Each pair changes places when a step is taken.
  double *slopes_, *trial_slopes_;
  double *reduced_, *old_reduced_;
  double* z_;
  double value_, trial_value_;
  double rival_;
  double least_bound_;
  double stride_;
  double retreat_;  // The part of the way to the centre that the next back_off() goes.
  int steps_;
  int idle_, meagre_, degenerate_;  // Steps in a row of each kind.
  int most_pivots_;
  int strain_;  // Steps from a nearly singular basis.
  bool blocked_, learned_, holding_;
};

template <class Team, class Function, class Set>
class Descent : DescentState {
 public:
  SPFW_INLINE Descent(const Team& team, const GeneralProblem& problem, Function& objective,
                      Set& set, const ChainMemory& memory, double zoom, const Settings& settings)
      : DescentState{memory.slopes(), memory.trial_slopes(), memory.reduced(),
                     memory.old_reduced()},
        team_(team),
        problem_(problem),
        objective_(objective),
        set_(set),
        newton_(team, problem, set.dimension(), memory),
        width_(problem.width),
        zoom_(zoom),
        rounding_(settings.rounding),
        tolerance_(settings.tolerance),
        value_unit_(settings.value_unit),
        target_(settings.target),
        gives_up_(uses(settings, kGivingUp)),
        trial_(memory.trial()),
        direction_(memory.direction()) {}

  // Sets out to move z to a local minimum. Unless it gets below `rival`, it gives up once its gains
  // are too small to get there.
  SPFW_CALL void begin(double* z, double rival) {
    z_ = z;
    rival_ = rival;
    value_ = objective_.value(z, slopes_);
    steps_ = abs(value_) < infinity() ? 0 : problem_.descent_limit;
    if (steps_ > 0) return;
    release();
    guess_scales();
    strain_ = idle_ = meagre_ = degenerate_ = 0;
    retreat_ = tuning::kFirstRetreat;
    least_bound_ = infinity();
    most_pivots_ = min(tuning::kFirstPivots, problem_.nonbasic_count);
  }

  // Returns false if the team pauses before the end.
  SPFW_CALL bool finish() {
    for (; steps_ < problem_.descent_limit && !team_.stopped(); ++steps_) {
      if (team_.pauses()) return false;
      double bound = choose_direction();
      if (holding_ && bound <= tolerance_) {
        release();
        bound = choose_direction();
      }
      if (is_stationary(bound) || value_ <= target_) break;
      if (is_jammed(bound)) {
        back_off();
        least_bound_ = infinity();
        continue;
      }
      const double before = value_;
      const bool stuck = degenerate_ > tuning::kSparePivots + most_pivots_;
      // Frank-Wolfe steps alone would zigzag, so the next corner gets longer to be turned.
      if (stuck) most_pivots_ = min(tuning::kGrowPivots * most_pivots_, problem_.nonbasic_count);
      const Outcome outcome = stuck ? Outcome::kFailed : take_step();
      degenerate_ = outcome == Outcome::kPivoted ? degenerate_ + 1 : 0;
      if (outcome == Outcome::kPivoted) continue;
      if (outcome == Outcome::kFailed) {
        const bool tried_all = !learned_ && !holding_;
        if ((tried_all || stuck) && !frank_wolfe_step()) break;
        release();
        guess_scales();
      }
      const double gain = before - value_;
      idle_ =
          gain > noise_at(value_) || bound < tuning::kGapProgress * least_bound_ ? 0 : idle_ + 1;
      least_bound_ = min(bound, least_bound_);
      if (idle_ > tuning::kIdleSteps) break;
      if (value_ < rival_ - noise_at(rival_) || blocked_ || !gives_up_) continue;
      meagre_ = is_meagre(gain, rival_) ? meagre_ + 1 : 0;
      if (meagre_ >= tuning::kMeagreSteps) break;
    }
    return true;
  }

  [[nodiscard]] SPFW_INLINE double value() const { return value_; }

  template <class Copy>
  SPFW_INLINE void copy_state(DescentState& own, NewtonState& newton, Copy copy) {
    copy(static_cast<DescentState&>(*this), own);
    copy(newton_.state, newton);
  }

  [[nodiscard]] SPFW_INLINE double magnitude(double value) const {
    return magnitude_of(value, value_unit_);
  }

  // Differences below this may be rounding error.
  [[nodiscard]] SPFW_INLINE double noise_at(double value) const {
    return rounding_ * magnitude(value);
  }

 private:
  enum class Outcome { kMoved, kPivoted, kFailed };

  [[nodiscard]] SPFW_INLINE bool is_stationary(double bound) const {
    return bound <=
           kGapMargin * tolerance_ * min(1.0, abs(value_) * (tuning::kNearZero / value_unit_));
  }

  [[nodiscard]] SPFW_INLINE bool is_meagre(double gain, double rival) const {
    return stride_ <= 1 && gain <= hopeless_gain(value_, rival, value_unit_) + noise_at(rival);
  }

  SPFW_INLINE void release() {
    holding_ = false;
    set_.reduce(z_, slopes_, reduced_);
  }

  // Too many steps from nearly dependent coordinates lead nowhere.
  SPFW_INLINE bool is_jammed(double bound) {
    strain_ += set_.is_strained(slopes_, bound) ? 1 : 0;
    return strain_ > tuning::kStrainedSteps && retreat_ > tuning::kLeastRetreat;
  }

  // Starts again from a little inside, and less so each time.
  SPFW_CALL void back_off() {
    set_.restore(z_);
    mix(team_, problem_, z_, problem_.centre, retreat_, z_);
    value_ = objective_.value(z_, slopes_);
    strain_ = 0;
    retreat_ *= tuning::kShrinkRetreat;
    release();
    guess_scales();
  }

  SPFW_CALL void guess_scales() {
    newton_.forget();
    learned_ = false;
    stride_ = 1;
    double* diagonal = newton_.diagonal();
    copy(team_, width_, reduced_, direction_);
    set_.restrict(direction_);
    team_.each(set_.dimension(), [&](int j) { diagonal[j] = squared_scale(set_.coordinate(j)); });
    const double size = team_.largest(set_.dimension(), [&](int j) {
      const int v = set_.coordinate(j);
      return direction_[v] == 0 ? 0.0
                                : abs(direction_[v]) * diagonal[j] / reach_of(problem_, zoom_, v);
    });
    const double factor = size > 1e-250 ? kFirstStep / size : 1;
    team_.each(set_.dimension(), [=](int j) { diagonal[j] *= factor; });
  }

  [[nodiscard]] SPFW_INLINE double squared_scale(int v) const {
    const auto of_variable = [&](int i) {
      const double scale = reach_of(problem_, zoom_, i);
      return scale > 0 ? scale * scale : 1;
    };
    if (v < problem_.n) return of_variable(v);
    const Matrix& rows = problem_.rows;
    double total = 0;
    for (int k = rows.starts[v - problem_.n]; k < rows.starts[v - problem_.n + 1]; ++k) {
      total += rows.values[k] * rows.values[k] * of_variable(rows.columns[k]);
    }
    return total;
  }

  // Returns a bound on the Frank-Wolfe gap.
  SPFW_CALL double choose_direction() {
    copy(team_, width_, reduced_, direction_);
    set_.restrict(direction_);
    const double bound = gap_bound(team_, problem_, z_, direction_);
    newton_.hold([&](int j) { return set_.is_free(set_.coordinate(j)); });
    set_.in_coordinates(direction_, trial_, [&](double* v) { newton_.descend_along(v); });
    set_.restrict(direction_);
    return bound;
  }

  [[nodiscard]] SPFW_INLINE double slope_to_trial(const double* gradient) const {
    const double* from = z_;
    const double* to = trial_;
    return team_.sum(width_, [=](int v) { return gradient[v] * (to[v] - from[v]); });
  }

  // So near that the value need not be computed again.
  [[nodiscard]] SPFW_INLINE bool trial_is_here() const {
    return team_.largest(problem_.n, [=, from = z_, to = trial_](int i) {
      return abs(to[i] - from[i]) - tuning::kSamePoint * (1 + abs(from[i]));
    }) == 0;
  }

  // A quadratic's slopes say exactly what it gains, and its values may have lost that to
  // cancellation.
  SPFW_CALL bool trial_is_better(double slope, bool is_shortened) {
    trial_value_ = objective_.value(trial_, trial_slopes_);
    const double rise = trial_value_ - value_;
    const TrialStep<double> step{objective_.is_quadratic() ? min(rise, 0.0) : rise, slope};
    return step.is_accepted(noise_at(value_), is_shortened, [&, from = z_, to = trial_] {
      return team_.sum(width_,
                       [&](int v) { return (trial_slopes_[v] - slopes_[v]) * (to[v] - from[v]); });
    });
  }

  [[nodiscard]] SPFW_INLINE double backtrack(double slope) const {
    return TrialStep<double>{trial_value_ - value_, slope}.backtrack();
  }

  SPFW_CALL Outcome take_step() {
    double t = stride_;
    for (int attempt = 0; attempt < tuning::kStepAttempts; ++attempt) {
      const double part = set_.step(z_, direction_, t, trial_);
      const double slope = slope_to_trial(reduced_);
      blocked_ = part < 1;
      if (blocked_ && (part == 0 || (abs(slope) <= noise(value_) && trial_is_here()))) {
        copy(team_, width_, trial_, z_);
        settle();
        return Outcome::kPivoted;
      }
      if (slope == 0 && attempt > 0) break;
      // Clipping can turn a long step uphill.
      if (slope < 0 && trial_is_better(slope, attempt > 0)) {
        accept_trial(t);
        return Outcome::kMoved;
      }
      t *= part * (slope < 0 ? backtrack(slope) : kLeastBacktrack);
    }
    return Outcome::kFailed;
  }

  SPFW_CALL void accept_trial(double t) {
    double* step = newton_.step();
    double* change = newton_.change();
    team_.each(set_.dimension(),
               [&](int j) { step[j] = trial_[set_.coordinate(j)] - z_[set_.coordinate(j)]; });
    copy(team_, width_, trial_, z_);
    exchange(slopes_, trial_slopes_);
    exchange(reduced_, old_reduced_);
    value_ = trial_value_;
    if (settle()) return;
    team_.each(width_, [&](int v) { old_reduced_[v] = reduced_[v] - old_reduced_[v]; });
    set_.restrict(old_reduced_);
    team_.each(set_.dimension(), [&](int j) { change[j] = old_reduced_[set_.coordinate(j)]; });
    // Where the function curves down, longer steps are the only way to learn more.
    const bool curves_up = newton_.learn();
    learned_ = learned_ || curves_up;
    stride_ = curves_up ? 1 : min(tuning::kGrowStride * t, tuning::kLongestStride);
  }

  // Returns whether the coordinates changed.
  SPFW_CALL bool settle() {
    const int exchanged = set_.settle(z_);
    if (exchanged >= 0) newton_.exchange_coordinate(exchanged, set_.pivot_row());
    // Leaving one bound just after meeting another would zigzag between the two.
    holding_ = exchanged >= 0;
    set_.reduce(z_, slopes_, reduced_, holding_);
    return holding_;
  }

  SPFW_CALL bool frank_wolfe_step() {
    double* vertex = direction_;
    set_.oracle(slopes_, z_, vertex);
    const double gap = team_.sum(width_, [&](int v) { return slopes_[v] * (z_[v] - vertex[v]); });
    for (double t = 1; gap > tolerance_ && t * gap > noise(value_) && t > tuning::kShortestStep;
         t *= backtrack(-t * gap)) {
      team_.each(width_, [&](int v) {
        trial_[v] =
            t == 1 ? vertex[v]
                   : clip(z_[v] + t * (vertex[v] - z_[v]), problem_.lower[v], problem_.upper[v]);
      });
      if (!trial_is_better(-t * gap, t < 1)) continue;
      copy(team_, width_, trial_, z_);
      exchange(slopes_, trial_slopes_);
      value_ = trial_value_;
      return true;
    }
    return false;
  }

  const Team& team_;
  const GeneralProblem& problem_;
  Function& objective_;
  Set& set_;
  QuasiNewton<Team> newton_;
  int width_;
  double zoom_;
  double rounding_;
  double tolerance_;
  double value_unit_;
  double target_;
  bool gives_up_;
  double* trial_;
  double* direction_;
};

}  // namespace spfw::kernels
