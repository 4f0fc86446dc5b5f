// What a Problem holds.
#pragma once

#include <array>
#include <optional>
#include <string>

#include "model/compiled_form.h"
#include "model/graph.h"
#include "spfw/problem.h"

namespace spfw::detail {

// Beyond this a coordinate's number no longer fits its place in the Philox counter.
inline constexpr Index kMaxVariables = Index{1} << 42;

struct CompiledObjective {
  CompiledForm form;
  std::array<double, 4> constants{};
  Numbers shift;
};

struct Model {
  Index n = 0;
  Numbers lower, upper;
  std::optional<Numbers> start;
  NodePtr objective;  // Minimised: the negative of the user's if `maximize`.
  bool maximize = false;
  std::optional<CompiledObjective> compiled;  // The same function as `objective`.

  [[nodiscard]] std::string variable_name(Index i) const;
};

// Refuses bounds that are NaN or crossed, naming the variable.
void check_bounds(const Model& model);

// The way between the public classes and what they hold.
struct Access {
  static const NodePtr& node(const Expr& expr) { return expr.node_; }
  static Expr expr(NodePtr node) {
    Expr result;
    result.node_ = std::move(node);
    return result;
  }
  static const Model& model(const Problem& problem) { return *problem.model_; }
  static Problem problem(Model model) {
    return Problem(std::make_shared<const Model>(std::move(model)));
  }
};

}  // namespace spfw::detail
