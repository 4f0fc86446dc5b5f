// Euclidean balls and spheres, weighted and about any centre, on separate variables.
#include "compile/evaluator.h"
#include "model/evaluate.h"
#include "model/linear_expansion.h"
#include "sets/curved_sets.h"

namespace spfw::detail {
namespace {

using Vector = std::vector<double>;

// Each output as factor * root(inner) + constant, where root is a square root or nothing.
struct Roots {
  NodePtr inner;
  Vector factors, constants;  // Empty if there is no root.
};

std::optional<Roots> without_roots(const NodePtr& outputs) {
  if (outputs->degree <= 2) return Roots{outputs};
  const auto expansion = expand_linear(outputs);
  if (!expansion || !expansion->entries.empty()) return std::nullopt;
  Roots roots{make_constant(0, 0), Vector(outputs->size), expansion->constants};
  Indices order(outputs->size);
  for (const auto& [node, entries] : expansion->nonlinear) {
    const bool is_root =
        node->op == Op::kSqrt ||
        (node->op == Op::kPower && node->b->is_constant() && node->b->data[0] == 0.5);
    if (!is_root || node->a->degree != 2) return std::nullopt;
    for (const auto [row, element, factor] : entries) {
      if (std::exchange(roots.factors[row], factor) != 0) return std::nullopt;
      order[row] = roots.inner->size + element;
    }
    roots.inner = make_join(roots.inner, node->a);
  }
  roots.inner = make_take(roots.inner, std::move(order));
  return std::ranges::count(roots.factors, 0.0) == 0 ? std::optional(roots) : std::nullopt;
}

Vector irregular_point(Index n, double rate) {
  Vector x(n);
  for (Index i = 0; i < n; ++i) x[i] = 1 + std::fmod(rate * static_cast<double>(i + 1), 1.0);
  return x;
}

// Row r has the variables that output r reads.
std::optional<SparseMatrix> pattern_of(const NodePtr& outputs, const Vector& x,
                                       const Vector& slopes) {
  if (outputs->size > 1) return jacobian_at(outputs, x, 16 * std::ssize(x));
  SparseMatrix row;
  for (int i = 0; i < std::ssize(x); ++i) {
    if (slopes[i] != 0) row.add_to_last_row(i, slopes[i]);
  }
  row.end_row();
  return row;
}

std::optional<Balls> read_balls(const NodePtr& outputs, const std::vector<int>& rows,
                                const Region& region) {
  constexpr double kRounding = 1e-12;
  const std::optional<Roots> roots = without_roots(outputs);
  if (!roots) return std::nullopt;
  // The slopes of such a sum are 2 a (x - centre), which two points give and a third confirms.
  const int n = region.n();
  const NodePtr total = make_sum(roots->inner);
  const Vector z = irregular_point(n, 0.6180339887498949);
  const Vector at_zero = gradient_of(total, Vector(n));
  const Vector at_one = gradient_of(total, Vector(n, 1));
  const Vector at_z = gradient_of(total, z);
  const std::optional<SparseMatrix> pattern = pattern_of(roots->inner, z, at_z);
  if (!pattern) return std::nullopt;
  Balls balls{.weights = *pattern, .rows = rows};
  std::vector<bool> is_taken(n);
  for (const int i : region.rows.matrix.columns) is_taken[i] = true;
  Vector centre(n);
  for (std::size_t k = 0; const int i : pattern->columns) {
    const double a = balls.weights.values[k++] = (at_one[i] - at_zero[i]) / 2;
    const double size = std::abs(at_zero[i]) + std::abs(at_z[i]);
    if (is_taken[i] || !(std::abs(at_zero[i] + 2 * a * z[i] - at_z[i]) < kRounding * size))
      return std::nullopt;
    is_taken[i] = true;
    centre[i] = balls.centres.emplace_back(-at_zero[i] / (2 * a));
  }
  const Vector least = values_of(roots->inner, centre);
  for (int b = 0; b < std::ssize(rows); ++b) {
    const int first = pattern->starts[b];
    if (pattern->row_size(b) == 0) return std::nullopt;
    const double sign = balls.weights.values[first] > 0 ? 1 : -1;
    const bool has_root = !roots->factors.empty();
    const double factor = has_root ? roots->factors[b] : sign;
    const double outer = (factor > 0 ? region.rows.upper : region.rows.lower)[rows[b]];
    const double inner = (factor > 0 ? region.rows.lower : region.rows.upper)[rows[b]];
    const auto level = [&](double side) {
      const double radius = has_root ? (side - roots->constants[b]) / factor : 0;
      return has_root ? radius * std::abs(radius) - least[b] : sign * (side - least[b]);
    };
    const double limit = balls.limits.emplace_back(level(outer));
    if (!(limit > 0 && limit < HUGE_VAL) || (level(inner) > 0 && inner != outer) ||
        (has_root && sign < 0))
      return std::nullopt;
    balls.are_spheres.push_back(inner == outer ? 1 : 0);
    balls.rates.push_back(has_root ? 2 * std::sqrt(limit + least[b]) / factor : sign);
    for (int k = first; k < pattern->starts[b + 1]; ++k) {
      const int i = pattern->columns[k];
      const double reach = std::sqrt(limit / (balls.weights.values[k] *= sign)) * (1 - kRounding);
      if (!(centre[i] - reach >= region.lower[i] && centre[i] + reach <= region.upper[i]))
        return std::nullopt;
    }
  }
  return balls;
}

}  // namespace

std::optional<CurvedSet> find_balls(const NodePtr& outputs, const std::vector<int>& rows,
                                    const Region& region) {
  std::optional<Balls> found = read_balls(outputs, rows, region);
  if (!found) return std::nullopt;
  const auto balls = std::make_shared<const Balls>(std::move(*found));
  return CurvedSet{"closed form", std::ranges::count(balls->are_spheres, 1) == 0, true,
                   [balls](const Region& box, const Rows& others, const Threads& threads) {
                     return std::make_unique<BoxWithRows>(box.lower, box.upper, others, threads,
                                                          balls.get());
                   },
                   balls};
}

}  // namespace spfw::detail
