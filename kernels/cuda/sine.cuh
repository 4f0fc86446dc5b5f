// A model's sine and cosine. CUDA's own call a slow path for large arguments, for which every
// caller keeps a stack and spills registers. These need none, and are as exact up to 1e15; beyond
// that, neighbouring numbers are no longer on the same wave.
#pragma once

#include "kernels/sine_series.h"

namespace spfw::kernels {

// x = (k + r) pi, for a whole k and |r| <= 1/2.
struct HalfTurns {
  double r;
  bool odd;

  SPFW_INLINE explicit HalfTurns(double x) {
    // Adding this rounds to a whole number and leaves its parity in the lowest bit.
    constexpr double kRounder = 0x1.8p52;
    const double shifted = mul_add(x, 1 / kPi, kRounder);
    const double k = shifted - kRounder;
    r = mul_add(k, -kRestOfPi, mul_add(k, -kPi, x)) * (1 / kPi);
    r = abs(r) > 0.6 ? 0 : r;  // Only far beyond 1e15, where the series must still be bounded.
    odd = (__double2loint(shifted) & 1) != 0;
  }

  [[nodiscard]] SPFW_INLINE double with_sign(double number) const {
    return __longlong_as_double(__double_as_longlong(number) ^ (odd ? 1ULL << 63 : 0));
  }
};

SPFW_INLINE double sine_of(double x) {
  const HalfTurns turns(x);
  return turns.with_sign(turns.r * sine_series(turns.r * turns.r));
}

SPFW_INLINE double cosine_of(double x) {
  const HalfTurns turns(x);
  return turns.with_sign(cosine_series(turns.r * turns.r));
}

SPFW_INLINE float sine_of(float x) { return ::sinf(x); }
SPFW_INLINE float cosine_of(float x) { return ::cosf(x); }

}  // namespace spfw::kernels
