// An objective as scalar steps. In exact arithmetic it is the same function: no two of its numbers
// are ever combined, since that would round them.
#pragma once

#include <optional>

#include "model/graph.h"

namespace spfw::detail::proof {

// op(a, b) of earlier steps, where `constant` takes the place of a `b` of -1. For kInput, `a` is
// the variable.
struct Step {
  Op op;
  int a = -1;
  int b = -1;
  double constant = 0;

  [[nodiscard]] bool is_linear() const {
    return op == Op::kAdd || op == Op::kSubtract || op == Op::kNegate ||
           ((op == Op::kMultiply || op == Op::kDivide) && b < 0);
  }
  auto operator<=>(const Step&) const = default;
};

struct Formula {
  std::vector<Step> steps;
  int root = 0;
  std::vector<int> outputs;
  // Long sums that a function is taken of. It reads the j-th as variable n + j, so it does not tie
  // the sum's variables together. Each may read those before it.
  std::vector<int> sums;
};

// None if it would not fit in memory, or has a function of a whole matrix. With outputs, it has no
// `sums`.
std::optional<Formula> write_formula(const NodePtr& objective, Index n,
                                     const NodePtr& outputs = nullptr);

}  // namespace spfw::detail::proof
