// The expression graph. A node is a whole vector, so a sum over a million indices is a few nodes.
// Nodes are immutable, and any part that holds no variable is folded into data as it is built.
#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "model/numbers.h"
#include "model/op.h"

namespace spfw::detail {

struct Node;
using NodePtr = std::shared_ptr<const Node>;

struct Node : std::enable_shared_from_this<Node> {
  enum class Kind : std::uint8_t {
    kData,       // `data`
    kVariables,  // x
    kApply,      // op(a) or op(a, b); an operand of size 1 is repeated
    kTake,       // a[indices]
    kSum,        // Element i is the sum of a[indices[i] .. indices[i + 1]).
    kJoin,       // a, then b
  };

  Kind kind = Kind::kData;
  Op op = Op::kConstant;
  Index size = 1;
  int degree = 0;     // As a polynomial in x; 3 stands for any higher degree, or none.
  int tree_size = 1;  // Of the arithmetic down from here, counting shared parts again; capped.
  NodePtr a, b;
  Numbers data;
  Indices indices;

  Node() = default;
  Node(const Node&) = delete;
  Node& operator=(const Node&) = delete;
  ~Node();

  [[nodiscard]] bool is_data() const { return kind == Kind::kData; }
  [[nodiscard]] bool is_constant() const { return is_data() && data.uniform(); }
};

NodePtr make_constant(double value, Index size = 1);
NodePtr make_data(std::vector<double> values);
NodePtr make_variables(Index n);
NodePtr make_apply(Op op, const NodePtr& a, const NodePtr& b = nullptr);
NodePtr make_take(const NodePtr& a, Indices positions);
NodePtr make_join(const NodePtr& a, const NodePtr& b);
// `starts` holds where each segment of `a` begins, and then a's size.
NodePtr make_sums(const NodePtr& a, Indices starts);
NodePtr make_products(const NodePtr& a, Indices starts);
inline NodePtr make_sum(const NodePtr& a) { return make_sums(a, {0, a->size}); }
// `a` itself if it has that size, or its one element repeated.
NodePtr broadcast(const NodePtr& a, Index size);

// The same expression of other variables.
NodePtr substitute(const NodePtr& root, const NodePtr& variables);

// A node of a walk, with the places in that walk of its operands; -1 for one that is not there.
struct Visit {
  const Node* node;
  int a = -1;
  int b = -1;
};

// The nodes under `roots`, each after its operands, found without recursion. Operands of a node
// for which `is_leaf` holds are left out.
std::vector<Visit> operands_first(const std::vector<const Node*>& roots,
                                  const std::function<bool(const Node&)>& is_leaf = {});

}  // namespace spfw::detail
