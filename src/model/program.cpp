#include "model/program.h"

#include <algorithm>
#include <bit>
#include <cmath>

namespace spfw::detail {

using Value = ProgramBuilder::Value;

Value ProgramBuilder::intern(Op op, Value a, Value b, double constant) {
  const auto [entry, is_new] = known_.try_emplace(
      {op, a, b, std::bit_cast<std::uint64_t>(constant)}, static_cast<Value>(values_.size()));
  if (is_new) values_.push_back({op, entry->second, a, b, constant});
  return entry->second;
}

Value ProgramBuilder::input(int number) { return intern(Op::kInput, number, -1, 0); }

Value ProgramBuilder::constant(double number) { return intern(Op::kConstant, -1, -1, number); }

Value ProgramBuilder::whole_power(Value base, int exponent) {
  if (exponent == 0) return constant(1);
  if (exponent == 1) return base;
  const Value root = whole_power(base, exponent / 2);
  const Value square = apply(Op::kMultiply, root, root);
  return exponent % 2 == 0 ? square : apply(Op::kMultiply, square, base);
}

// op(a, b) for a number b, or -1 if it has no cheaper form.
Value ProgramBuilder::with_constant_operand(Op op, Value a, double b) {
  constexpr double kLargestUnrolledPower = 64;
  switch (op) {
    case Op::kSubtract: return with_constant_operand(Op::kAdd, a, -b);
    case Op::kAdd: return b == 0 ? a : intern(Op::kOffset, a, -1, b);
    case Op::kMultiply:
      // Chains of factors come from differentiation; joining them changes only the rounding.
      if (const double both = values_[a].constant * b;
          values_[a].op == Op::kScale && std::isnormal(both)) {
        return with_constant_operand(op, values_[a].a, both);
      }
      return b == 1 ? a : intern(Op::kScale, a, -1, b);
    case Op::kPower:
      if (b == 0.5) return apply(Op::kSqrt, a);
      if (b != std::floor(b) || std::abs(b) > kLargestUnrolledPower) return -1;
      if (b >= 0) return whole_power(a, static_cast<int>(b));
      return apply(Op::kDivide, constant(1), whole_power(a, static_cast<int>(-b)));
    default: return -1;
  }
}

Value ProgramBuilder::apply(Op op, Value a, Value b) {
  const bool binary = is_binary(op);
  if (is_constant(a) && (!binary || is_constant(b))) {
    return constant(compute(op, values_[a].constant, binary ? values_[b].constant : 0));
  }
  if (op == Op::kNegate) return with_constant_operand(Op::kMultiply, a, -1);
  if (op == Op::kAdd && a == b) return with_constant_operand(Op::kMultiply, a, 2);
  if ((op == Op::kAdd || op == Op::kMultiply) && (is_constant(a) || (a > b && !is_constant(b)))) {
    std::swap(a, b);
  }
  if (binary && is_constant(b)) {
    if (const Value cheap = with_constant_operand(op, a, values_[b].constant); cheap >= 0) {
      return cheap;
    }
  }
  return intern(op, a, binary ? b : -1, 0);
}

Value ProgramBuilder::repeat(const Instruction& step, std::span<const Value> registers) {
  if (step.op == Op::kConstant) return constant(step.constant);
  if (step.op == Op::kScale || step.op == Op::kOffset)
    return apply(step.op == Op::kScale ? Op::kMultiply : Op::kAdd, registers[step.a],
                 constant(step.constant));
  return apply(step.op, registers[step.a], step.b < 0 ? -1 : registers[step.b]);
}

Value ProgramBuilder::call(const Program& program, std::span<const Value> inputs) {
  std::vector<Value> registers(program.registers);
  for (const Instruction& step : program.code)
    registers[step.target] = step.op == Op::kInput ? inputs[step.a] : repeat(step, registers);
  return registers[program.outputs[0]];
}

ProgramBuilder ProgramBuilder::given(Value value, int input) const {
  ProgramBuilder copy;
  copy.values_ = values_;
  copy.values_[value] = {Op::kInput, value, input, -1, 0};
  return copy;
}

Program ProgramBuilder::extract(std::span<const Value> outputs) const {
  constexpr int kUnused = -1;
  const int count = static_cast<int>(values_.size());
  std::vector<int> last_use(count, kUnused);
  for (const Value output : outputs) last_use[output] = count;
  for (Value value = count - 1; value >= 0; --value) {
    const Instruction& step = values_[value];
    if (last_use[value] == kUnused || detail::is_leaf(step.op)) continue;
    last_use[step.a] = std::max(last_use[step.a], value);
    if (step.b >= 0) last_use[step.b] = std::max(last_use[step.b], value);
  }

  Program program;
  std::vector<int> register_of(count, kUnused);
  std::vector<int> free_registers;
  const auto read = [&](Value operand, Value reader) {
    if (last_use[operand] == reader) {
      free_registers.push_back(register_of[operand]);
      last_use[operand] = kUnused;
    }
    return register_of[operand];
  };
  for (Value value = 0; value < count; ++value) {
    if (last_use[value] == kUnused) continue;
    Instruction step = values_[value];
    if (!detail::is_leaf(step.op)) step.a = read(step.a, value);
    if (step.b >= 0) step.b = read(step.b, value);
    if (free_registers.empty()) free_registers.push_back(program.registers++);
    step.target = register_of[value] = free_registers.back();
    free_registers.pop_back();
    program.code.push_back(step);
  }
  for (const Value output : outputs) program.outputs.push_back(register_of[output]);
  return program;
}

}  // namespace spfw::detail
