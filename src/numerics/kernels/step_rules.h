// What every quasi-Newton descent decides in the same way: whether to take a step, how to shorten
// it, and when to give up. V is a number, or a lane of them for each chain.
#pragma once

#include "kernels/line_search.h"

namespace spfw::kernels {

inline constexpr double kFirstStep = 0.01;  // Of a variable's range, so that it stays in the basin.
inline constexpr double kLeastBacktrack = 0.05;
inline constexpr double kGapMargin = 0.5;  // Of the tolerance, for the true gap's rounding.

// A trial x + s, where f has the gradient g at x.
template <class V>
struct TrialStep {
  V rise;   // f(x + s) - f(x)
  V slope;  // g . s

  // Armijo's condition. Where values are too close to tell, the slopes at both ends decide (Hager
  // and Zhang 2005): slope_rise() is (g(x + s) - g) . s. The slope may be infinite, as that of
  // sqrt(x) is at 0, so once a step has been shortened, any decrease will do.
  template <class SlopeRise>
  [[nodiscard]] SPFW_INLINE auto is_accepted(const V& rounding, bool is_shortened,
                                             SlopeRise slope_rise) const {
    constexpr double kMostSlopeRise = 1.9;  // On a parabola, 2 would end level with the start.
    return rise < min(slope * (is_shortened ? 0 : kArmijoSlope), -rounding) ||
           (rise <= rounding && slope_rise() < slope * -kMostSlopeRise);
  }

  // The part of it to try next: the least point of the parabola through its ends.
  [[nodiscard]] SPFW_INLINE V backtrack() const {
    return clip(slope * 0.5 / (slope - rise), V(kLeastBacktrack), V(0.5));
  }
};

// What a value's rounding error is a part of. One near 0 is often a difference.
template <class V>
SPFW_INLINE V magnitude_of(const V& value, double value_unit) {
  return clip(abs(value), V(0.1 * value_unit), V(kHuge));
}

// Steps that gain no more than this will not bring the value down to its rival's.
template <class V>
SPFW_INLINE V hopeless_gain(const V& value, const V& rival, double value_unit) {
  return (value - rival) * 1e-2 + magnitude_of(rival, value_unit) * 1e-8;
}

}  // namespace spfw::kernels
