// An evaluation of the expression graph that shares no code with the solver's lowering.
#pragma once

#include <numeric>
#include <unordered_map>

#include "model/model.h"

namespace spfw::testing {

inline std::vector<double> evaluate(const detail::NodePtr& root, const std::vector<double>& x) {
  using Kind = detail::Node::Kind;
  std::unordered_map<const detail::Node*, std::vector<double>> values;
  for (const detail::Node* node : detail::operands_first({root.get()})) {
    const std::vector<double>& a = values[node->a.get()];
    const std::vector<double>& b = values[node->b.get()];
    std::vector<double> result(node->size);
    for (std::size_t i = 0; i < result.size(); ++i) {
      switch (node->kind) {
        case Kind::kData: result[i] = node->data[static_cast<detail::Index>(i)]; break;
        case Kind::kVariables: result[i] = x[i]; break;
        case Kind::kApply:
          result[i] = detail::compute(node->op, a[i % a.size()], b.empty() ? 0 : b[i % b.size()]);
          break;
        case Kind::kTake: result[i] = a[node->indices[i]]; break;
        case Kind::kSum:
          result[i] =
              std::accumulate(a.begin() + node->indices[i], a.begin() + node->indices[i + 1], 0.0);
          break;
        case Kind::kJoin: result[i] = i < a.size() ? a[i] : b[i - a.size()]; break;
      }
    }
    values[node] = std::move(result);
  }
  return values[root.get()];
}

// The minimised objective.
inline double evaluate(const Problem& problem, const std::vector<double>& x) {
  return evaluate(detail::Access::model(problem).objective, x).at(0);
}

inline std::vector<double> finite_difference_gradient(const Problem& problem,
                                                      std::vector<double> x) {
  constexpr double kStep = 1e-6;
  std::vector<double> gradient;
  for (double& coordinate : x) {
    const double middle = coordinate;
    coordinate = middle + kStep;
    const double above = evaluate(problem, x);
    coordinate = middle - kStep;
    gradient.push_back((above - evaluate(problem, x)) / (2 * kStep));
    coordinate = middle;
  }
  return gradient;
}

}  // namespace spfw::testing
