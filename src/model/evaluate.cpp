#include "model/evaluate.h"

#include <numeric>
#include <unordered_map>

namespace spfw::detail {
namespace {

double element(const Node& node, Index i, const std::vector<double>& a,
               const std::vector<double>& b, const std::vector<double>& x) {
  const auto repeated = [i](const std::vector<double>& operand) {
    return operand.empty() ? 0 : operand[operand.size() == 1 ? 0 : i];
  };
  switch (node.kind) {
    case Node::Kind::kData: return node.data[i];
    case Node::Kind::kVariables: return x[i];
    case Node::Kind::kApply: return compute(node.op, repeated(a), repeated(b));
    case Node::Kind::kTake: return a[node.indices[i]];
    case Node::Kind::kSum:
      return static_cast<double>(
          std::accumulate(a.begin() + node.indices[i], a.begin() + node.indices[i + 1], 0.0L));
    default: return i < std::ssize(a) ? a[i] : b[i - a.size()];
  }
}

}  // namespace

std::vector<double> evaluate(const NodePtr& root, const std::vector<double>& x) {
  struct Result {
    std::vector<double> values;
    int readers = 0;
  };
  const std::vector<const Node*> order = operands_first({root.get()});
  std::unordered_map<const Node*, Result> results;
  for (const Node* node : order) {
    ++results[node->a.get()].readers;
    ++results[node->b.get()].readers;
  }
  for (const Node* node : order) {
    Result& a = results[node->a.get()];
    Result& b = results[node->b.get()];
    std::vector<double> values(node->size);
    for (Index i = 0; i < node->size; ++i) values[i] = element(*node, i, a.values, b.values, x);
    results[node].values = std::move(values);
    for (Result* operand : {&a, &b}) {
      if (--operand->readers == 0) operand->values = std::vector<double>();
    }
  }
  return std::move(results[root.get()].values);
}

}  // namespace spfw::detail
