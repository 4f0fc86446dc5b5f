#include "model/rolling.h"

#include <algorithm>
#include <bit>
#include <map>
#include <span>
#include <string>

namespace spfw::detail {
namespace {

constexpr Index kLargestPattern = 400;
constexpr std::size_t kFewestRepeats = 4;

// A term as its pattern and the leaves that fill it: variables' numbers and constants.
struct Instance {
  const ScalarTerm* term;
  std::vector<double> leaves;
  double first_variable = -1;
};

bool has_fixed_exponent(const Node& node) { return node.op == Op::kPower && node.b->is_data(); }

bool describe(const Node& node, std::string& pattern, Instance& instance) {
  if (node.is_data()) {
    pattern += 'c';
    instance.leaves.push_back(node.data[0]);
    return true;
  }
  if (node.kind == Node::Kind::kTake && node.a->kind == Node::Kind::kVariables) {
    pattern += 'x';
    instance.leaves.push_back(static_cast<double>(node.indices[0]));
    if (instance.first_variable < 0) instance.first_variable = instance.leaves.back();
    return true;
  }
  if (node.kind != Node::Kind::kApply) return false;
  pattern += static_cast<char>(node.op);
  if (!describe(*node.a, pattern, instance)) return false;
  if (!has_fixed_exponent(node)) return !node.b || describe(*node.b, pattern, instance);
  pattern += std::to_string(std::bit_cast<std::uint64_t>(node.b->data[0]));
  return true;
}

NodePtr vectorise(const Node& node, const std::vector<Instance>& instances, std::size_t& leaf) {
  if (node.kind == Node::Kind::kApply) {
    const NodePtr a = vectorise(*node.a, instances, leaf);
    return make_apply(
        node.op, a,
        !node.b || has_fixed_exponent(node) ? node.b : vectorise(*node.b, instances, leaf));
  }
  std::vector<double> column;
  column.reserve(instances.size());
  for (const Instance& instance : instances) column.push_back(instance.leaves[leaf]);
  ++leaf;
  return node.is_data() ? make_data(std::move(column))
                        : make_take(node.a, Indices(column.begin(), column.end()));
}

}  // namespace

NodePtr roll_up(const std::vector<ScalarTerm>& terms) {
  NodePtr total = make_constant(0);
  const auto add = [&](const ScalarTerm& term) {
    total = make_apply(Op::kAdd, total,
                       make_apply(Op::kMultiply, make_constant(term.weight), term.node));
  };
  std::map<std::string, std::vector<Instance>> groups;
  for (const ScalarTerm& term : terms) {
    std::string pattern;
    Instance instance{&term};
    if (term.node->tree_size <= kLargestPattern && describe(*term.node, pattern, instance)) {
      groups[pattern].push_back(std::move(instance));
    } else {
      add(term);
    }
  }
  // Groups of one size share a sum, and with it their reads of x.
  std::map<std::size_t, NodePtr> summands;
  for (auto& [pattern, instances] : groups) {
    if (instances.size() < kFewestRepeats) {
      for (const Instance& instance : instances) add(*instance.term);
      continue;
    }
    std::ranges::stable_sort(instances, {}, &Instance::first_variable);
    std::vector<double> weights;
    for (const Instance& instance : instances) weights.push_back(instance.term->weight);
    std::size_t leaf = 0;
    const NodePtr vector = make_apply(Op::kMultiply, make_data(std::move(weights)),
                                      vectorise(*instances[0].term->node, instances, leaf));
    NodePtr& summand = summands[instances.size()];
    summand = summand ? make_apply(Op::kAdd, summand, vector) : vector;
  }
  for (const auto& [size, summand] : summands) add({1, make_sum(summand)});
  return total;
}

NodePtr add_up(const std::vector<NodePtr>& terms) {
  // A shorter sum is left whole, so that it can itself be part of a pattern.
  constexpr std::size_t kLongSum = 40;
  if (terms.size() >= kLongSum && terms[0]->size == 1) {
    std::vector<ScalarTerm> weighted;
    weighted.reserve(terms.size());
    for (const NodePtr& term : terms)
      weighted.push_back(term->op == Op::kNegate ? ScalarTerm{-1, term->a} : ScalarTerm{1, term});
    return roll_up(weighted);
  }
  NodePtr total = terms[0];
  for (const NodePtr& term : std::span(terms).subspan(1)) {
    total = term->op == Op::kNegate ? make_apply(Op::kSubtract, total, term->a)
                                    : make_apply(Op::kAdd, total, term);
  }
  return total;
}

}  // namespace spfw::detail
