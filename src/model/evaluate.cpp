#include "model/evaluate.h"

#include <numeric>

namespace spfw::detail {
namespace {

using Vector = std::vector<double>;

Vector elements_of(const Node& node, const Vector& a, const Vector& b, const Vector& x) {
  Vector values(node.size);
  const auto each = [&](auto element) {
    for (Index i = 0; i < node.size; ++i) values[i] = element(i);
  };
  const auto repeated = [](const Vector& operand, Index i) {
    return operand.empty() ? 0 : operand[operand.size() == 1 ? 0 : i];
  };
  switch (node.kind) {
    case Node::Kind::kData: each([&](Index i) { return node.data[i]; }); break;
    case Node::Kind::kVariables: each([&](Index i) { return x[i]; }); break;
    case Node::Kind::kTake: each([&](Index i) { return a[node.indices[i]]; }); break;
    case Node::Kind::kJoin:
      each([&](Index i) { return i < std::ssize(a) ? a[i] : b[i - a.size()]; });
      break;
    case Node::Kind::kApply:
      each([&](Index i) {
        return node.op == Op::kMultiply ? repeated(a, i) * repeated(b, i)
                                        : compute(node.op, repeated(a, i), repeated(b, i));
      });
      break;
    case Node::Kind::kSum:
      each([&](Index i) {
        return static_cast<double>(
            std::accumulate(a.begin() + node.indices[i], a.begin() + node.indices[i + 1], 0.0L));
      });
      break;
  }
  return values;
}

}  // namespace

std::vector<double> evaluate(const NodePtr& root, const std::vector<double>& x) {
  struct Result {
    Vector values;
    int readers = 0;
  };
  const std::vector<Visit> order = operands_first({root.get()});
  std::vector<Result> storage(order.size() + 1);
  Result* results = &storage[1];  // That at -1 stands for no operand.
  for (const Visit& visit : order) {
    ++results[visit.a].readers;
    ++results[visit.b].readers;
  }
  Result* next = results;
  for (const auto [node, a, b] : order) {
    (next++)->values = elements_of(*node, results[a].values, results[b].values, x);
    for (const int operand : {a, b}) {
      if (--results[operand].readers == 0) results[operand].values = Vector();
    }
  }
  return std::move(storage.back().values);
}

}  // namespace spfw::detail
