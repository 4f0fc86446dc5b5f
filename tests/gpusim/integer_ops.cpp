// Integer and logical instructions.
#include <functional>

#include "lanewise.h"

namespace gpusim {
namespace {

using U32 = std::uint32_t;
using U64 = std::uint64_t;
template <class T>
constexpr U32 kBits = sizeof(T) * 8;

// Holds a whole product of two T.
template <class T>
using Wider =
    std::conditional_t<sizeof(T) == 8,
                       std::conditional_t<std::is_signed_v<T>, __int128, unsigned __int128>,
                       std::conditional_t<std::is_signed_v<T>, std::int64_t, U64>>;

template <class T>
U64 product(T a, T b, bool high) {
  return high ? static_cast<U64>(static_cast<Wider<T>>(a) * b >> kBits<T>)
              : static_cast<U64>(a) * static_cast<U64>(b);
}

enum CarryMode { kCarryIn = 1, kCarryOut = 2, kSubtracts = 4, kMultiplies = 8, kHighHalf = 16 };

// add.cc, subc, madc.hi.cc and the like; `offset` holds the CarryMode.
template <class T>
void with_carry(Warp& warp, const Instruction& step, Mask lanes) {
  using Unsigned = std::make_unsigned_t<T>;
  const auto has = [&](CarryMode mode) { return (step.offset & mode) != 0; };
  for_each_lane(lanes, [&](int lane) {
    const auto in = [&](int k) { return from_bits<T>(warp.rows[step.in.at(k)][lane]); };
    const auto a =
        static_cast<Unsigned>(has(kMultiplies) ? product(in(0), in(1), has(kHighHalf)) : in(0));
    __int128 b = static_cast<Unsigned>(in(has(kMultiplies) ? 2 : 1));
    if (has(kCarryIn)) b += warp.rows[kCarryRow][lane];
    const __int128 total = has(kSubtracts) ? a - b : a + b;
    warp.rows[step.out[0]][lane] = static_cast<Unsigned>(total);
    if (has(kCarryOut)) warp.rows[kCarryRow][lane] = total >> kBits<T> != 0 ? 1 : 0;
  });
}

template <class T>
Handler carry_handler(Opcode& opcode, Instruction& step) {
  const bool carry_in = opcode.name == "addc" || opcode.name == "subc" || opcode.name == "madc";
  step.offset = (carry_in ? kCarryIn : 0) | (opcode.take("cc") ? kCarryOut : 0);
  if (step.offset == 0) return nullptr;
  if (opcode.name.starts_with("sub")) step.offset |= kSubtracts;
  if (opcode.name.starts_with("mad"))
    step.offset |= kMultiplies | (opcode.take("lo") ? 0 : kHighHalf);
  opcode.take("hi");
  return with_carry<T>;
}

template <class T>
Handler arithmetic(Opcode& opcode, Instruction& step) {
  const std::string_view name = opcode.name;
  if (name == "mul" || name == "mad") {
    if (name == "mul") step.in[2] = kZeroRow;
    if (opcode.take("lo"))
      return lanewise<T, U64, U64, U64>([](U64 a, U64 b, U64 c) { return a * b + c; });
    if (opcode.take("hi"))
      return lanewise<T, T, T, U64>([](T a, T b, U64 c) { return product(a, b, true) + c; });
    if (!opcode.take("wide")) return nullptr;
    return lanewise<U64, T, T, U64>([](T a, T b, U64 c) { return product(a, b, false) + c; });
  }
  if (name == "add") return lanewise<U64, U64, U64>(std::plus<>());
  if (name == "sub") return lanewise<U64, U64, U64>(std::minus<>());
  if (name == "neg") return lanewise<U64, U64>(std::negate<>());
  if (name == "abs") return lanewise<T, T>([](T a) { return a > 0 ? a : -static_cast<U64>(a); });
  if (name == "min") return lanewise<T, T, T>([](T a, T b) { return std::min(a, b); });
  if (name == "max") return lanewise<T, T, T>([](T a, T b) { return std::max(a, b); });
  if (name == "div")
    return lanewise<T, T, T>([](T a, T b) { return b == 0 ? ~T{} : static_cast<Wider<T>>(a) / b; });
  if (name == "rem")
    return lanewise<T, T, T>([](T a, T b) { return b == 0 ? a : static_cast<Wider<T>>(a) % b; });
  return nullptr;
}

U64 low_bits(U32 count) { return count >= 64 ? ~U64{0} : (U64{1} << count) - 1; }

template <class T>
Handler bit_fields(std::string_view name) {
  using Unsigned = std::make_unsigned_t<T>;
  if (name == "popc") return lanewise<U32, Unsigned>([](Unsigned a) { return std::popcount(a); });
  if (name == "clz") return lanewise<U32, Unsigned>([](Unsigned a) { return std::countl_zero(a); });
  if (name == "brev") {
    return lanewise<T, U64>([](U64 a) {
      U64 reversed = 0;
      for (U32 bit = 0; bit < kBits<T>; ++bit) reversed = reversed << 1 | (a >> bit & 1);
      return reversed;
    });
  }
  if (name == "bfe" && std::is_unsigned_v<T>) {
    return lanewise<T, T, std::uint8_t, std::uint8_t>(
        [](T a, U32 at, U32 length) { return at >= kBits<T> ? 0 : a >> at & low_bits(length); });
  }
  if (name != "bfi") return nullptr;
  return lanewise<T, U64, U64, std::uint8_t, std::uint8_t>([](U64 field, U64 into, U32 at,
                                                              U32 length) {
    return at >= kBits<T> ? into
                          : (into & ~(low_bits(length) << at)) | (field & low_bits(length)) << at;
  });
}

template <class T>
Handler logic(std::string_view name) {
  // A predicate is the lowest bit of its row, so these serve for predicates too.
  if (name == "and") return lanewise<U64, U64, U64>(std::bit_and<>());
  if (name == "or") return lanewise<U64, U64, U64>(std::bit_or<>());
  if (name == "xor") return lanewise<U64, U64, U64>(std::bit_xor<>());
  if (name == "not") return lanewise<U64, U64>(std::bit_not<>());
  if (name == "shl")
    return lanewise<U64, U64, U32>([](U64 a, U32 by) { return by < kBits<T> ? a << by : 0; });
  if (name != "shr") return bit_fields<T>(name);
  return lanewise<T, T, U32>(
      [](T a, U32 by) { return by < kBits<T> ? a >> by : a >> (kBits<T> - 1) >> 1; });
}

template <class T>
Handler comparison(Opcode& opcode) {
  if (opcode.take("eq")) return lanewise<bool, T, T>(std::equal_to<>());
  if (opcode.take("ne")) return lanewise<bool, T, T>(std::not_equal_to<>());
  if (opcode.take("lt")) return lanewise<bool, T, T>(std::less<>());
  if (opcode.take("le")) return lanewise<bool, T, T>(std::less_equal<>());
  if (opcode.take("gt")) return lanewise<bool, T, T>(std::greater<>());
  if (opcode.take("ge")) return lanewise<bool, T, T>(std::greater_equal<>());
  return nullptr;
}

}  // namespace

Handler integer_handler(Opcode& opcode, Instruction& instruction) {
  if (instruction.out[1] != kSinkRow) return nullptr;
  instruction.unit = Unit::kInteger;
  return with_integer_type(opcode.type(), [&]<class T>(T) {
    if (opcode.name == "setp") return comparison<T>(opcode);
    if (const Handler handler = carry_handler<T>(opcode, instruction)) return handler;
    if (const Handler handler = arithmetic<T>(opcode, instruction)) return handler;
    return logic<T>(opcode.name);
  });
}

}  // namespace gpusim
