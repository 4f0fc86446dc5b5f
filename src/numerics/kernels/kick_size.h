// The size of a Gaussian kick of all the variables. The best kicks only just leave the basin, so it
// settles where about a third of their descents fall back.
#pragma once

#include "kernels/number.h"

namespace spfw::kernels {

// A descent has fallen back if it ends this near the best value, for that one's size.
inline constexpr double kSameValue = 1e-6;

template <class V, class Mask>
SPFW_INLINE V adapted_kick_scale(const V& scale, const Mask& fell_back, double most) {
  return clip(scale * select(fell_back, V(1.2), V(0.9)), V(1e-2), V(most));
}

// Each kick varies below that size, by a uniform number.
template <class V>
SPFW_INLINE V kick_variation(const V& uniform) {
  return exp(uniform * -1.5);
}

}  // namespace spfw::kernels
