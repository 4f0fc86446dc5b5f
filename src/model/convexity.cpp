#include "model/convexity.h"

#include <Eigen/Cholesky>
#include <algorithm>

namespace spfw::detail {
namespace {

using Kind = Node::Kind;

Curvature negated(const Curvature& a) {
  return {a.is_concave, a.is_convex, a.is_nonpositive, a.is_nonnegative};
}

// What holds of both holds of their sum.
Curvature of_both(const Curvature& a, const Curvature& b) {
  return {a.is_convex && b.is_convex, a.is_concave && b.is_concave,
          a.is_nonnegative && b.is_nonnegative, a.is_nonpositive && b.is_nonpositive,
          a.is_squared_norm && b.is_squared_norm};
}

bool is_affine(const Curvature& a) { return a.is_convex && a.is_concave; }

// Whether |a| is convex.
bool has_convex_size(const Curvature& a) {
  return is_affine(a) || (a.is_convex && a.is_nonnegative) || (a.is_concave && a.is_nonpositive);
}

Curvature of_data(const Node& node) {
  const auto [least, most] = node.data.positions(node.size).limits();
  const double only = node.data[0];
  const std::span numbers = node.is_constant()
                                ? std::span(&only, 1)
                                : std::span(node.data.stored() + least, most - least + 1);
  const auto [low, high] = std::ranges::minmax(numbers);
  return {true, true, low >= 0, high <= 0, low >= 0};
}

Curvature times_data(const Curvature& a, const Curvature& data) {
  if (data.is_nonnegative) return a;
  return data.is_nonpositive ? negated(a) : Curvature{is_affine(a), is_affine(a)};
}

Curvature to_power(const Curvature& a, double p) {
  const bool is_even = p > 0 && std::fmod(p, 2) == 0;
  const bool is_concave_and_positive = a.is_concave && a.is_nonnegative;
  return {.is_convex = (is_even && has_convex_size(a)) ||
                       (p >= 1 && a.is_convex && a.is_nonnegative) ||
                       (p < 0 && is_concave_and_positive) || (p >= 0.5 && a.is_squared_norm),
          .is_concave = p > 0 && p <= 1 && is_concave_and_positive,
          .is_nonnegative = is_even || a.is_nonnegative,
          .is_squared_norm = p == 2 && is_affine(a)};
}

Curvature of_product(const Node& node, const Curvature& a, const Curvature& b) {
  if (node.a->is_data()) return times_data(b, a);
  if (node.b->is_data()) return times_data(a, b);
  if (node.a == node.b) return to_power(a, 2);
  const auto is_log_of = [](const NodePtr& log, const NodePtr& u) {
    return log->op == Op::kLog && log->a == u && u->degree == 1;
  };
  return {.is_convex = is_log_of(node.a, node.b) || is_log_of(node.b, node.a),
          .is_nonnegative = a.is_nonnegative && b.is_nonnegative};
}

Curvature of_maximum(const Curvature& a, const Curvature& b) {
  return {.is_convex = a.is_convex && b.is_convex,
          .is_nonnegative = a.is_nonnegative || b.is_nonnegative};
}

Curvature of_operation(const Node& node, const Curvature& a, const Curvature& b) {
  using enum Op;
  switch (node.op) {
    case kAdd: return of_both(a, b);
    case kSubtract: return of_both(a, negated(b));
    case kNegate: return negated(a);
    case kMultiply: return of_product(node, a, b);
    case kDivide:
      if (node.b->is_data()) return times_data(a, b);
      return node.a->is_data() ? times_data(to_power(b, -1), a) : Curvature();
    case kPower: return node.b->is_constant() ? to_power(a, node.b->data[0]) : Curvature();
    case kSqrt: return to_power(a, 0.5);
    case kAbs:
    case kCosh: return {.is_convex = has_convex_size(a), .is_nonnegative = true};
    case kHypot:
      return {.is_convex = has_convex_size(a) && has_convex_size(b), .is_nonnegative = true};
    case kMax: return of_maximum(a, b);
    case kMin: return negated(of_maximum(negated(a), negated(b)));
    case kExp:
    case kExp2: return {.is_convex = a.is_convex, .is_nonnegative = true};
    case kLog1p:
      if (node.a->op == kExp && node.a->a->degree == 1)
        return {.is_convex = true, .is_nonnegative = true};
      [[fallthrough]];
    case kLog:
    case kLog2:
    case kLog10: return {.is_concave = a.is_concave};
    default: return {};
  }
}

}  // namespace

Curvature curvature_of(const NodePtr& root, const Numbers& lower) {
  const auto are_nonnegative = [&](const Positions& at) {
    for (Index k = 0; k < (lower.uniform() ? 1 : at.size()); ++k) {
      if (lower[at[k]] < 0) return false;
    }
    return true;
  };
  std::vector<Curvature> found;
  for (const auto [node, at_a, at_b] : operands_first({root.get()})) {
    const Curvature a = at_a >= 0 ? found[at_a] : Curvature();
    const Curvature b = at_b >= 0 ? found[at_b] : Curvature();
    Curvature& own = found.emplace_back(node->kind == Kind::kMatrix ? Curvature() : a);
    if (node->kind == Kind::kMatrix && node->function == MatrixFunction::kNuclearNorm)
      own = {.is_convex = is_affine(a), .is_nonnegative = true};
    if (node->is_data()) own = of_data(*node);
    if (node->kind == Kind::kVariables)
      own = {true, true, are_nonnegative(Positions::range(0, node->size))};
    if (node->kind == Kind::kApply) own = of_operation(*node, a, b);
    if (node->kind == Kind::kJoin) own = of_both(a, b);
    // A large view reads each variable many times, and is left as all the variables are.
    if (node->kind == Kind::kTake && node->a->kind == Kind::kVariables && !a.is_nonnegative &&
        node->size <= 4 * node->a->size)
      own.is_nonnegative = are_nonnegative(node->indices);
  }
  return found.back();
}

bool is_plainly_semidefinite(const StoredMatrix& matrix, Index n) {
  constexpr double kSlack = 1 + 1e-12;  // What rounding may have taken from a diagonal entry.
  constexpr Index kLargestFactored = 1000;
  bool is_dominant = true;
  for (Index i = 0; i < n; ++i) {
    double diagonal = 0;
    double others = 0;
    for_each_entry(matrix, n, i, [&](int j, double entry) {
      j == i ? diagonal = entry : others += std::abs(entry);
    });
    if (!(diagonal >= 0)) return false;
    is_dominant = is_dominant && diagonal * kSlack >= others;
  }
  if (is_dominant || matrix.dense.empty() || n > kLargestFactored) return is_dominant;
  Eigen::MatrixXd factor = Eigen::Map<const Eigen::MatrixXd>(matrix.dense.data(), n, n);
  factor.diagonal() = factor.diagonal().array() * kSlack + 1e-300;
  return Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>>(factor).info() == Eigen::Success &&
         factor.diagonal().allFinite();
}

}  // namespace spfw::detail
