// The SIMD number type of the kernels: a few vectors side by side, so that long dependent chains
// of arithmetic overlap and a tape's dispatch is paid once for many numbers.
#pragma once

#include <hwy/highway.h>

#include "kernels/number.h"

namespace spfw::detail::simd {

namespace hn = hwy::HWY_NAMESPACE;

using Tag = hn::ScalableTag<double>;
using Vector = hn::Vec<Tag>;
inline constexpr int kParts = 4;
inline constexpr int kPartLanes = hn::MaxLanes(Tag());
inline constexpr int kLanes = kParts * kPartLanes;

#define SPFW_EACH_PART _Pragma("GCC unroll 4") for (int p = 0; p < kParts; ++p)

struct Wide {
  Vector part[kParts];

  Wide() = default;
  SPFW_INLINE Wide(double number) {  // NOLINT(google-explicit-constructor): lets `x * 2.0` compile.
    SPFW_EACH_PART part[p] = hn::Set(Tag(), number);
  }
  // Written out, because the compiler would otherwise copy in narrower pieces.
  SPFW_INLINE Wide(const Wide& other) { SPFW_EACH_PART part[p] = other.part[p]; }
  SPFW_INLINE Wide& operator=(const Wide& other) {  // NOLINT(bugprone-unhandled-self-assignment)
    SPFW_EACH_PART part[p] = other.part[p];
    return *this;
  }

  static SPFW_INLINE Wide load(const double* numbers) {
    Wide result;
    SPFW_EACH_PART result.part[p] = hn::LoadU(Tag(), numbers + p * kPartLanes);
    return result;
  }

  // first, first + 1, ...
  static SPFW_INLINE Wide counting_from(double first) {
    Wide result;
    SPFW_EACH_PART result.part[p] = hn::Iota(Tag(), p * kPartLanes) + hn::Set(Tag(), first);
    return result;
  }

  SPFW_INLINE void store(double* numbers) const {
    SPFW_EACH_PART hn::StoreU(part[p], Tag(), numbers + p * kPartLanes);
  }
};

struct WideMask {
  hn::Mask<Tag> part[kParts];
};

#define SPFW_LANEWISE(Result, signature, expression) \
  SPFW_INLINE Result signature {                     \
    Result result;                                   \
    SPFW_EACH_PART result.part[p] = (expression);    \
    return result;                                   \
  }
#define SPFW_BINARY(Result, name, Operand, function) \
  SPFW_LANEWISE(Result, name(const Operand& a, const Operand& b), function(a.part[p], b.part[p]))

SPFW_BINARY(Wide, operator+, Wide, hn::Add)
SPFW_BINARY(Wide, operator-, Wide, hn::Sub)
SPFW_BINARY(Wide, operator*, Wide, hn::Mul)
SPFW_BINARY(Wide, operator/, Wide, hn::Div)
SPFW_BINARY(WideMask, operator<, Wide, hn::Lt)
SPFW_BINARY(WideMask, operator<=, Wide, hn::Le)
SPFW_BINARY(WideMask, operator>, Wide, hn::Gt)
SPFW_BINARY(WideMask, operator>=, Wide, hn::Ge)
SPFW_BINARY(WideMask, operator==, Wide, hn::Eq)
SPFW_BINARY(WideMask, operator&&, WideMask, hn::And)
SPFW_BINARY(WideMask, operator||, WideMask, hn::Or)
SPFW_LANEWISE(WideMask, operator!(const WideMask& a), hn::Not(a.part[p]))
SPFW_LANEWISE(WideMask, is_nan(const Wide& a), hn::IsNaN(a.part[p]))
SPFW_LANEWISE(Wide, operator-(const Wide& a), hn::Neg(a.part[p]))
SPFW_LANEWISE(Wide, abs(const Wide& a), hn::Abs(a.part[p]))
SPFW_LANEWISE(Wide, sqrt(const Wide& a), hn::Sqrt(a.part[p]))
SPFW_LANEWISE(Wide, floor(const Wide& a), hn::Floor(a.part[p]))
SPFW_LANEWISE(Wide, mul_add(const Wide& a, const Wide& b, const Wide& c),
              hn::MulAdd(a.part[p], b.part[p], c.part[p]))
SPFW_LANEWISE(Wide, select(const WideMask& mask, const Wide& yes, const Wide& no),
              hn::IfThenElse(mask.part[p], yes.part[p], no.part[p]))

// As for numbers, both give `b` when either argument is NaN. x86 does so by itself.
#if HWY_ARCH_X86
SPFW_BINARY(Wide, min, Wide, hn::Min)
SPFW_BINARY(Wide, max, Wide, hn::Max)
#else
SPFW_INLINE Wide min(const Wide& a, const Wide& b) { return select(a < b, a, b); }
SPFW_INLINE Wide max(const Wide& a, const Wide& b) { return select(a > b, a, b); }
#endif

SPFW_INLINE bool any(const WideMask& mask) {
  return !hn::AllFalse(
      Tag(), hn::Or(hn::Or(mask.part[0], mask.part[1]), hn::Or(mask.part[2], mask.part[3])));
}

SPFW_INLINE double sum_of_lanes(const Wide& a) {
  return hn::GetLane(hn::SumOfLanes(Tag(), (a.part[0] + a.part[1]) + (a.part[2] + a.part[3])));
}

}  // namespace spfw::detail::simd
