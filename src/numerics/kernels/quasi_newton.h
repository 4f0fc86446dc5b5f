// Limited-memory BFGS within the faces of a set, with a projected line search, and a Frank-Wolfe
// step where that is stuck. A wide team shares each vector operation.
//
// The caller evaluates the function, so that on a GPU other kernels can do it:
//
//   for (begin(...); has_trial();) judge(the sample at `trial`);
#pragma once

#include "kernels/workspace.h"
#include "numerics/kernels/inverse_hessian.h"
#include "numerics/kernels/step_rules.h"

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
  double least_gap = 0;
};

// What a descent has learnt, but for its vectors.
struct Curvatures {
  double pair_count, newest;
  double stretch;  // The first step is this times the metric's.
  double learns_metric;
  double inverses[kMostPairs];  // Of each pair's step . change.
};

struct QuasiNewtonState {
  enum class Phase { kNewStep, kOnLine, kTowardVertex, kStuck, kCutShort, kStationary };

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

template <class Team, class Set>
class LimitedMemoryBfgs : public QuasiNewtonState {
 public:
  SPFW_INLINE LimitedMemoryBfgs(const Team& team, const Set& set, const QuasiNewtonState& state)
      : QuasiNewtonState(state), team_(team), set_(set) {}

  // `function` keeps two samples: try_at(x) gives one, and accept_trial() keeps that. Returns
  // whether it can gain no more.
  template <class Function>
  SPFW_INLINE bool run(Function& function, double* from, const Sample& sample,
                       const DescentLimits& given) {
    begin(from, sample, given);
    while (has_trial() || (turns_to_vertex() && has_trial())) {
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
    phase = is_finite(at.value) ? Phase::kNewStep : Phase::kStationary;
    if (phase == Phase::kNewStep)
      gap = set_.choose_face(team_, x, at.gradient, metric, curvatures.stretch, free, reduced);
  }

  SPFW_CALL bool has_trial() {
    while (phase < Phase::kStuck) {
      if (phase == Phase::kNewStep) {
        begin_step();
      } else if (place_trial()) {
        return true;
      } else if (phase == Phase::kTowardVertex) {
        phase = Phase::kStationary;
      } else {
        phase = curvatures.pair_count > 0 ? Phase::kNewStep : Phase::kStuck;
        steps += phase == Phase::kNewStep ? 1 : 0;
        curvatures.pair_count = 0;
      }
    }
    return false;
  }

  // Backtracks along the projected arc, by parabolas, until Armijo's condition holds. Returns
  // whether the trial has become the point.
  SPFW_CALL bool judge(const Sample& next) {
    constexpr double kGapProgress = 0.7;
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
    take_trial();
    ++steps;
    phase = Phase::kNewStep;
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

  SPFW_INLINE void begin_step() {
    constexpr int kIdleSteps = 3;
    if (idle >= kIdleSteps || gap <= max(limits.rounding, limits.least_gap) ||
        !is_finite(at.value)) {
      phase = Phase::kStationary;
    } else if (steps == limits.steps || at.value <= limits.target || team_.stopped()) {
      phase = Phase::kCutShort;
    } else {
      choose_direction();
      begin_line(Phase::kOnLine);
    }
  }

  SPFW_INLINE bool turns_to_vertex() {
    if (phase != Phase::kStuck) return false;
    set_.vertex(team_, x, at.gradient, direction);
    team_.each(n, [&](int i) { direction[i] = metric[i] > 0 ? direction[i] - x[i] : 0; });
    begin_line(Phase::kTowardVertex);
    return true;
  }

  SPFW_INLINE void choose_direction() {
    const auto is_free = [own = free](int i) { return own[i]; };
    team_.each(n,
               [=, to = direction, slopes = reduced](int i) { to[i] = -slopes[i] * is_free(i); });
    const auto keep_to_face = [&] { set_.keep_to_face(team_, direction, metric, free); };
    apply_inverse_hessian(team_, pairs(), metric, curvatures.stretch, is_free, keep_to_face,
                          direction);
  }

  [[nodiscard]] SPFW_CALL double slope_by(const double* slopes) const {
    return team_.sum(n, [=, to = trial, from = x](int i) { return slopes[i] * (to[i] - from[i]); });
  }

  // Returns false if the line has no more to try.
  SPFW_INLINE bool place_trial() {
    constexpr int kAttempts = 12;
    // Projecting can turn a long step uphill.
    for (; attempt < kAttempts; backtrack(kLeastBacktrack)) {
      team_.each(n, [to = trial, from = x, t = length, along = direction](int i) {
        to[i] = from[i] + t * along[i];
      });
      set_.project(team_, trial, metric);
      slope = slope_by(at.gradient);
      // A chord of a curved face may lead uphill though the face leads down.
      if (slope > 0) slope = slope_by(reduced);
      if (slope <= 0) return slope < 0;
    }
    return false;
  }

  SPFW_INLINE void take_trial() {
    constexpr double kMostStretch = 4;
    constexpr double kMostStiffening = 10;
    curvatures.newest = (static_cast<int>(curvatures.newest) + history - 1) % history;
    double* step = pairs().step(0);
    double* change = pairs().change(0);
    exchange(reduced, direction);
    gap = set_.choose_face(team_, trial, at.gradient, metric, curvatures.stretch, free, reduced);
    const double curvature =
        team_.sum(n, [=, to = trial, from = x, old = direction, next = reduced](int i) {
          step[i] = to[i] - from[i];
          change[i] = step[i] != 0 ? next[i] - old[i] : 0;
          from[i] = to[i];
          return step[i] * change[i];
        });
    const bool is_flat = set_.has_flat_faces();
    // With no pairs to follow, the longer of Barzilai and Borwein's steps is the better.
    const double size =
        is_flat ? team_.sum(n, [=, own = metric](int i) { return change[i] * change[i] * own[i]; })
                : curvature * curvature / squared_length(team_, n, step, metric);
    pairs().inverse(0) = 1 / curvature;
    const bool curves_up = curvature > 1e-290 && size > 0;
    const bool learns = curves_up && is_flat;
    curvatures.pair_count = learns ? min(curvatures.pair_count + 1, history) : 0;
    // Where the function curves down, longer steps are the only way to learn more.
    curvatures.stretch =
        curves_up ? curvature / size : min(kMostStretch * curvatures.stretch, kHuge);
    if (!learns || curvatures.learns_metric == 0) return;
    learn_diagonal(team_, n, step, change, curvature, size, kMostStiffening, metric);
    curvatures.stretch = 1;
  }

  const Team& team_;
  const Set& set_;
};

}  // namespace spfw::kernels
