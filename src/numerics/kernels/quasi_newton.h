// BFGS within the faces of a set, and a Frank-Wolfe step where that is stuck: plain Frank-Wolfe
// zigzags toward an optimum inside a face. Any team shares each vector operation.
//
// A Set has the methods of kernels/sets/box.h, and the line search follows its projection. Or else
// it has a basis (kernels/sets/polytope.h), which may block a step; the caller then pivots.
//
// The caller evaluates the function, so that on a GPU other kernels can do it:
//
//   for (begin(...); has_trial();) judge(the sample at `trial`);
#pragma once

#include "kernels/sets/box.h"
#include "kernels/workspace.h"
#include "numerics/kernels/inverse_hessian.h"
#include "numerics/kernels/step_rules.h"
#include "numerics/kernels/whole_inverse_hessian.h"

namespace spfw::kernels {

struct Sample {
  double value;  // Infinite in place of NaN.
  const double* gradient;
};

struct DescentLimits {
  Size steps;
  double least_gain;  // Of a step that is worth another.
  double rounding;    // Of the value.
  double target = -1e300;
  double least_gap = 0;  // 0 stands for the rounding.
  int idle_steps = 3;    // In a row, that lower neither the value nor the gap.
  int attempts = 12;     // On one line.
};

template <class Set>
concept HasBasis = Set::kHasBasis;

// The stretch with which a first step takes no variable farther than a `part` of its reach(i).
template <class Team, class Reach>
SPFW_INLINE double first_stretch(const Team& team, int n, const double* reduced, const double* free,
                                 const double* metric, double part, Reach reach) {
  const double steepest =
      team.largest(n, [=](int i) { return abs(reduced[i]) * free[i] * metric[i] / reach(i); });
  return steepest > 1e-250 ? part / steepest : 1;
}

// What a descent has learnt, but for its vectors.
struct Curvatures {
  double pair_count, newest;
  double stretch;  // The first step is this times the metric's.
  double learns_metric;
  double inverses[kMostPairs];  // Of each pair's step . change.
};

struct QuasiNewtonState {
  enum class Phase { kNewStep, kOnLine, kTowardVertex, kBlocked, kCutShort, kStationary };

  // `metric` is the diagonal of the inverse Hessian, as far as it is known; 0 holds a variable
  // still. Each pair's step and change of gradient follow it.
  static SPFW_INLINE Size lasting_size(int n, int history) { return Size{n} * (1 + 2 * history); }

  SPFW_INLINE void take_vectors(Workspace& workspace) {
    direction = workspace.take(n);
    trial = workspace.take(n);
    free = workspace.take(n);
    reduced = workspace.take(n);
  }

  SPFW_INLINE void restart(double stretch, bool learns_metric) {
    curvatures.pair_count = curvatures.newest = 0;
    curvatures.stretch = stretch;
    curvatures.learns_metric = learns_metric ? 1 : 0;
  }

  [[nodiscard]] SPFW_INLINE bool has_ended() const { return phase >= Phase::kCutShort; }

  int n, history;
  double *metric, *direction, *trial, *free, *reduced;
  Curvatures curvatures;

  // Of the run under way.
  double* x;
  Sample at;
  DescentLimits limits;
  Phase phase;
  int steps, idle, attempt;
  double gap, least_gap;
  double length, slope;  // Of the trial: its part of the direction, and its first-order change.
};

template <class Team, class Set, class WholeMatrix = NoWholeMatrix>
class QuasiNewton : public QuasiNewtonState {
 public:
  SPFW_INLINE QuasiNewton(const Team& team, Set& set, const QuasiNewtonState& state,
                          const WholeMatrix& matrix = {})
      : QuasiNewtonState(state), whole(matrix), team_(team), set_(set) {}

  WholeMatrix whole;  // If it is wanted, it takes the place of the pairs.

  // `function` keeps two samples: try_at(x) gives one, and accept_trial() keeps that. Returns
  // whether it can gain no more.
  template <class Function>
  SPFW_INLINE bool run(Function& function, double* from, const Sample& sample,
                       const DescentLimits& given) {
    begin(from, sample, given);
    while (has_trial()) {
      if (judge(function.try_at(trial))) function.accept_trial();
    }
    return phase == Phase::kStationary;
  }

  SPFW_INLINE void begin(double* from, const Sample& sample, const DescentLimits& given) {
    x = from;
    at = sample;
    limits = given;
    steps = idle = 0;
    least_gap = infinity();
    phase = Phase::kStationary;
    if (is_finite(at.value)) resume();
  }

  // From a new face, as after a pivot.
  SPFW_INLINE void resume() {
    phase = Phase::kNewStep;
    gap = set_.choose_face(team_, x, at.gradient, metric, curvatures.stretch, free, reduced);
  }

  SPFW_INLINE void forget() {
    curvatures.pair_count = 0;
    whole.forget();
  }

  SPFW_CALL bool has_trial() {
    while (phase < Phase::kBlocked) {
      if (phase == Phase::kNewStep) {
        begin_step();
      } else if (place_trial()) {
        return true;
      } else if (phase == Phase::kTowardVertex) {
        phase = Phase::kStationary;
      } else if (phase == Phase::kOnLine && (curvatures.pair_count > 0 || whole.exists())) {
        forget();
        ++steps;
        phase = Phase::kNewStep;
      } else if (phase == Phase::kOnLine) {
        turn_to_vertex();
      }
    }
    return false;
  }

  SPFW_CALL void turn_to_vertex() {
    set_.vertex(team_, x, at.gradient, direction);
    team_.each(n, [to = direction, from = x, moves = metric](int i) {
      to[i] = moves[i] > 0 ? to[i] - from[i] : 0;
    });
    begin_line(Phase::kTowardVertex);
  }

  // Backtracks along the projected arc, by parabolas, until Armijo's condition holds. Returns
  // whether the trial has become the point.
  SPFW_CALL bool judge(const Sample& next) {
    constexpr double kGapProgress = 0.9;
    const double rise = next.value - at.value;
    const auto slope_rise = [after = next.gradient, before = at.gradient, to = trial, from = x](
                                int i) { return (after[i] - before[i]) * (to[i] - from[i]); };
    const TrialStep<double> step{rise, slope};
    if (!step.is_accepted(limits.rounding, attempt > 0, [&] { return team_.sum(n, slope_rise); })) {
      backtrack(step.backtrack());
      return false;
    }
    const bool closes_gap = limits.least_gain <= limits.rounding && gap < kGapProgress * least_gap;
    idle = -rise > max(limits.least_gain, limits.rounding) || closes_gap ? 0 : idle + 1;
    least_gap = min(gap, least_gap);
    at = next;
    is_blocked() ? stop_at_trial() : take_trial();
    return true;
  }

 private:
  SPFW_INLINE CurvaturePairs pairs() {
    return {metric + n,
            curvatures.inverses,
            n,
            history,
            static_cast<int>(curvatures.newest),
            static_cast<int>(curvatures.pair_count)};
  }

  SPFW_INLINE void begin_line(Phase kind) {
    phase = kind;
    attempt = 0;
    length = 1;
  }

  SPFW_INLINE void backtrack(double factor) {
    length *= factor;
    ++attempt;
  }

  [[nodiscard]] SPFW_INLINE double closed_gap() const {
    return limits.least_gap > 0 ? limits.least_gap : limits.rounding;
  }

  SPFW_INLINE void begin_step() {
    if (idle >= limits.idle_steps || gap <= closed_gap() || !is_finite(at.value)) {
      phase = Phase::kStationary;
    } else if (steps >= limits.steps || at.value <= limits.target || team_.stopped()) {
      phase = Phase::kCutShort;
    } else {
      choose_direction();
      begin_line(Phase::kOnLine);
    }
  }

  SPFW_INLINE void choose_direction() {
    const auto is_free = [own = free](int i) { return own[i]; };
    team_.each(n,
               [=, to = direction, slopes = reduced](int i) { to[i] = -slopes[i] * is_free(i); });
    const auto keep_to_face = [&] { set_.keep_to_face(team_, direction, metric, free); };
    if (!whole.exists()) {
      return apply_inverse_hessian(team_, pairs(), metric, curvatures.stretch, is_free,
                                   keep_to_face, direction);
    }
    whole.apply(curvatures.stretch, free, direction);
    keep_to_face();
  }

  [[nodiscard]] SPFW_CALL double slope_by(const double* slopes) const {
    return team_.sum(n, [=, to = trial, from = x](int i) { return slopes[i] * (to[i] - from[i]); });
  }

  [[nodiscard]] SPFW_INLINE bool is_blocked() const {
    if constexpr (HasBasis<Set>) return phase == Phase::kOnLine && set_.is_blocked();
    return false;
  }

  // So near that the value need not be computed again.
  [[nodiscard]] SPFW_INLINE bool trial_is_here() const {
    constexpr double kSamePoint = 1e-10;
    return length == 0 ||
           (abs(slope) <= noise(at.value) && team_.largest(n, [from = x, to = trial](int i) {
             return abs(to[i] - from[i]) - kSamePoint * (1 + abs(from[i]));
           }) == 0);
  }

  SPFW_INLINE void move_trial() {
    if constexpr (HasBasis<Set>) {
      if (phase == Phase::kOnLine) {
        length *= set_.step(x, direction, length, trial);
        slope = slope_by(reduced);
        return;
      }
    }
    team_.each(n, [to = trial, from = x, t = length, along = direction](int i) {
      to[i] = from[i] + t * along[i];
    });
    set_.project(team_, trial, WeightsOnFace{metric, free});
    slope = slope_by(at.gradient);
    // A chord of a curved face may lead uphill though the face leads down.
    if (slope > 0 && !HasBasis<Set>) slope = slope_by(reduced);
  }

  // Returns false if the line has no more to try.
  SPFW_INLINE bool place_trial() {
    // Projecting can turn a long step uphill.
    for (; attempt < limits.attempts; backtrack(kLeastBacktrack)) {
      move_trial();
      if (is_blocked() && trial_is_here()) return stop_at_trial(), false;
      if (phase == Phase::kTowardVertex)
        return -slope > (attempt == 0 ? closed_gap() : noise(at.value));
      if (slope <= 0) return slope < 0;
    }
    return false;
  }

  SPFW_INLINE void stop_at_trial() {
    copy(team_, n, trial, x);
    ++steps;
    phase = Phase::kBlocked;
  }

  SPFW_INLINE void take_trial() {
    constexpr double kMostStretch = 4;
    ++steps;
    phase = Phase::kNewStep;
    curvatures.newest = (static_cast<int>(curvatures.newest) + history - 1) % history;
    double* step = pairs().step(0);
    double* change = pairs().change(0);
    exchange(reduced, direction);
    gap = set_.choose_face(team_, trial, at.gradient, metric, curvatures.stretch, free, reduced);
    const double curvature = team_.sum(
        n, [=, to = trial, from = x, old = direction, next = reduced, moves = free](int i) {
          step[i] = to[i] - from[i];
          // A variable that was held tells nothing of the face, but one that had no slope does.
          // With a basis, the curvature is that of the new face alone.
          const bool counts =
              HasBasis<Set> ? moves[i] != 0 : (step[i] != 0) | ((old[i] == 0) & (moves[i] != 0));
          change[i] = counts ? next[i] - old[i] : 0;
          from[i] = to[i];
          return step[i] * change[i];
        });
    if constexpr (HasBasis<Set>) set_.keep_to_coordinates(step);
    const double stretch = curvatures.stretch;
    if (!(curvature > 1e-290 && learn(step, change, curvature))) {
      // Where the function curves down, longer steps are the only way to learn more.
      curvatures.pair_count = 0;
      curvatures.stretch = min(kMostStretch * stretch, kHuge);
    }
  }

  // Returns false if the step has nothing to teach.
  SPFW_INLINE bool learn(const double* s, const double* y, double sy) {
    constexpr double kMostStiffening = 10;
    if (!whole.exists()) {
      const bool is_flat = set_.has_flat_faces();
      // With no pairs to follow, the longer of Barzilai and Borwein's steps is the better.
      const double size =
          is_flat ? team_.sum(n, [=, own = metric](int i) { return y[i] * y[i] * own[i]; })
                  : sy * sy / squared_length(team_, n, s, metric);
      if (!(size > 0)) return false;
      pairs().inverse(0) = 1 / sy;
      curvatures.pair_count =
          is_flat && !whole.is_wanted() ? min(curvatures.pair_count + 1, history) : 0;
      curvatures.stretch = sy / size;
      if (!is_flat || curvatures.learns_metric == 0) return true;
      learn_diagonal(team_, n, s, y, sy, size, kMostStiffening, metric);
    }
    curvatures.stretch = 1;
    return !whole.is_wanted() || whole.update(metric, s, y, sy);
  }

  const Team& team_;
  Set& set_;
};

}  // namespace spfw::kernels
