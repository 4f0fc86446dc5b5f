// The descent of each trial of a patch: a few steps in the metric of the present point.
#pragma once

#include "engines/patches/kernels/kicks.h"

namespace spfw::kernels {

template <class V, class Real, class Terms>
class PatchTrials : public PatchKicks<V, Real, Terms> {
  using Base = PatchKicks<V, Real, Terms>;
  using Point = PatchPoint<V>;

 public:
  using Base::Base;

  // The first step is `stride` times Newton's. If it `snaps`, a step toward a kink follows each.
  SPFW_INLINE void descend(Point& point, V stride, const V& longest, int steps, bool snaps,
                           V* least_parts) const {
    Point next;
    Base::template evaluate<TermProgram::kFast>(point, least_parts, nullptr);
    SPFW_ROLLED
    for (int step = 0; step < (snaps ? 2 * steps : steps); ++step) {
      const bool seeks_kink = snaps && step % 2 == 1;
      V taken = stride;
      if (seeks_kink) {
        step_to_kink(point.x, next.x);
      } else {
        taken = step_downhill(point, stride, longest, next.x);
      }
      const V factor = judge(point, next, least_parts);
      if (!seeks_kink) stride = taken * factor;
    }
  }

 private:
  using Base::inside;
  using Base::numbers_;
  using Base::patch_;
  using Base::problem_;

  // At most `longest`, relative to the reach. Returns the stride that was taken.
  SPFW_INLINE V step_downhill(const Point& from, const V& stride, const V& longest, V* to) const {
    const auto is_held = [&](int j) {
      return (from.x[j] <= numbers_.lower[j] && from.slopes[j] > 0.0) ||
             (from.x[j] >= numbers_.upper[j] && from.slopes[j] < 0.0);
    };
    V slopes[Patch::kMost];
    for (int j = 0; j < patch_.size; ++j) slopes[j] = select(is_held(j), V(0.0), from.slopes[j]);
    V length(0.0);
    for (int j = 0; j < patch_.size; ++j) {
      to[j] = select(is_held(j), V(0.0), -Base::times_inverse(j, slopes));
      length = max(abs(to[j]) * numbers_.per_reach[j], length);
    }
    const V taken = min(longest / length, stride);
    for (int j = 0; j < patch_.size; ++j) to[j] = inside(j, mul_add(taken, to[j], from.x[j]));
    return taken;
  }

  // A Newton step toward the nearest kink that the point is not on already.
  SPFW_CALL void step_to_kink(const V* from, V* to) const {
    V nearest(infinity());
    for (int j = 0; j < patch_.size; ++j) to[j] = from[j];
    patch_.for_each_term(problem_, [&](int t, const Patch::Term& term) {
      const TermGroup& group = problem_.groups[term.group];
      if (!group.has_kinks) return;
      V out[1 + patching::kMaxInputs];
      Base::template run<TermProgram::kKink>(t, term, from, out);
      V normal[Patch::kMost];
      for (int j = 0; j < patch_.size; ++j) normal[j] = V(0.0);
      for (int k = 0; k < group.inputs; ++k) {
        if (const int j = term.slot(k); j >= 0) normal[j] = normal[j] + out[1 + k];
      }
      V steepness(0.0);
      V rounding(0.0);
      for (int j = 0; j < patch_.size; ++j) {
        steepness = mul_add(normal[j], normal[j], steepness);
        rounding = rounding + noise(normal[j] * from[j]);
      }
      const V part = out[0] / steepness;
      const auto is_nearer = part * out[0] < nearest && abs(out[0]) > rounding;
      nearest = select(is_nearer, part * out[0], nearest);
      for (int j = 0; j < patch_.size; ++j)
        to[j] = select(is_nearer, inside(j, from[j] - part * normal[j]), to[j]);
    });
  }

  // Moves to `next` where that is lower. Returns what the stride should be multiplied by: the
  // parabola's minimum, from two slopes if the step was taken and from two values if not.
  SPFW_INLINE V judge(Point& point, Point& next, V* least_parts) const {
    Base::template evaluate<TermProgram::kFast>(next, least_parts, nullptr);
    const auto lower = next.value < point.value;
    V slope(0.0);
    V next_slope(0.0);
    for (int j = 0; j < patch_.size; ++j) {
      const V step = next.x[j] - point.x[j];
      slope = mul_add(step, point.slopes[j], slope);
      next_slope = mul_add(step, next.slopes[j], next_slope);
      point.x[j] = select(lower, next.x[j], point.x[j]);
      point.slopes[j] = select(lower, next.slopes[j], point.slopes[j]);
    }
    const V part =
        slope / select(lower, slope - next_slope, (slope + point.value - next.value) * 2.0);
    point.value = select(lower, next.value, point.value);
    return select(lower && next_slope <= slope, V(patching::kMostRescale),
                  clip(part, V(0.5 / patching::kMostRescale), V(patching::kMostRescale)));
  }
};

}  // namespace spfw::kernels
