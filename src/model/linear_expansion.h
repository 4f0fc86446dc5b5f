// Multiplies out the linear operations at the top of an expression.
#pragma once

#include <optional>

#include "model/graph.h"
#include "model/sparse_matrix.h"

namespace spfw::detail {

// Element r of the expression is constants[r] + the entries of row r times x + those of each
// nonlinear part times that part's elements.
struct LinearExpansion {
  struct Part {
    NodePtr node;
    std::vector<Entry> entries;
  };

  std::vector<double> constants;
  std::vector<Entry> entries;
  std::vector<Part> nonlinear;
};

// Gives up if any step needs more than `most_entries`.
std::optional<LinearExpansion> expand_linear(const NodePtr& root, Index most_entries = kMaxEntries);

// All that the node may read, and perhaps more, in order.
std::vector<int> variables_read_by(const NodePtr& root);

// The matrix times the vector.
NodePtr make_sparse_product(const SparseMatrix& matrix, const NodePtr& vector);

// Appends lower <= body <= upper. Each of the three may be a single number. Returns false, and
// changes nothing, unless all are linear and the bounds hold no variable.
bool append_rows(Rows& rows, const NodePtr& lower, const NodePtr& body, const NodePtr& upper);

}  // namespace spfw::detail
