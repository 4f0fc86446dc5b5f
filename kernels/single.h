// Single precision as a number type of the kernels. Unlike `float`, it is not widened by the double
// constants that the steps are written with.
#pragma once

#include "kernels/number.h"

namespace spfw::kernels {

struct Single {
  float value;

  Single() = default;
  template <class Number>
  // NOLINTNEXTLINE(google-explicit-constructor): lets `x * 2.0` compile.
  SPFW_INLINE Single(Number number) : value(static_cast<float>(number)) {}
  SPFW_INLINE explicit operator double() const { return value; }

#define SPFW_OPERATOR(Result, sign) \
  friend SPFW_INLINE Result operator sign(Single a, Single b) { return a.value sign b.value; }
  SPFW_OPERATOR(Single, +)
  SPFW_OPERATOR(Single, -)
  SPFW_OPERATOR(Single, *)
  SPFW_OPERATOR(Single, /)
  SPFW_OPERATOR(bool, <)
  SPFW_OPERATOR(bool, <=)
  SPFW_OPERATOR(bool, >)
  SPFW_OPERATOR(bool, >=)
  SPFW_OPERATOR(bool, ==)
#undef SPFW_OPERATOR
  friend SPFW_INLINE Single operator-(Single a) { return -a.value; }

  friend SPFW_INLINE Single select(bool mask, Single yes, Single no) {
    return mask ? yes.value : no.value;
  }
  // NOLINTNEXTLINE(misc-redundant-expression)
  friend SPFW_INLINE bool is_nan(Single x) { return x.value != x.value; }
  friend SPFW_INLINE Single min(Single a, Single b) { return select(a < b, a, b); }
  friend SPFW_INLINE Single max(Single a, Single b) { return select(a > b, a, b); }
  friend SPFW_INLINE Single abs(Single x) { return ::fabsf(x.value); }
  friend SPFW_INLINE Single sqrt(Single x) { return ::sqrtf(x.value); }
  friend SPFW_INLINE Single floor(Single x) { return ::floorf(x.value); }
  friend SPFW_INLINE Single log(Single x) { return ::logf(x.value); }

#ifdef __CUDACC__
  friend SPFW_INLINE Single mul_add(Single a, Single b, Single c) {
    return ::fmaf(a.value, b.value, c.value);
  }
  friend SPFW_INLINE Single exp(Single x) { return ::expf(x.value); }
  friend SPFW_INLINE Single cospi(Single x) { return ::cospif(x.value); }
  friend SPFW_INLINE void sincospi(Single x, Single& sine, Single& cosine) {
    ::sincospif(x.value, &sine.value, &cosine.value);
  }
#else
  friend SPFW_INLINE Single mul_add(Single a, Single b, Single c) { return a * b + c; }
  friend SPFW_INLINE Single cospi(Single x) { return ::cosf((x * kPi).value); }
  friend SPFW_INLINE void sincospi(Single x, Single& sine, Single& cosine) {
    sine = ::sinf((x * kPi).value);
    cosine = cospi(x);
  }
  friend inline Single pow(Single a, Single b) { return ::powf(a.value, b.value); }
  friend inline Single atan2(Single a, Single b) { return ::atan2f(a.value, b.value); }
  friend inline Single hypot(Single a, Single b) { return ::hypotf(a.value, b.value); }
#endif
};

template <>
inline constexpr bool kIsSingle<Single> = true;

}  // namespace spfw::kernels
