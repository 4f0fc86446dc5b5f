#include "compile/products.h"

#include <algorithm>

namespace spfw::detail {
namespace {

struct Factor {
  const Node* node;
  Positions at;
};

Factor factor_of(const Node& node) {
  if (node.kind == Node::Kind::kTake) return {node.a.get(), node.indices};
  return {&node, node.is_data() ? node.data.positions(node.size) : Positions::range(0, node.size)};
}

// An axis of all the terms, with its stride in A, in B and in the result.
struct Loop {
  Index extent = 1;
  std::array<Index, 3> strides{};
};

// Splits the axes until all three lists have the same. Innermost first; empty if that fails.
std::vector<Loop> common_loops(std::array<std::vector<Axis>, 3> axes) {
  std::vector<Loop> loops;
  while (!axes[0].empty()) {
    Loop& loop = loops.emplace_back(Loop{axes[0].back().extent});
    for (const auto& each : axes) loop.extent = std::min(loop.extent, each.back().extent);
    for (int k = 0; k < 3; ++k) {
      Axis& last = axes[k].back();
      if (last.extent % loop.extent != 0) return {};
      loop.strides[k] = last.stride;
      last = {last.extent / loop.extent, last.stride * loop.extent};
      if (last.extent == 1) axes[k].pop_back();
    }
  }
  return loops;
}

// A library needs rows or columns that are contiguous, and adjoints need them not to overlap.
bool is_dense(const MatrixAccess& matrix, Index rows, Index columns) {
  const bool by_rows = (columns == 1 || matrix.column == 1) && (rows == 1 || matrix.row >= columns);
  return by_rows || ((rows == 1 || matrix.row == 1) && (columns == 1 || matrix.column >= rows));
}

// C' = B' A', if need be.
Product with_data_as_a(const Product& p) {
  if (p.a.data != nullptr) return p;
  return {p.batch, p.n, p.m, p.k, p.b.transposed(), p.a.transposed(), p.c.transposed()};
}

bool is_symmetric(const MatrixAccess& matrix, Index order) {
  const auto view = matrix.at(0, matrix.data);
  for (Index i = 0; i < order; ++i) {
    for (Index j = 0; j < i; ++j) {
      if (*view.from(i, j).first != *view.from(j, i).first) return false;
    }
  }
  return true;
}

}  // namespace

std::optional<FoundProduct> as_product(const Node& sums) {
  constexpr Index kLeastTerms = 2048;
  if (sums.kind != Node::Kind::kSum || !sums.indices.stride()) return std::nullopt;
  const Node& terms = *sums.a;
  if (terms.kind != Node::Kind::kApply || terms.op != Op::kMultiply || terms.size < kLeastTerms ||
      terms.a->size != terms.b->size || terms.a->is_constant() || terms.b->is_constant())
    return std::nullopt;
  const Factor a = factor_of(*terms.a);
  const Factor b = factor_of(*terms.b);
  if (!a.at.is_strided() || !b.at.is_strided()) return std::nullopt;
  const Positions results = Positions::strided(0, {{sums.size, 1}, {terms.size / sums.size, 0}});
  Loop batch;
  Loop m;
  Loop n;
  Loop k;
  for (const Loop& loop : common_loops({a.at.axes(), b.at.axes(), results.axes()})) {
    const auto [in_a, in_b, in_result] = loop.strides;
    Loop& role = in_result == 0 ? k : (in_b == 0 ? m : (in_a == 0 ? n : batch));
    if (role.extent > 1) return std::nullopt;
    role = loop;
  }
  const auto access = [&](const Factor& of, int place, const Loop& rows, const Loop& columns) {
    const double* data = of.node->is_data() ? of.node->data.stored() : nullptr;
    return MatrixAccess{data, of.at.offset(), batch.strides[place], rows.strides[place],
                        columns.strides[place]};
  };
  const Product product{batch.extent,
                        m.extent,
                        n.extent,
                        k.extent,
                        access(a, 0, m, k),
                        access(b, 1, k, n),
                        access({&sums, {0}}, 2, m, n)};
  const bool is_worth_it =
      m.extent * n.extent > 1 && k.extent > 1 && m.extent * n.extent * k.extent >= kLeastTerms / 4;
  if (!is_worth_it || !is_dense(product.a, m.extent, k.extent) ||
      !is_dense(product.b, k.extent, n.extent) || !is_dense(product.c, m.extent, n.extent))
    return std::nullopt;
  return FoundProduct{product, a.node, b.node};
}

bool is_symmetric_image(const Node& u, const Node& v) {
  // Each product acts along one axis of v, and those along different axes of one shape commute.
  std::vector<Axis> acted;
  for (const Node* node = &u; node != &v;) {
    if (node != &u && node->kind == Node::Kind::kApply && node->op == Op::kMultiply &&
        (node->a->is_constant() || node->b->is_constant())) {
      node = (node->a->is_constant() ? node->b : node->a).get();
      continue;
    }
    const std::optional<FoundProduct> found = as_product(*node);
    if (!found || found->a->is_data() == found->b->is_data()) return false;
    const Product p = with_data_as_a(found->product);
    const Node* factor = found->a->is_data() ? found->b : found->a;
    const bool keeps_shape = p.batch == 1 && p.m == p.k && p.b.row == p.c.row &&
                             (p.n == 1 || p.b.column == p.c.column) && p.b.first == 0;
    const bool commutes = acted.empty() || (acted.size() == 1 && acted[0] == Axis{p.n, p.c.column});
    if (!keeps_shape || !commutes || factor->size != u.size || !is_symmetric(p.a, p.m))
      return false;
    acted.push_back({p.m, p.c.row});
    node = factor;
  }
  return !acted.empty();
}

std::optional<Product> as_matrix_times_vector(const Product& p) {
  const Product q = with_data_as_a(p);
  const bool is_one =
      q.a.data != nullptr && q.batch == 1 && q.n == 1 && q.b.row == 1 && q.c.row == 1;
  return is_one ? std::optional(q) : std::nullopt;
}

bool is_linear_in_operands(const Node& node) {
  if (node.kind != Node::Kind::kApply) return node.kind != Node::Kind::kMatrix;
  return node.op == Op::kAdd || node.op == Op::kSubtract || node.op == Op::kNegate ||
         (node.op == Op::kMultiply && node.a->is_data()) ||
         ((node.op == Op::kMultiply || node.op == Op::kDivide) && node.b->is_data());
}

bool has_matrix_functions(const NodePtr& root) {
  return std::ranges::any_of(operands_first({root.get()}), [](const Visit& visit) {
    return visit.node->kind == Node::Kind::kMatrix;
  });
}

bool has_matrix_products(const NodePtr& root) {
  constexpr Index kLongestFused = 32;
  const std::vector<Visit> order = operands_first({root.get()});
  std::vector<bool> is_inside(order.size());  // Of something that is not linear.
  for (Index k = std::ssize(order) - 1; k >= 0; --k) {
    const auto [node, a, b] = order[k];
    if (const auto found = as_product(*node)) {
      const Product& p = found->product;
      if ((is_inside[k] || (!found->a->is_data() && !found->b->is_data())) &&
          (p.k > kLongestFused || std::min(p.m, p.n) > kLongestFused))
        return true;
    }
    for (const int operand : {a, b}) {
      if (operand >= 0 && (is_inside[k] || !is_linear_in_operands(*node)))
        is_inside[operand] = true;
    }
  }
  return false;
}

}  // namespace spfw::detail
