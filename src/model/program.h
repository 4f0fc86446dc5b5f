// Straight-line scalar programs: what a tape runs and what CUDA source is printed from.
#pragma once

#include <map>
#include <span>
#include <tuple>
#include <vector>

#include "model/op.h"

namespace spfw::detail {

// registers[target] = op(registers[a], registers[b]). For kInput, `a` numbers the input.
struct Instruction {
  Op op;
  int target;
  int a;
  int b;
  double constant;
};

struct Program {
  std::vector<Instruction> code;
  std::vector<int> outputs;  // Registers.
  int registers = 0;
};

// Builds programs from numbered values, sharing equal ones and folding constants.
class ProgramBuilder {
 public:
  using Value = int;

  Value input(int number);
  Value constant(double number);
  Value apply(Op op, Value a, Value b = -1);
  // A step of another program, other than an input, whose registers hold these values.
  Value repeat(const Instruction& step, std::span<const Value> registers);
  // The first output of another program.
  Value call(const Program& program, std::span<const Value> inputs);

  // The derivatives of `output` by each of `inputs`, by reverse-mode differentiation.
  std::vector<Value> gradient(Value output, std::span<const Value> inputs);

  [[nodiscard]] bool is_constant(Value value) const { return values_[value].op == Op::kConstant; }
  [[nodiscard]] bool is_leaf(Value value) const { return detail::is_leaf(values_[value].op); }
  [[nodiscard]] std::size_t size() const { return values_.size(); }
  // A copy to extract from, in which that value is read from an input and not computed.
  [[nodiscard]] ProgramBuilder given(Value value, int input) const;

  // The program that computes just these values, with registers reused.
  [[nodiscard]] Program extract(std::span<const Value> outputs) const;

 private:
  Value intern(Op op, Value a, Value b, double constant);
  Value with_constant_operand(Op op, Value a, double b);
  Value whole_power(Value base, int exponent);
  Value partial(Value result, bool by_second);

  std::vector<Instruction> values_;
  std::map<std::tuple<Op, Value, Value, std::uint64_t>, Value> known_;
};

}  // namespace spfw::detail
