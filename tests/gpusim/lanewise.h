// Makes a handler out of a function of one lane's operands.
#pragma once

#include <type_traits>
#include <utility>

#include "opcode.h"
#include "warp.h"

namespace gpusim {

template <class T>
T from_bits(std::uint64_t bits) {
  if constexpr (std::is_same_v<T, double>) {
    return std::bit_cast<double>(bits);
  } else if constexpr (std::is_same_v<T, float>) {
    return std::bit_cast<float>(static_cast<std::uint32_t>(bits));
  } else {
    return static_cast<T>(bits);
  }
}

template <class T>
std::uint64_t to_bits(T value) {
  if constexpr (std::is_same_v<T, double>) {
    return std::bit_cast<std::uint64_t>(value);
  } else if constexpr (std::is_same_v<T, float>) {
    return std::bit_cast<std::uint32_t>(value);
  } else {
    return static_cast<std::uint64_t>(value);
  }
}

// Copies the active lanes.
void write_lanes(Row& to, const Row& from, Mask lanes);

// The function runs on idle lanes too, so that the loop vectorises; it must not trap.
template <class Function, class Result, class... Operands, std::size_t... kIndex>
void run_lanewise(Warp& warp, const Instruction& step, Mask lanes,
                  std::index_sequence<kIndex...> /*operands*/) {
  const Row* operands[] = {&warp.rows[step.in[kIndex]]...};
  Row scratch;
  Row& result = lanes == ~Mask{0} ? warp.rows[step.out[0]] : scratch;
#pragma GCC ivdep
  for (int lane = 0; lane < kWarpSize; ++lane) {
    result[lane] = to_bits<Result>(Function()(from_bits<Operands>((*operands[kIndex])[lane])...));
  }
  if (lanes != ~Mask{0}) write_lanes(warp.rows[step.out[0]], scratch, lanes);
}

template <class Result, class... Operands, class Function>
Handler lanewise(Function /*stateless*/) {
  return [](Warp& warp, const Instruction& step, Mask lanes) {
    run_lanewise<Function, Result, Operands...>(warp, step, lanes,
                                                std::index_sequence_for<Operands...>());
  };
}

// Each calls `use` with a zero of the C++ type, or returns null if the PTX type is of another kind.
template <class Use>
Handler with_integer_type(std::string_view type, Use use) {
  if (type == "s16") return use(std::int16_t{});
  if (type == "s32") return use(std::int32_t{});
  if (type == "s64") return use(std::int64_t{});
  if (type == "u16" || type == "b16") return use(std::uint16_t{});
  if (type == "u32" || type == "b32" || type == "pred") return use(std::uint32_t{});
  if (type == "u64" || type == "b64") return use(std::uint64_t{});
  return nullptr;
}

template <class Use>
Handler with_float_type(std::string_view type, Use use) {
  return type == "f64" ? use(0.0) : type == "f32" ? use(0.0F) : nullptr;
}

}  // namespace gpusim
