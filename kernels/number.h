// The scalar number type of the kernels. Every step is a template over its number type V, which
// is `double` (reference and GPU) or a SIMD vector that overloads the same few functions.
// NVRTC compiles these headers too, so device code sees no standard library.
#pragma once

// SPFW_CALL marks a template that is too large, or too widely used, to inline.
#ifdef __CUDACC__
#define SPFW_INLINE __device__ __forceinline__
#define SPFW_CALL __device__ __noinline__
#define SPFW_INDEPENDENT _Pragma("unroll 1")
#define SPFW_UNROLL _Pragma("unroll")
#define SPFW_ROLLED _Pragma("unroll 1")
#else
#include <cmath>
#define SPFW_INLINE inline __attribute__((always_inline))
#define SPFW_CALL __attribute__((noinline))
#define SPFW_INDEPENDENT _Pragma("GCC ivdep")
#define SPFW_UNROLL
#define SPFW_ROLLED
#endif

namespace spfw::kernels {

using Size = long long;
using Word = unsigned int;

inline constexpr double kPi = 3.141592653589793;
inline constexpr double kEpsilon = 2.220446049250313e-16;
inline constexpr double kHuge = 1e150;  // Stands in for an infinite slope; its square is finite.

template <class V>
inline constexpr bool kIsSingle = false;

#ifdef __CUDACC__
// Overloads declared here hide CUDA's float and integer ones.
#define SPFW_DEVICE_MATH(name) \
  SPFW_INLINE double name(double x) { return ::name(x); }
SPFW_DEVICE_MATH(sqrt)
SPFW_DEVICE_MATH(exp)
SPFW_DEVICE_MATH(log)
SPFW_DEVICE_MATH(floor)
SPFW_DEVICE_MATH(cospi)
#undef SPFW_DEVICE_MATH
SPFW_INLINE double infinity() { return __longlong_as_double(0x7ff0000000000000LL); }
SPFW_INLINE double abs(double x) { return ::fabs(x); }
SPFW_INLINE double mul_add(double a, double b, double c) { return ::fma(a, b, c); }
SPFW_INLINE void sincospi(double x, double& sine, double& cosine) { ::sincospi(x, &sine, &cosine); }
#else
using std::abs;
using std::exp;
using std::floor;
using std::log;
using std::sqrt;
SPFW_INLINE double infinity() { return HUGE_VAL; }
SPFW_INLINE double mul_add(double a, double b, double c) { return a * b + c; }
SPFW_INLINE double cospi(double x) { return std::cos(kPi * x); }
SPFW_INLINE void sincospi(double x, double& sine, double& cosine) {
  sine = std::sin(kPi * x);
  cosine = std::cos(kPi * x);
}
#endif

SPFW_INLINE bool any(bool mask) { return mask; }
SPFW_INLINE double select(bool mask, double yes, double no) { return mask ? yes : no; }
SPFW_INLINE bool is_nan(double x) { return x != x; }
SPFW_INLINE bool is_finite(double x) { return abs(x) < infinity(); }

// Both give `b` when either argument is NaN.
SPFW_INLINE double min(double a, double b) { return a < b ? a : b; }
SPFW_INLINE double max(double a, double b) { return a > b ? a : b; }

// The result is within the bounds even when x is NaN.
template <class V>
SPFW_INLINE V clip(const V& x, const V& lower, const V& upper) {
  return min(max(x, lower), upper);
}

// Device code can take no reference to a constant of the host.
SPFW_INLINE double clip(double x, double lower, double upper) { return min(max(x, lower), upper); }

struct Sides {
  double low, high;
};

// A variable's bounds, with an open side cut off at the variable's own size from x.
SPFW_INLINE Sides sides_near(double x, double lower, double upper) {
  const double reach = max(1.0, abs(x));
  return {lower > -1e30 ? lower : x - reach, upper < 1e30 ? upper : x + reach};
}

// NaN becomes +infinity, so that it loses every comparison to a number.
template <class V>
SPFW_INLINE V comparable(const V& value) {
  return min(value, V(infinity()));
}

// NaN becomes 0 and an infinity becomes huge, so that a slope can be multiplied by 0.
template <class V>
SPFW_INLINE V tamed(const V& slope) {
  const V huge(kIsSingle<V> ? 1e18 : kHuge);
  return select(is_nan(slope), V(0.0), clip(slope, -huge, huge));
}

// Differences below this are rounding error in `value`.
template <class V>
SPFW_INLINE V noise(const V& value) {
  return min(abs(value), V(kIsSingle<V> ? 1e30 : kHuge)) * (kIsSingle<V> ? 0x1p-22 : 4 * kEpsilon);
}

}  // namespace spfw::kernels
