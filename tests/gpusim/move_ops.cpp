// Instructions that move bits between registers, whatever their type.
#include "lanewise.h"

namespace gpusim {
namespace {

using U32 = std::uint32_t;
using U64 = std::uint64_t;

// mov.b64 d, {low, high}, with `offset` bits a part.
void pack(Warp& warp, const Instruction& step, Mask lanes) {
  Row whole{};
  for (int k = 0; k < step.elements; ++k) {
    const Row& part = warp.rows[step.in.at(k)];
    for (int lane = 0; lane < kWarpSize; ++lane) {
      whole[lane] |= (part[lane] & ((U64{1} << step.offset) - 1)) << k * step.offset;
    }
  }
  write_lanes(warp.rows[step.out[0]], whole, lanes);
}

void unpack(Warp& warp, const Instruction& step, Mask lanes) {
  Row rest = warp.rows[step.in[0]];
  for (int k = 0; k < step.elements; ++k) {
    write_lanes(warp.rows[step.out.at(k)], rest, lanes);
    for (U64& bits : rest) bits >>= step.offset;
  }
}

Handler address_conversion(Opcode& opcode, Instruction& step) {
  const bool to_space = opcode.take("to");
  const Space space = opcode.take("shared")  ? Space::kShared
                      : opcode.take("local") ? Space::kLocal
                      : opcode.take("param") ? Space::kParameter
                                             : Space::kGlobal;
  if (space == Space::kGlobal && !opcode.take("global") && !opcode.take("const")) return nullptr;
  step.offset = (to_space ? -1 : 1) * (static_cast<std::int64_t>(space) << kSpaceShift);
  return [](Warp& warp, const Instruction& shift, Mask lanes) {
    Row addresses = warp.rows[shift.in[0]];
    for (U64& address : addresses) address += shift.offset;
    write_lanes(warp.rows[shift.out[0]], addresses, lanes);
  };
}

U32 permute_bytes(U32 low, U32 high, U32 selectors) {
  U32 result = 0;
  for (int k = 0; k < 4; ++k, selectors >>= 4) {
    const auto byte = static_cast<std::uint8_t>((U64{high} << 32 | low) >> 8 * (selectors & 7));
    result |= U32{(selectors & 8) == 0 ? byte : (byte >> 7) * 0xFFU} << 8 * k;
  }
  return result;
}

}  // namespace

void write_lanes(Row& to, const Row& from, Mask lanes) {
  for (U64 lane = 0; lane < kWarpSize; ++lane) {
    const U64 active = -(U64{lanes} >> lane & 1);
    to[lane] = (from[lane] & active) | (to[lane] & ~active);
  }
}

Handler move_handler(Opcode& opcode, Instruction& instruction) {
  if (opcode.name == "mov") {
    if (instruction.elements == 1) return lanewise<U64, U64>([](U64 a) { return a; });
    instruction.offset = size_of_type(opcode.type()) * 8 / instruction.elements;
    return instruction.in[1] != kSinkRow ? pack : unpack;
  }
  if (opcode.name == "cvta") return address_conversion(opcode, instruction);
  if (opcode.name == "selp") {
    return lanewise<U64, U64, U64, U64>(
        [](U64 a, U64 b, U64 first) { return b ^ ((a ^ b) & -(first & 1)); });
  }
  instruction.unit = Unit::kInteger;
  if (opcode.name == "prmt") {
    return lanewise<U32, U32, U32, U32>([](U32 a, U32 b, U32 c) { return permute_bytes(a, b, c); });
  }
  if (opcode.name != "shf" || !opcode.take("wrap")) return nullptr;
  if (opcode.take("l")) {
    return lanewise<U32, U32, U32, U32>(
        [](U64 low, U64 high, U32 by) { return (high << 32 | low) << by % 32 >> 32; });
  }
  opcode.take("r");
  return lanewise<U32, U32, U32, U32>(
      [](U64 low, U64 high, U32 by) { return (high << 32 | low) >> by % 32; });
}

}  // namespace gpusim
