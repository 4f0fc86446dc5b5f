// Elementary functions of Wide numbers. A lane's result never depends on the other lanes.
#pragma once

#include <hwy/contrib/math/math-inl.h>
#include <sleef.h>

#include <array>
#include <cfloat>

#include "cpu/simd/wide.h"

namespace spfw::detail::simd {

#if HWY_TARGET <= HWY_AVX3
#define SPFW_SLEEF(name) Sleef_##name##d8_u10avx512f
#elif HWY_TARGET == HWY_AVX2
#define SPFW_SLEEF(name) Sleef_##name##d4_u10avx2
#else
#define SPFW_SLEEF(name) Sleef_##name##d2_u10
#endif

#define SPFW_FROM_SLEEF(name, sleef_name)                                          \
  __attribute__((noinline)) inline Wide name(const Wide& a) {                      \
    Wide result;                                                                   \
    SPFW_EACH_PART result.part[p] = Vector{SPFW_SLEEF(sleef_name)(a.part[p].raw)}; \
    return result;                                                                 \
  }

// Highway's function is the faster, but holds only from `low` to `high`.
#define SPFW_FROM_HIGHWAY(name, highway_name, low, high)                          \
  SPFW_FROM_SLEEF(full_range_##name, name)                                        \
  __attribute__((noinline, flatten)) inline Wide name(const Wide& a) {            \
    Wide result;                                                                  \
    SPFW_EACH_PART result.part[p] = hn::highway_name(Tag(), a.part[p]);           \
    const WideMask outside = !(a >= (low) && a <= (high));                        \
    return any(outside) ? select(outside, full_range_##name(a), result) : result; \
  }

SPFW_FROM_HIGHWAY(sin, Sin, -39000.0, 39000.0)
SPFW_FROM_HIGHWAY(cos, Cos, -39000.0, 39000.0)
SPFW_FROM_HIGHWAY(exp, Exp, -700.0, 700.0)
SPFW_FROM_HIGHWAY(log, Log, DBL_MIN, DBL_MAX)
SPFW_FROM_SLEEF(log10, log10)
SPFW_FROM_SLEEF(tan, tan)
SPFW_FROM_SLEEF(asin, asin)
SPFW_FROM_SLEEF(acos, acos)
SPFW_FROM_SLEEF(atan, atan)
SPFW_FROM_SLEEF(sinh, sinh)
SPFW_FROM_SLEEF(cosh, cosh)
SPFW_FROM_SLEEF(tanh, tanh)
SPFW_FROM_SLEEF(asinh, asinh)
SPFW_FROM_SLEEF(acosh, acosh)
SPFW_FROM_SLEEF(atanh, atanh)

__attribute__((noinline)) inline Wide pow(const Wide& a, const Wide& b) {
  Wide result;
  SPFW_EACH_PART result.part[p] = Vector{SPFW_SLEEF(pow)(a.part[p].raw, b.part[p].raw)};
  return result;
}

// Highway has no sine or cosine of pi x, and SLEEF's cannot be inlined. With x = k + r for a whole
// k and |r| <= 1/2, they are (-1)^k times a short series in r.
struct HalfTurns {
  Wide r, r_squared, sign_bit;

  SPFW_INLINE explicit HalfTurns(const Wide& x) {
    // Adding this rounds to a whole number and leaves its parity in the lowest bit.
    const Wide rounder = 0x1.8p52;
    const Wide shifted = x + rounder;
    r = x - (shifted - rounder);
    r_squared = r * r;
    const hn::RebindToUnsigned<Tag> bits;
    SPFW_EACH_PART {
      sign_bit.part[p] = hn::BitCast(Tag(), hn::ShiftLeft<63>(hn::BitCast(bits, shifted.part[p])));
    }
  }

  template <std::size_t kTerms>
  [[nodiscard]] SPFW_INLINE Wide series(const std::array<double, kTerms>& coefficients) const {
    Wide total = coefficients[kTerms - 1];
#pragma GCC unroll 16
    for (int k = kTerms - 2; k >= 0; --k) total = mul_add(total, r_squared, coefficients[k]);
    SPFW_EACH_PART total.part[p] = hn::Xor(total.part[p], sign_bit.part[p]);
    return total;
  }

  // Chebyshev fits in r^2, within 4e-17 before rounding. The cosine's is exact at r = 0.
  [[nodiscard]] SPFW_INLINE Wide cosine() const {
    return series<9>({1.0, -4.934802200544679, 4.058712126416736, -1.3352627688518803,
                      0.2353306302721577, -0.02580689002587539, 0.001929562652479866,
                      -0.00010458286368326585, 4.166399462726949e-06});
  }
  [[nodiscard]] SPFW_INLINE Wide sine() const {
    return r * series<9>({3.141592653589793, -5.167712780049969, 2.5501640398773007,
                          -0.5992645293189447, 0.0821458865731029, -0.007370430505916944,
                          0.0004662998161898394, -2.1903497074626018e-05, 7.697826768224191e-07});
  }
};

// For |x| < 2^51.
SPFW_INLINE Wide cospi(const Wide& x) { return HalfTurns(x).cosine(); }

SPFW_INLINE void sincospi(const Wide& x, Wide& sine, Wide& cosine) {
  const HalfTurns turns(x);
  sine = turns.sine();
  cosine = turns.cosine();
}

}  // namespace spfw::detail::simd
