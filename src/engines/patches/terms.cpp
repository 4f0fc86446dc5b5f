#include "engines/patches/terms.h"

#include <algorithm>
#include <list>
#include <map>
#include <set>

#include "compile/element_writer.h"
#include "model/linear_expansion.h"
#include "system/checksum.h"
#include "system/stop_signal.h"

namespace spfw::detail {
namespace {

using Value = ProgramBuilder::Value;
using namespace kernels::patching;

// A long sum of its own is cheaper to keep up to date than a term that reads it all.
constexpr FormulaLimits kLimitsOfTerm{
    .longest_sum = 64, .longest_lone_sum = 8, .variables = kMaxInputs, .nodes = 4000};

// The place of an item in a list, to which it is added if it is new.
template <class Item>
int place_in(std::vector<Item>& list, Item item) {
  const auto found = std::find(list.begin(), list.end(), item);
  if (found != list.end()) return static_cast<int>(found - list.begin());
  list.push_back(std::move(item));
  return static_cast<int>(list.size()) - 1;
}

// Checksums of the linear forms that it is a function of, whatever their factors and offsets.
std::set<std::uint32_t> linear_forms(const ElementFormula& formula) {
  struct Held {
    int degree = 0;  // 2 for any above 1.
    std::uint32_t checksum = 0;
    std::uint32_t form = 0;
  };
  const auto& [program, variables, columns] = formula;
  std::set<std::uint32_t> forms;
  std::vector<Held> held(program.registers);
  for (const Instruction& step : program.code) {
    const Held a = is_leaf(step.op) ? Held() : held[step.a];
    const Held b = step.b < 0 ? Held() : held[step.b];
    const bool is_variable = step.op == Op::kInput && step.a < std::ssize(variables);
    const bool adds = step.op == Op::kAdd || step.op == Op::kSubtract || step.op == Op::kOffset;
    const bool scales = step.op == Op::kScale || step.op == Op::kMultiply;
    Held& result = held[step.target];
    const int degree = is_variable ? 1 : a.degree + b.degree;
    result.degree = adds ? std::max(a.degree, b.degree)
                         : std::min(2, scales || is_leaf(step.op) ? degree : 2 * degree);
    const std::array<double, 4> numbers{static_cast<double>(step.op), step.constant,
                                        static_cast<double>(a.checksum),
                                        static_cast<double>(b.checksum)};
    result.checksum = step.op != Op::kInput ? crc_of(numbers)
                      : is_variable         ? crc_of(variables[step.a])
                                            : crc_of(columns[step.a - variables.size()]);
    result.form = a.degree + b.degree == 1 ? a.form + b.form : (degree > 0 ? result.checksum : 0);
    for (const Held& operand : {a, b}) {
      if (result.degree == 2 && operand.degree == 1) forms.insert(operand.form);
    }
  }
  return forms;
}

// |u|^p has a slope everywhere if p > 1.
bool is_raised(const Program& program, const Instruction& size) {
  const Instruction* const end = program.code.data() + program.code.size();
  std::vector<double> constants(program.registers);
  bool is_read = false;
  for (const Instruction* step = program.code.data(); step != end; ++step) {
    if (step > &size && !is_leaf(step->op) && (step->a == size.target || step->b == size.target)) {
      is_read = (step->op == Op::kPower && constants[step->b] > 1) ||
                (step->op == Op::kMultiply && step->a == step->b);
      if (!is_read) return false;
    }
    if (step > &size && step->target == size.target) break;
    constants[step->target] = step->op == Op::kConstant ? step->constant : 0;
  }
  return is_read;
}

// Terms that are functions of the same things, element by element, added up. Others stay apart, so
// that a patch computes only what reads it, and can tell which of them is high.
struct Group {
  int sum;
  std::set<std::uint32_t> forms;
  std::vector<std::vector<int>> variables;
  std::vector<std::vector<double>> columns;
  ProgramBuilder builder;
  Value total = builder.constant(0);
  std::vector<Value> kinks;

  [[nodiscard]] bool reads_just(const ElementFormula& formula) const {
    return std::ranges::is_permutation(variables, formula.variables);
  }

  void add(ElementFormula formula, std::vector<double> weights) {
    std::vector<int> inputs;
    for (auto& each : formula.variables) inputs.push_back(place_in(variables, std::move(each)));
    for (auto& each : formula.columns)
      inputs.push_back(kMaxInputs + place_in(columns, std::move(each)));
    // A term that reads no variable is still counted, as one of the first.
    if (variables.empty()) variables.emplace_back(weights.size(), 0);
    std::vector<Value> held(formula.program.registers);
    for (const Instruction& step : formula.program.code) {
      const auto [op, target, a, b, constant] = step;
      const Value kink = op == Op::kAbs ? (is_raised(formula.program, step) ? -1 : held[a])
                         : op == Op::kMin || op == Op::kMax
                             ? builder.apply(Op::kSubtract, held[a], held[b])
                             : -1;
      switch (op) {
        case Op::kInput: held[target] = builder.input(inputs[a]); break;
        case Op::kDivide:  // Its derivative needs the inverse anyway, and dividing is slow.
          held[target] = builder.apply(Op::kMultiply, held[a],
                                       builder.apply(Op::kDivide, builder.constant(1), held[b]));
          break;
        default: held[target] = builder.repeat(step, held);
      }
      if (kink < 0) continue;
      place_in(kinks, kink);
      if (variables.size() == 1) continue;
      const Value part = builder.constant(op == Op::kAbs ? 1 : (op == Op::kMax ? 0.5 : -0.5));
      held[target] = builder.apply(Op::kAdd, held[target],
                                   builder.apply(Op::kMultiply, part, rounding_of(kink)));
    }
    const Value weight = std::ranges::count(weights, weights[0]) == std::ssize(weights)
                             ? builder.constant(weights[0])
                             : builder.input(kMaxInputs + place_in(columns, std::move(weights)));
    total = builder.apply(Op::kAdd, total,
                          builder.apply(Op::kMultiply, weight, held[formula.program.outputs[0]]));
  }

  std::vector<Value> with_partials(Value value) {
    std::vector<Value> inputs;
    for (int k = 0; k < std::ssize(variables); ++k) inputs.push_back(builder.input(k));
    std::vector<Value> outputs = builder.gradient(value, inputs);
    outputs.insert(outputs.begin(), value);
    return outputs;
  }

  Value steepness_of(Value kink) {
    const std::vector<Value> outputs = with_partials(kink);
    Value total = builder.constant(0);
    for (const Value partial : std::span(outputs).subspan(1))
      total = builder.apply(Op::kAdd, total, builder.apply(Op::kAbs, partial));
    return total;
  }

  // sqrt(u^2 + e^2) - |u|, for the e that u changes by over the smoothing length. It is written so
  // that it vanishes, with its slope, for no smoothing and for an infinite u.
  Value rounding_of(Value u) {
    const auto square = [&](Value a) { return builder.apply(Op::kMultiply, a, a); };
    const auto plus = [&](Value a, Value b) { return builder.apply(Op::kAdd, a, b); };
    const Value width =
        square(builder.apply(Op::kMultiply, builder.input(kSmoothingInput), steepness_of(u)));
    const Value root =
        builder.apply(Op::kSqrt, plus(plus(square(u), width), builder.constant(1e-300)));
    return builder.apply(Op::kDivide, width, plus(root, builder.apply(Op::kAbs, u)));
  }

  // Of the kinks, the one at the least distance by a linear estimate.
  Program nearest_kink() {
    std::vector<Value> nearest;
    Value least = -1;
    for (const Value kink : kinks) {
      std::vector<Value> outputs = with_partials(kink);
      const Value distance =
          builder.apply(Op::kDivide, builder.apply(Op::kAbs, kink), steepness_of(kink));
      const auto choose = [&](Value own, Value other) {
        const Value wins = builder.apply(Op::kLess, distance, least);
        const Value loses = builder.apply(Op::kSubtract, builder.constant(1), wins);
        return builder.apply(Op::kAdd, builder.apply(Op::kGate, wins, own),
                             builder.apply(Op::kGate, loses, other));
      };
      if (least >= 0) std::ranges::transform(outputs, nearest, outputs.begin(), choose);
      nearest = std::move(outputs);
      least = least >= 0 ? choose(distance, least) : distance;
    }
    return builder.extract(nearest);
  }
};

class Finder {
 public:
  explicit Finder(Index n) : variables_(make_variables(n)) {}

  std::optional<TermSums> find(const NodePtr& objective, std::vector<int> modelled) {
    const std::optional<Value> value = add_sum(objective, /*may_nest=*/true);
    if (!value || groups_.empty()) return std::nullopt;
    if (!modelled.empty()) add_parabolas(std::move(modelled));
    TermSums result{.sum_count = static_cast<int>(sums_.size())};
    std::vector<Value> outputs = outer_.gradient(*value, sums_);
    outputs.insert(outputs.begin(), *value);
    result.outer = outer_.extract(outputs);
    for (; !groups_.empty(); groups_.pop_front()) {
      Group& group = groups_.front();
      const Index count = std::ssize(group.variables[0]);
      if (std::ssize(result.sources) + std::ssize(group.variables) * count > kMaxEntries)
        return std::nullopt;
      result.groups.push_back({static_cast<int>(count), static_cast<int>(group.variables.size()),
                               group.sum, !group.kinks.empty(), result.term_count,
                               static_cast<int>(result.sources.size()), std::ssize(result.data)});
      result.term_count += static_cast<int>(count);
      result.programs.push_back(
          {group.builder.extract(group.with_partials(group.total)), group.nearest_kink()});
      for (const auto& each : group.variables)
        result.sources.insert(result.sources.end(), each.begin(), each.end());
      for (const auto& each : group.columns)
        result.data.insert(result.data.end(), each.begin(), each.end());
    }
    return result;
  }

 private:
  // Makes the number a sum of terms, and returns it as the outer function sees it.
  std::optional<Value> add_sum(const NodePtr& number, bool may_nest) {
    const int sum = static_cast<int>(sums_.size());
    std::optional<LinearExpansion> top = sum < kMaxSums ? expand_linear(number) : std::nullopt;
    if (!top) return std::nullopt;
    Value value = outer_.apply(Op::kAdd, sums_.emplace_back(outer_.input(sum)),
                               outer_.constant(top->constants[0]));
    top->nonlinear.push_back({variables_, std::move(top->entries)});
    for (LinearExpansion::Part& part : top->nonlinear) {
      const SparseMatrix merged(1, std::exchange(part.entries, {}));
      std::vector<Entry> large;
      const auto add = [&](const Indices& chosen, std::optional<ElementFormula> formula) {
        std::vector<double> weights;
        for (const Index k : chosen) {
          weights.push_back(merged.values[k]);
          if (!formula) large.push_back({0, merged.columns[k], merged.values[k]});
        }
        if (formula) add_terms(std::move(*formula), std::move(weights), sum);
        return std::ssize(groups_) <= kMaxGroups && std::ssize(large) <= (may_nest ? kMaxSums : 0);
      };
      if (!for_each_alike(*part.node, Indices(merged.columns.begin(), merged.columns.end()),
                          kLimitsOfTerm, add))
        return std::nullopt;
      for (const Entry& entry : large) {
        const std::optional<Value> term = outer_term(part.node, entry.column, 0);
        if (!term) return std::nullopt;
        value = outer_.apply(Op::kAdd, value,
                             outer_.apply(Op::kMultiply, outer_.constant(entry.value), *term));
      }
    }
    return value;
  }

  void add_terms(ElementFormula formula, std::vector<double> weights, int sum) {
    abandon_if_stopped(std::ssize(weights));
    const auto forms =
        formula.variables.size() > 1 ? linear_forms(formula) : std::set<std::uint32_t>();
    auto group = std::ranges::find_if(groups_, [&](const Group& each) {
      return each.sum == sum && each.forms == forms && each.reads_just(formula);
    });
    if (group == groups_.end()) group = groups_.insert(group, Group{sum, forms});
    group->add(std::move(formula), std::move(weights));
  }

  void add_parabolas(std::vector<int> variables) {
    Group& group = groups_.emplace_back(Group{0});
    group.columns.assign(3, std::vector<double>(variables.size()));
    group.variables.push_back(std::move(variables));
    ProgramBuilder& builder = group.builder;
    const auto datum = [&](int column) { return builder.input(kMaxInputs + column); };
    const Value move = builder.apply(Op::kSubtract, builder.input(0), datum(0));
    const Value rise = builder.apply(Op::kMultiply, datum(2), move);
    group.total = builder.apply(Op::kMultiply, builder.apply(Op::kAdd, datum(1), rise), move);
  }

  // Arithmetic on sums.
  std::optional<Value> outer_term(const NodePtr& node, Index element, int depth) {
    constexpr int kMostDepth = 100;
    if (node->size == 1) element = 0;
    if (node->is_data()) return outer_.constant(node->data[element]);
    const std::pair key(node.get(), element);
    if (const auto known = outer_terms_.find(key); known != outer_terms_.end())
      return known->second;
    std::optional<Value> value;
    if (node->kind != Node::Kind::kApply) {
      value = add_sum(make_take(node, {element}), /*may_nest=*/false);
    } else if (depth < kMostDepth) {
      const auto a = outer_term(node->a, element, depth + 1);
      const auto b = a && node->b ? outer_term(node->b, element, depth + 1) : -1;
      if (a && b) value = outer_.apply(node->op, *a, *b);
    }
    return outer_terms_[key] = value;
  }

  NodePtr variables_;
  std::list<Group> groups_;
  ProgramBuilder outer_;
  std::vector<Value> sums_;
  std::map<std::pair<const Node*, Index>, std::optional<Value>> outer_terms_;
};

}  // namespace

std::optional<TermSums> find_term_sums(const NodePtr& objective, Index n,
                                       std::vector<int> modelled) {
  return n <= kMaxEntries ? Finder(n).find(objective, std::move(modelled)) : std::nullopt;
}

}  // namespace spfw::detail
