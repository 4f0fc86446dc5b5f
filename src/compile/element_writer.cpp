#include "compile/element_writer.h"

#include <algorithm>

namespace spfw::detail {
namespace {

using Kind = Node::Kind;
using Value = ProgramBuilder::Value;

void use_up(Index& left, Index amount) {
  if ((left -= amount) < 0) throw FormulaTooLarge();
}

template <class Key>
Index shared_key(const Positions& at, Key key) {
  Indices keys = at.expanded();
  std::ranges::transform(keys, keys.begin(), key);
  if (std::ranges::count(keys, keys[0]) < std::ssize(keys)) throw UnlikeElements{std::move(keys)};
  return keys[0];
}

bool split_until_alike(const Node& node, const Indices& elements, const Indices& chosen,
                       const FormulaLimits& limits, const UseOfAlike& use) {
  Indices at(chosen.size());
  std::ranges::transform(chosen, at.begin(),
                         [&](Index k) { return node.size > 1 ? elements[k] : 0; });
  std::optional<ElementFormula> formula;
  // The longest sums come first, as the likeliest to end it.
  std::map<Index, Indices, std::greater<>> groups;
  try {
    formula = formula_of(node, std::move(at), {}, limits);
  } catch (const UnlikeElements& unlike) {
    for (std::size_t k = 0; k < chosen.size(); ++k) groups[unlike.keys[k]].push_back(chosen[k]);
  } catch (const FormulaTooLarge&) {
    return use(chosen, std::nullopt);
  }
  if (formula) return use(chosen, std::move(formula));
  return std::ranges::all_of(groups, [&](const auto& group) {
    return split_until_alike(node, elements, group.second, limits, use);
  });
}

}  // namespace

Value ElementWriter::input(const double* data, Index buffer, const Positions& at) {
  const std::tuple ends(data, at[0], at[at.size() - 1]);
  for (auto [known, end] = inputs_by_ends_.equal_range(ends); known != end; ++known) {
    if (inputs[known->second].at == at) return builder.input(known->second);
  }
  use_up(limits_.variables, data == nullptr ? 1 : 0);
  const int number = inputs_by_ends_.emplace(ends, inputs.size())->second;
  inputs.push_back({data, at, static_cast<int>(buffer)});
  return builder.input(number);
}

Value ElementWriter::datum(const Node& node, const Positions& at) {
  const double first = node.data[at[0]];
  if (node.is_constant()) return builder.constant(first);
  Index same = 1;
  while (!limits_.keeps_data && same < count && node.data[at[count - same]] == first) ++same;
  if (!limits_.keeps_data && same == count) return builder.constant(first);
  return input(node.data.stored(), -1, node.data.positions(node.size).picked(at));
}

// A formula that was built in a loop is a long chain, which must not be walked by recursion.
Value ElementWriter::arithmetic(const Node& root, const Positions& at) {
  const auto is_leaf = [&](const Node& node) {
    return node.kind != Kind::kApply || places_.contains(&node) || node.size != root.size ||
           (&node != &root && root.size == 1 && known_.contains({&node, 0}));
  };
  const Positions first = Positions::range(0, count, 0);
  const std::vector<Visit> order = operands_first({&root}, is_leaf);
  use_up(limits_.nodes, std::ssize(order) - 1);
  std::vector<Value> values;
  for (const auto [node, a, b] : order) {
    values.push_back(a < 0 ? value_of(*node, node->size == 1 ? first : at)
                           : builder.apply(node->op, values[a], b < 0 ? -1 : values[b]));
    if (a >= 0 && root.size == 1 && node != &root)
      known_.emplace(std::pair(node, 0), std::pair(at, values.back()));
  }
  return values.back();
}

Value ElementWriter::sum(const Node& node, const Positions& at) {
  const Index longest = node.size == 1 ? limits_.longest_lone_sum : limits_.longest_sum;
  const auto own_length = [&](Index i) {
    return std::min(node.indices[i + 1] - node.indices[i], longest + 1);
  };
  const std::optional<Index> stride = node.indices.stride();
  const Index length = stride ? *stride : shared_key(at, own_length);
  if (length > longest) throw FormulaTooLarge();
  const Positions starts = node.indices.picked(at);
  Value total = builder.constant(0);
  for (Index k = 0; k < length; ++k)
    total = builder.apply(Op::kAdd, total, value_of(*node.a, starts.shifted(k)));
  return total;
}

// None if it is not among the values.
std::optional<Index> ElementWriter::place_of(const Node* node, Index element) const {
  while (node->kind != Kind::kVariables) {
    if (const auto place = places_.find(node); place != places_.end())
      return place->second + element;
    if (node->kind != Kind::kTake && node->kind != Kind::kJoin) return std::nullopt;
    const bool is_second = node->kind == Kind::kJoin && element >= node->a->size;
    element = node->kind == Kind::kTake ? node->indices[element]
                                        : element - (is_second ? node->a->size : 0);
    node = (is_second ? node->b : node->a).get();
  }
  return element;
}

// Values can be read from both sides at once.
Value ElementWriter::joined(const Node& node, const Positions& at) {
  Indices places;
  while (std::ssize(places) < count) {
    const std::optional<Index> place = place_of(&node, at[std::ssize(places)]);
    if (!place) break;
    places.push_back(*place);
  }
  if (std::ssize(places) == count) return input(nullptr, 0, std::move(places));
  const bool is_second = shared_key(at, [&](Index i) { return i >= node.a->size ? 1 : 0; }) == 1;
  return is_second ? value_of(*node.b, at.shifted(-node.a->size)) : value_of(*node.a, at);
}

Value ElementWriter::write(const Node& node, const Positions& at) {
  switch (node.kind) {
    case Kind::kApply: return arithmetic(node, at);
    case Kind::kTake: return value_of(*node.a, node.indices.picked(at));
    case Kind::kSum: return sum(node, at);
    case Kind::kJoin: return joined(node, at);
    default: throw FormulaTooLarge();
  }
}

Value ElementWriter::value_of(const Node& node, const Positions& at) {
  constexpr int kDeepest = 500;
  if (node.is_data()) return datum(node, at);
  if (node.kind == Kind::kVariables) return input(nullptr, 0, at);
  if (const auto place = places_.find(&node); place != places_.end())
    return input(nullptr, place->second, at.shifted(place->second));
  const std::pair key(&node, at[0]);
  for (auto [known, end] = known_.equal_range(key); known != end; ++known) {
    if (known->second.first == at) return known->second.second;
  }
  use_up(limits_.nodes, 1);
  if (++depth_ > kDeepest) throw FormulaTooLarge();
  const Value value = write(node, at);
  --depth_;
  known_.emplace(key, std::pair(at, value));
  return value;
}

ElementFormula formula_of(const Node& node, const Positions& at, const Places& places,
                          const FormulaLimits& limits) {
  ElementWriter writer(places, at.size(), limits);
  const std::array value{writer.value_of(node, at)};
  ElementFormula formula{writer.builder.extract(value)};
  const auto variables = std::ranges::count(writer.inputs, nullptr, &StageInput::data);
  std::vector<int> numbers;
  for (const StageInput& input : writer.inputs) {
    const Indices list = input.at.expanded();
    if (input.data == nullptr) {
      numbers.push_back(static_cast<int>(formula.variables.size()));
      formula.variables.emplace_back(list.begin(), list.end());
    } else {
      numbers.push_back(static_cast<int>(variables + std::ssize(formula.columns)));
      std::ranges::transform(list, formula.columns.emplace_back(list.size()).begin(),
                             [&](Index i) { return input.data[i]; });
    }
  }
  for (Instruction& step : formula.program.code) {
    if (step.op == Op::kInput) step.a = numbers[step.a];
  }
  return formula;
}

bool for_each_alike(const Node& node, const Indices& elements, const FormulaLimits& limits,
                    const UseOfAlike& use) {
  return elements.empty() ||
         split_until_alike(node, elements, counting(std::ssize(elements)), limits, use);
}

}  // namespace spfw::detail
