#include "formats/assembler.h"

#include <algorithm>
#include <cmath>

#include "model/linear_expansion.h"
#include "system/fail.h"

namespace spfw::detail {
namespace {

// Whether a nonlinear part might read variable i.
bool may_read(const LinearExpansion& expansion, int i) {
  return std::ranges::any_of(expansion.nonlinear, [&](const LinearExpansion::Part& part) {
    return std::ranges::count(variables_read_by(part.node), i) > 0;
  });
}

// A number that is not finite makes the objective useless everywhere, unless a condition hides it.
void check_constants(const NodePtr& objective) {
  for (const auto [node, a, b] :
       operands_first({objective.get()}, [](const Node& at) { return is_branch(at.op); })) {
    for (Index i = 0; node->is_data() && i < (node->is_constant() ? 1 : node->size); ++i) {
      if (!std::isfinite(node->data[i])) refuse("a constant in the objective is {}", node->data[i]);
    }
  }
}

}  // namespace

NodePtr make_linear_form(const NodePtr& x, std::span<const Entry> entries) {
  std::vector<double> values;
  Indices columns;
  for (const Entry& entry : entries) {
    values.push_back(entry.value);
    columns.push_back(entry.column);
  }
  return make_sum(
      make_apply(Op::kMultiply, make_data(std::move(values)), make_take(x, std::move(columns))));
}

bool make_binary(double& lower, double& upper) {
  lower = std::ceil(lower) + 0.0;
  upper = std::floor(upper);
  return lower >= 0 && upper <= 1;
}

void Assembler::add_constraints(const NodePtr& lower, const NodePtr& body, const NodePtr& upper,
                                const Locator& where) {
  if (!lower->is_data() || !upper->is_data()) refuse("{} has variables in its bounds", where());
  detail::add_constraints(model_, lower, body, upper);
}

void Assembler::mark_as_turned(Index count) {
  for (Index k = count; k > 0; --k)
    model_.turned_rows.push_back(model_.rows.count() - static_cast<int>(k));
}

// With the objective c t + ... and the row a t + h(x) in [lower, upper], where the free variable t
// appears nowhere else, t goes to the side of the row that c pushes it to. That is how GAMS and
// SCIP write a nonlinear objective.
bool Assembler::substitute_objective_variable(NonlinearRows& nonlinear) {
  const auto objective = expand_linear(model_.objective);
  const auto row = expand_linear(nonlinear.body);
  if (!objective || !row) return false;
  const SparseMatrix costs(1, objective->entries);
  const SparseMatrix coefficients(1, row->entries);
  std::vector<bool> in_other_rows(model_.n);
  for (const int column : model_.rows.matrix.columns) in_other_rows[column] = true;
  const auto is_in_other_rows = [&](int t) {
    return in_other_rows[t] ||
           std::ranges::any_of(model_.nonlinear, [&](const NonlinearRows& other) {
             return &other != &nonlinear && may_read({.nonlinear = {{other.body}}}, t);
           });
  };
  for (std::size_t k = 0; k < costs.columns.size(); ++k) {
    const int t = costs.columns[k];
    const auto found = std::ranges::lower_bound(coefficients.columns, t);
    if (found == coefficients.columns.end() || *found != t || std::isfinite(model_.lower[t]) ||
        std::isfinite(model_.upper[t]) || may_read(*row, t) || may_read(*objective, t) ||
        is_in_other_rows(t)) {
      continue;
    }
    const double a = coefficients.values[found - coefficients.columns.begin()];
    const double side = a * costs.values[k] > 0 ? nonlinear.lower[0] : nonlinear.upper[0];
    if (!std::isfinite(side)) continue;
    // The search holds t at 0, where the row's body is h(x).
    const NodePtr value =
        make_apply(Op::kDivide, make_apply(Op::kSubtract, make_constant(side), nonlinear.body),
                   make_constant(a));
    model_.objective = make_apply(Op::kAdd, model_.objective,
                                  make_apply(Op::kMultiply, make_constant(costs.values[k]), value));
    model_.objective_variable = {t, value, nonlinear.rows[0], costs.values[k] / a};
    for (Numbers* bounds : {&model_.lower, &model_.upper}) {
      std::vector<double> numbers = bounds->expanded(model_.n);
      numbers[t] = 0;
      *bounds = Numbers(std::move(numbers));
    }
    return true;
  }
  return false;
}

Model Assembler::finish(const std::string& file, const NodePtr& objective, bool maximize) {
  if (model_.n == 0) refuse("{}: the model has no variables", file);
  model_.maximize = maximize;
  model_.objective = maximize ? make_apply(Op::kNegate, objective) : objective;
  // Writers put that row first or last.
  for (const Index k : {Index{0}, std::ssize(model_.nonlinear) - 1}) {
    if (model_.nonlinear.empty() || model_.objective_variable ||
        model_.nonlinear[k].rows.size() != 1)
      continue;
    if (substitute_objective_variable(model_.nonlinear[k]))
      model_.nonlinear.erase(model_.nonlinear.begin() + k);
  }
  try {
    check_set(model_);
    check_constants(model_.objective);
    for (Index i = 0; model_.start && i < model_.n; ++i) {
      if (!std::isfinite((*model_.start)[i]))
        refuse("the start of {} is {}", model_.variable_name(i), (*model_.start)[i]);
    }
  } catch (const InputError& error) {
    refuse("{}: {}", file, error.what());
  }
  return std::move(model_);
}

}  // namespace spfw::detail
