// Euclidean balls and spheres, weighted and about any centre, on separate variables.
#include "sets/balls.h"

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

class BallsInBox final : public BoxWithRows {
 public:
  BallsInBox(const Region& box, const Rows& rows, const Balls& balls, const Threads& threads)
      : BoxWithRows(box.lower, box.upper, rows, threads),
        balls_(balls),
        set_(balls.beside(rows_and_box(), kOnHost)),
        memory_([&](auto& workspace) { set_.take_vectors(workspace); }),
        vertex_prices_(set_.count) {}

  void project(Out x, In weights) override { set_.project(loops(), x.data(), weights.data()); }

  void vertex(In x, In gradient, Out s) override {
    BoxWithRows::vertex(x, gradient, s);
    kernels::each_list(loops(), set_.count, set_.entries, [&](const auto& crew, int b) {
      // A sphere is not convex, so the gap there is that of its tangent plane.
      const bool is_sphere = set_.are_spheres[b] != 0;
      const auto slope = [=, price = is_sphere ? set_.prices[b] : 0, normals = set_.normals](
                             int i) { return gradient[i] + price * normals[i]; };
      const double size = crew.sum(set_.size_of(b), set_.by_entry(b, [=](int i, double a, double) {
        return slope(i) * slope(i) / a;
      }));
      vertex_prices_[b] = std::sqrt(size / set_.limits[b]);
      const double length = std::sqrt(set_.limits[b] / size);
      crew.each(set_.size_of(b), set_.by_entry(b, [=](int i, double a, double centre) {
        s[i] = size > 0 ? (is_sphere ? x[i] : centre) - length * slope(i) / a : x[i];
      }));
    });
  }

  void write_multipliers(Out by_row) const override {
    BoxWithRows::write_multipliers(by_row);
    for (int b = 0; b < set_.count; ++b) {
      const double price = set_.are_spheres[b] != 0 ? set_.prices[b] : vertex_prices_[b];
      by_row[balls_.rows[b]] = -0.5 * price * balls_.rates[b];
    }
  }

  double choose_face(In x, In gradient, In weights, double stretch, Out free,
                     Out reduced) override {
    return set_.choose_face(loops(), x.data(), gradient.data(), weights.data(), stretch,
                            free.data(), reduced.data());
  }

  void keep_to_face(Out move, In weights, In free) override {
    set_.keep_to_face(loops(), move.data(), weights.data(), free.data());
  }

 private:
  const Balls& balls_;
  kernels::BallsInBox set_;
  HostWorkspace memory_;
  std::vector<double> vertex_prices_;
};

}  // namespace

std::optional<CurvedSet> find_balls(const NodePtr& outputs, const std::vector<int>& rows,
                                    const Region& region) {
  std::optional<Balls> found = read_balls(outputs, rows, region);
  if (!found) return std::nullopt;
  const auto balls = std::make_shared<const Balls>(std::move(*found));
  return CurvedSet{"closed form", std::ranges::count(balls->are_spheres, 1) == 0, true,
                   [balls](const Region& box, const Rows& others, const Threads& threads) {
                     return std::make_unique<BallsInBox>(box, others, *balls, threads);
                   },
                   balls};
}

}  // namespace spfw::detail
