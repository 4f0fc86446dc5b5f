// Convexity as it follows from a formula's form (disciplined convex programming: Grant, Boyd and Ye
// 2006). Many convex functions are not seen to be so.
#pragma once

#include "model/graph.h"
#include "model/sparse_matrix.h"

namespace spfw::detail {

// Of every element of a node, within the bounds.
struct Curvature {
  bool is_convex = false;
  bool is_concave = false;
  bool is_nonnegative = false;
  bool is_nonpositive = false;
  bool is_squared_norm = false;  // A sum of squares of linear parts, so its root is convex.
};

Curvature curvature_of(const NodePtr& root, const Numbers& lower);

// Of a symmetric matrix of order n, as far as a dominant diagonal or a small factor shows it.
bool is_plainly_semidefinite(const StoredMatrix& matrix, Index n);

}  // namespace spfw::detail
