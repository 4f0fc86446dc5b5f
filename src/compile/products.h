// Finds matrix products in a graph, whether they were written as such or as sums of products.
#pragma once

#include "compile/function.h"

namespace spfw::detail {

struct FoundProduct {
  Product product;  // Its accesses count from the start of each operand, and of the result.
  const Node* a;
  const Node* b;
};

// None unless the node is one, and is large enough to gain from a library's kernel.
std::optional<FoundProduct> as_product(const Node& sums);

// Whether u is S v, v T or S v T, perhaps scaled, for matrices of data that are exactly symmetric.
// The gradient of u . v by v is then 2 u, which takes no more products.
bool is_symmetric_image(const Node& u, const Node& v);

// dA += dC B'
inline Product adjoint_of_a(const Product& p) {
  return {p.batch, p.m, p.k, p.n, p.c, p.b.transposed(), p.a};
}
// dB += A' dC
inline Product adjoint_of_b(const Product& p) {
  return {p.batch, p.k, p.n, p.m, p.a.transposed(), p.c, p.b};
}

// The same product with its data as A, if it is of a matrix of data and a contiguous vector. The
// vectors of several chains are then the columns of one B.
std::optional<Product> as_matrix_times_vector(const Product& p);

bool is_linear_in_operands(const Node& node);

// A product with data that is only added into the root does not count: it is a weighted sum.
bool has_matrix_products(const NodePtr& root);
bool has_matrix_functions(const NodePtr& root);

}  // namespace spfw::detail
