// Chooses t in [0, 1] for f(x + t d), kTrials values of t a round. The caller evaluates f.
//
// Armijo halves t until the decrease is sufficient. Exact scans the whole segment, because f may
// have several minima on it, then narrows the bracket about the best by parabolic steps.
#pragma once

#include "kernels/settings.h"

namespace spfw::kernels {

inline constexpr double kArmijoSlope = 1e-4;
// An exact search ends when the gain still predicted is this part of the gain made.
inline constexpr double kLineAccuracy = 1e-9;

template <class V>
struct Probe {
  V step;
  V value;
};

template <class V>
struct LineSearch {
  Probe<V> left, best, right;
  V open;  // 1 while another round is wanted.
};

template <class V, class Mask>
SPFW_INLINE void replace_where(const Mask& mask, Probe<V>& probe, const Probe<V>& other) {
  probe.step = select(mask, other.step, probe.step);
  probe.value = select(mask, other.value, probe.value);
}

template <class V, class Mask>
SPFW_INLINE LineSearch<V> new_line_search(const V& value, const Mask& worthwhile) {
  const Probe<V> origin{V(0.0), value};
  return {origin, origin, {V(1.0), V(infinity())}, select(worthwhile, V(1.0), V(0.0))};
}

// The lowest point of the parabola through the bracket; NaN where there is none.
template <class V>
SPFW_INLINE Probe<V> parabola_vertex(const LineSearch<V>& line) {
  const V below = line.best.step - line.left.step;
  const V above = line.right.step - line.best.step;
  const V left_slope = (line.best.value - line.left.value) / below;
  const V right_slope = (line.right.value - line.best.value) / above;
  const V half_curvature = (right_slope - left_slope) / (below + above);
  const V slope = left_slope + half_curvature * below;
  const V offset = slope / half_curvature * -0.5;
  return {line.best.step + offset, line.best.value + slope * offset * 0.5};
}

template <class V>
SPFW_INLINE void propose_refinement(const LineSearch<V>& line, V (&steps)[kTrials]) {
  const V width = line.right.step - line.left.step;
  const V middle = (line.left.step + line.right.step) * 0.5;
  const V vertex = parabola_vertex(line).step;
  const V centre = select(vertex > line.left.step && vertex < line.right.step, vertex, middle);
  const auto at_start = line.best.step == 0.0;
  const auto at_end = line.best.step == 1.0;
  constexpr double kOffsets[kTrials] = {0, -0.002, 0.002, -0.02, 0.02, -0.15, 0.15, 0.35};
  double fraction = 1.0;
  SPFW_UNROLL
  for (int j = 0; j < kTrials; ++j) {
    fraction *= 0.25;
    const V inside = clip(centre + width * kOffsets[j], line.left.step, line.right.step);
    steps[j] = select(at_start, width * fraction, select(at_end, 1.0 - width * fraction, inside));
  }
}

template <class V>
SPFW_INLINE void propose_steps(const Settings& settings, int round, const LineSearch<V>& line,
                               V (&steps)[kTrials]) {
  if (!settings.armijo && round > 0) {
    propose_refinement(line, steps);
    return;
  }
  double halved = 1.0 / static_cast<double>(1ULL << (round * kTrials));
  SPFW_UNROLL
  for (int j = 0; j < kTrials; ++j) {
    steps[j] = V(settings.armijo ? halved : (j + 1.0) / kTrials);
    halved *= 0.5;
  }
}

// Makes `probe` an end of the bracket if it lies nearer to the best step than that end does.
template <class V>
SPFW_INLINE void tighten(LineSearch<V>& line, const Probe<V>& probe) {
  // A neighbour that differs by rounding alone would ruin the parabola.
  const V margin = line.best.step * 1e-9;
  replace_where(probe.step < line.best.step - margin && probe.step >= line.left.step, line.left,
                probe);
  replace_where(probe.step > line.best.step + margin && probe.step <= line.right.step, line.right,
                probe);
}

// Takes in one round's values. Returns the trial that became the best step, or -1.
template <class V>
SPFW_INLINE V judge_steps(const Settings& settings, int round, const V& start_value, const V& gap,
                          const V (&steps)[kTrials], const V (&values)[kTrials],
                          LineSearch<V>& line) {
  const Probe<V> previous_best = line.best;
  V winner(-1.0);
  SPFW_UNROLL
  for (int j = 0; j < kTrials; ++j) {
    auto wins = values[j] < line.best.value - noise(line.best.value);
    if (settings.armijo) {
      // Any decrease will do where the slope is infinite, as that of sqrt(x) is at 0.
      const V required = select(gap < kHuge * 1e-20, steps[j] * gap * kArmijoSlope, V(0.0));
      wins = wins && winner < 0.0 && values[j] <= start_value - required;
    }
    replace_where(wins, line.best, Probe<V>{steps[j], values[j]});
    winner = select(wins, V(j), winner);
  }
  if (settings.armijo) {
    const auto measurable = gap * steps[kTrials - 1] > noise(start_value);
    line.open = select(winner < 0.0 && measurable, V(1.0), V(0.0));
    return winner;
  }

  tighten(line, previous_best);
  SPFW_UNROLL
  for (int j = 0; j < kTrials; ++j) tighten(line, Probe<V>{steps[j], values[j]});
  if (round > 0) {
    const V enough = (start_value - line.best.value) * kLineAccuracy + noise(line.best.value);
    const auto settled = line.best.value - parabola_vertex(line).value <= enough;
    const auto hopeless = line.best.step == 0.0 && gap * line.right.step <= noise(start_value);
    line.open = select(settled || hopeless || line.best.step == 1.0, V(0.0), V(1.0));
  }
  return winner;
}

}  // namespace spfw::kernels
