// A model's sine and cosine. CUDA's own call a slow path for large arguments, for which every
// caller keeps a stack and spills registers. These need none, and are as exact up to 1e15; beyond
// that, neighbouring numbers are no longer on the same wave.
#pragma once

#include "kernels/number.h"

namespace spfw::kernels {

struct Angle {
  double sine, cosine;

  SPFW_INLINE explicit Angle(double radians) {
    constexpr double kRestOfPi = 1.2246467991473532e-16;
    const double half_turns = ::rint(radians * (1 / kPi));
    const double rest = mul_add(half_turns, -kRestOfPi, mul_add(half_turns, -kPi, radians));
    sincospi(rest * (1 / kPi), sine, cosine);
    if (half_turns != 2 * floor(0.5 * half_turns)) {
      sine = -sine;
      cosine = -cosine;
    }
  }
};

SPFW_INLINE double sine_of(double x) { return Angle(x).sine; }
SPFW_INLINE double cosine_of(double x) { return Angle(x).cosine; }
SPFW_INLINE float sine_of(float x) { return ::sinf(x); }
SPFW_INLINE float cosine_of(float x) { return ::cosf(x); }

}  // namespace spfw::kernels
