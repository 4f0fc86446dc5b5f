// Floating-point instructions and conversions.
#include <cfenv>
#include <cmath>
#include <functional>
#include <limits>

#include "lanewise.h"

namespace gpusim {
namespace {

// `offset` holds the rounding mode.
void with_rounding(Warp& warp, const Instruction& step, Mask lanes) {
  std::fesetround(static_cast<int>(step.offset));
  step.inner(warp, step, lanes);
  std::fesetround(FE_TONEAREST);
}

Handler rounded(Opcode& opcode, Instruction& step, Handler handler) {
  opcode.take("rn");
  step.inner = handler;
  step.offset = opcode.take("rz")   ? FE_TOWARDZERO
                : opcode.take("rm") ? FE_DOWNWARD
                : opcode.take("rp") ? FE_UPWARD
                                    : FE_TONEAREST;
  return step.offset == FE_TONEAREST || handler == nullptr ? handler : with_rounding;
}

// The hardware's estimates of a double read and write only its upper word.
template <class T>
T coarse(T x) {
  if (std::abs(x) < std::numeric_limits<T>::min()) return std::copysign(T{0}, x);
  return std::is_same_v<T, double> && !std::isnan(x) ? from_bits<T>(to_bits(x) >> 32 << 32) : x;
}

template <class T>
Handler estimate(Opcode& opcode) {
  if (!opcode.take("ftz") && std::is_same_v<T, double>) {
    return opcode.name == "rsqrt" ? lanewise<T, T>([](T a) { return 1 / std::sqrt(a); }) : nullptr;
  }
  if (opcode.name == "rcp") return lanewise<T, T>([](T a) { return coarse(1 / coarse(a)); });
  if (opcode.name == "rsqrt")
    return lanewise<T, T>([](T a) { return coarse(1 / std::sqrt(coarse(a))); });
  if (opcode.name == "ex2") return lanewise<T, T>([](T a) { return coarse(std::exp2(a)); });
  if (opcode.name == "lg2") return lanewise<T, T>([](T a) { return std::log2(coarse(a)); });
  return nullptr;
}

template <class T>
Handler arithmetic(std::string_view name) {
  if (name == "add") return lanewise<T, T, T>(std::plus<>());
  if (name == "sub") return lanewise<T, T, T>(std::minus<>());
  if (name == "mul") return lanewise<T, T, T>(std::multiplies<>());
  if (name == "div") return lanewise<T, T, T>(std::divides<>());
  if (name == "fma") return lanewise<T, T, T, T>([](T a, T b, T c) { return std::fma(a, b, c); });
  if (name == "rcp") return lanewise<T, T>([](T a) { return 1 / a; });
  if (name == "sqrt") return lanewise<T, T>([](T a) { return std::sqrt(a); });
  if (name == "neg") return lanewise<T, T>(std::negate<>());
  if (name == "abs") return lanewise<T, T>([](T a) { return std::abs(a); });
  if (name == "min")
    return lanewise<T, T, T>([](T a, T b) { return a < b || std::isnan(b) ? a : b; });
  if (name == "max")
    return lanewise<T, T, T>([](T a, T b) { return a > b || std::isnan(b) ? a : b; });
  if (name == "copysign") return lanewise<T, T, T>([](T a, T b) { return std::copysign(b, a); });
  return nullptr;
}

template <class T>
Handler comparison(Opcode& opcode) {
  const auto test = [](auto function) { return lanewise<bool, T, T>(function); };
  if (opcode.take("eq")) return test([](T a, T b) { return a == b; });
  if (opcode.take("lt")) return test([](T a, T b) { return a < b; });
  if (opcode.take("le")) return test([](T a, T b) { return a <= b; });
  if (opcode.take("gt")) return test([](T a, T b) { return a > b; });
  if (opcode.take("ge")) return test([](T a, T b) { return a >= b; });
  if (opcode.take("ne")) return test([](T a, T b) { return std::islessgreater(a, b); });
  if (opcode.take("equ")) return test([](T a, T b) { return !std::islessgreater(a, b); });
  if (opcode.take("ltu")) return test([](T a, T b) { return !(a >= b); });
  if (opcode.take("leu")) return test([](T a, T b) { return !(a > b); });
  if (opcode.take("gtu")) return test([](T a, T b) { return !(a <= b); });
  if (opcode.take("geu")) return test([](T a, T b) { return !(a < b); });
  if (opcode.take("neu")) return test([](T a, T b) { return a != b; });
  if (opcode.take("num")) return test([](T a, T b) { return !std::isunordered(a, b); });
  if (opcode.take("nan")) return test([](T a, T b) { return std::isunordered(a, b); });
  return nullptr;
}

template <class To, class From>
To saturated(From whole) {
  using Limits = std::numeric_limits<To>;
  if constexpr (std::is_integral_v<To>) {
    if (std::isnan(whole)) return sizeof(To) == 8 ? static_cast<To>(1ULL << 63) : 0;
    if (whole >= static_cast<From>(Limits::max())) return Limits::max();
    if (whole <= static_cast<From>(Limits::min())) return Limits::min();
  }
  return static_cast<To>(whole);
}

template <class To, class From>
Handler conversion(Opcode& opcode, Instruction& step) {
  if constexpr (std::is_floating_point_v<From>) {
    if (opcode.take("rni"))
      return lanewise<To, From>([](From a) { return saturated<To>(std::nearbyint(a)); });
    if (opcode.take("rzi"))
      return lanewise<To, From>([](From a) { return saturated<To>(std::trunc(a)); });
    if (opcode.take("rmi"))
      return lanewise<To, From>([](From a) { return saturated<To>(std::floor(a)); });
    if (opcode.take("rpi"))
      return lanewise<To, From>([](From a) { return saturated<To>(std::ceil(a)); });
    if constexpr (std::is_same_v<To, From>) {
      if (opcode.take("sat"))
        return lanewise<To, From>([](From a) { return a > 0 ? std::min<From>(a, 1) : 0; });
    }
  }
  return rounded(opcode, step, lanewise<To, From>([](From a) { return static_cast<To>(a); }));
}

template <class Use>
Handler with_number_type(std::string_view type, Use use) {
  if (type == "u8") return use(std::uint8_t{});
  if (type == "s8") return use(std::int8_t{});
  return type[0] == 'f' ? with_float_type(type, use) : with_integer_type(type, use);
}

}  // namespace

Handler float_handler(Opcode& opcode, Instruction& instruction) {
  if (instruction.out[1] != kSinkRow) return nullptr;
  const auto names = [&](std::string_view type) {
    return std::ranges::count(opcode.types, type) > 0;
  };
  instruction.unit = names("f64") ? (opcode.name == "fma" ? Unit::kFp64Fma : Unit::kFp64)
                                  : (names("f32") ? Unit::kFp32 : Unit::kInteger);
  if (opcode.name == "cvt" && opcode.types.size() == 2) {
    return with_number_type(opcode.types[0], [&]<class To>(To) {
      return with_number_type(opcode.types[1], [&]<class From>(From) {
        return conversion<To, From>(opcode, instruction);
      });
    });
  }
  return with_float_type(opcode.type(), [&]<class T>(T) {
    if (opcode.name == "setp") return comparison<T>(opcode);
    if (opcode.take("approx")) return estimate<T>(opcode);
    return rounded(opcode, instruction, arithmetic<T>(opcode.name));
  });
}

}  // namespace gpusim
