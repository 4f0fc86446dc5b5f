#include "model/quadratic.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "model/linear_expansion.h"
#include "model/rolling.h"

namespace spfw::detail {
namespace {

using Part = LinearExpansion::Part;

// The weighted sum of a vector's elements, as a summand. Elements of no weight are left out,
// because they may be NaN.
NodePtr weighted(const NodePtr& vector, const std::vector<Entry>& entries) {
  SparseMatrix row(1, entries);
  return make_apply(Op::kMultiply, make_data(std::move(row.values)),
                    make_take(vector, Indices(row.columns.begin(), row.columns.end())));
}

NodePtr reassemble(double constant, const std::vector<Entry>& linear,
                   const std::vector<Part>& parts, Index n) {
  std::vector<ScalarTerm> terms;
  std::map<Index, NodePtr> summands;
  const auto add = [&](const NodePtr& node) {
    NodePtr& summand = summands[node->size];
    summand = summand ? make_apply(Op::kAdd, summand, node) : node;
  };
  for (const Part& part : parts) {
    if (part.node->size > 1) {
      add(weighted(part.node, part.entries));
      continue;
    }
    for (const Entry& entry : part.entries) terms.push_back({entry.value, part.node});
  }
  if (!linear.empty()) {
    std::vector<double> coefficients(n);
    for (const Entry& entry : linear) coefficients[entry.column] += entry.value;
    add(make_apply(Op::kMultiply, make_data(std::move(coefficients)), make_variables(n)));
  }
  for (const auto& [size, summand] : summands) terms.push_back({1, make_sum(summand)});
  return make_apply(Op::kAdd, roll_up(terms), make_constant(constant));
}

Index graph_size(const NodePtr& root) {
  Index size = 0;
  for (const Node* node : operands_first({root.get()})) size += node->size;
  return size;
}

// Gathers products of linear forms into a quadratic.
class ProductExpander {
 public:
  explicit ProductExpander(Index n) { quadratic_.linear.resize(n); }

  [[nodiscard]] Index entry_count() const { return std::ssize(entries_) / 2; }
  // The size of the constants that multiplying out has made cancel.
  [[nodiscard]] double cancellation() const { return cancellation_; }

  // Returns false, and changes nothing, if the part has more than `most` products.
  bool add(const Part& part, Index most) {
    const Node& node = *part.node;
    if (node.degree != 2) return false;
    const auto left = expand_linear(node.a, most + node.size);
    const auto right = node.op == Op::kPower ? left : expand_linear(node.b, most + node.size);
    if (!left || !right) return false;
    const SparseMatrix a(static_cast<int>(left->constants.size()), left->entries);
    const SparseMatrix b(static_cast<int>(right->constants.size()), right->entries);
    const auto row_in = [](const SparseMatrix& form, int i) {
      return form.row_count() == 1 ? 0 : i;
    };
    for (const Entry& entry : part.entries) {
      most -= Index{a.row_size(row_in(a, entry.column))} * b.row_size(row_in(b, entry.column));
      if (most < 0) return false;
    }
    for (const Entry& entry : part.entries) {
      const int i = row_in(a, entry.column);
      const int j = row_in(b, entry.column);
      add_product(entry.value, a, i, left->constants[i], b, j, right->constants[j]);
    }
    return true;
  }

  Quadratic finish(const LinearExpansion& top) {
    quadratic_.constant += top.constants[0];
    for (const Entry& entry : top.entries) quadratic_.linear[entry.column] += entry.value;
    quadratic_.hessian = SparseMatrix(static_cast<int>(quadratic_.linear.size()), entries_);
    return std::move(quadratic_);
  }

 private:
  void add_product(double weight, const SparseMatrix& a, int i, double a0, const SparseMatrix& b,
                   int j, double b0) {
    quadratic_.constant += weight * a0 * b0;
    cancellation_ += std::abs(weight * a0 * b0);
    for (int q = b.starts[j]; q < b.starts[j + 1]; ++q)
      quadratic_.linear[b.columns[q]] += weight * a0 * b.values[q];
    for (int p = a.starts[i]; p < a.starts[i + 1]; ++p) {
      quadratic_.linear[a.columns[p]] += weight * b0 * a.values[p];
      for (int q = b.starts[j]; q < b.starts[j + 1]; ++q) {
        const double value = weight * a.values[p] * b.values[q];
        entries_.push_back({a.columns[p], b.columns[q], value});
        entries_.push_back({b.columns[q], a.columns[p], value});
      }
    }
  }

  Quadratic quadratic_;
  std::vector<Entry> entries_;
  double cancellation_ = 0;
};

}  // namespace

NodePtr with_terms_rolled(const NodePtr& objective, Index n) {
  constexpr std::size_t kFewestNodes = 100;
  if (operands_first({objective.get()}).size() < kFewestNodes) return objective;
  const auto top = expand_linear(objective);
  return top ? reassemble(top->constants[0], top->entries, top->nonlinear, n) : objective;
}

SplitObjective split_quadratic(const NodePtr& objective, Index n) {
  constexpr double kMostCancellation = 1e4;
  const bool whole = objective->degree <= 2;
  // Only a double sum, or many terms, could make a part worth splitting off.
  const std::vector<const Node*> nodes = operands_first({objective.get()});
  Index products = 0;
  for (const Node* node : nodes)
    products += node->degree == 2 && node->op == Op::kMultiply ? node->size : 0;
  const auto top = whole || products >= 4 * n ? expand_linear(objective) : std::nullopt;
  if (!top) return {std::nullopt, objective};

  const Index allowance = std::min(kMaxEntries / 2, 100'000 + 4 * graph_size(objective));
  ProductExpander expander(n);
  std::vector<Part> rest;
  for (const Part& part : top->nonlinear) {
    if (!expander.add(part, whole ? allowance - expander.entry_count() : std::ssize(part.entries)))
      rest.push_back(part);
  }
  const bool pays = rest.empty() || expander.entry_count() >= 4 * n;
  if (!pays || expander.cancellation() > kMostCancellation) return {std::nullopt, objective};
  return {expander.finish(*top), rest.empty() ? nullptr : reassemble(0, {}, rest, n)};
}

}  // namespace spfw::detail
