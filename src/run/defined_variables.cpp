#include "run/defined_variables.h"

#include <algorithm>

#include "model/evaluate.h"
#include "model/linear_expansion.h"
#include "model/rolling.h"

namespace spfw::detail {

DefinedVariables::DefinedVariables(const Model& given, const Options& options) : given_(given) {
  const auto is_equations = [](const NonlinearRows& group) {
    return group.body && group.lower == group.upper;
  };
  if (given.nonlinear.empty() || !given.objective || given.oracle || !given.binaries.empty() ||
      options.prove || !std::ranges::all_of(given.nonlinear, is_equations))
    return;
  std::vector<NodePtr> all;
  for (const NonlinearRows& group : given.nonlinear) {
    all.push_back(group.body);
    for (std::size_t k = 0; k < group.rows.size(); ++k)
      definitions_.push_back({group.rows[k], -1, 0, group.lower[k]});
  }
  if (const NodePtr bodies = stack_up(all); find_definitions(bodies)) reduce(bodies);
}

bool DefinedVariables::find_definitions(const NodePtr& bodies) {
  const auto expansion = expand_linear(bodies);
  if (!expansion || std::ssize(definitions_) >= given_.n) return false;
  const SparseMatrix linear(static_cast<int>(bodies->size), expansion->entries);
  std::vector<int> uses(given_.n);
  for (const int i : linear.columns) ++uses[i];
  for (const int i : given_.rows.matrix.columns) ++uses[i];
  for (const auto& part : expansion->nonlinear) {
    for (const int i : variables_read_by(part.node)) uses[i] += 2;
  }
  for (int r = 0; r < linear.row_count(); ++r) {
    for (int k = linear.starts[r]; k < linear.starts[r + 1]; ++k) {
      const int i = linear.columns[k];
      if (uses[i] != 1 || given_.lower[i] > -HUGE_VAL || given_.upper[i] < HUGE_VAL) continue;
      definitions_[r].variable = i;
      definitions_[r].coefficient = linear.values[k];
    }
  }
  return std::ranges::count(definitions_, -1, &Definition::variable) == 0;
}

void DefinedVariables::reduce(const NodePtr& bodies) {
  const Index n = given_.n - std::ssize(definitions_);
  Indices places(given_.n, -1);  // Among the rest, and then the defined ones.
  std::vector<double> sides, coefficients;
  for (const Definition& definition : definitions_) {
    places[definition.variable] = n + std::ssize(sides);
    sides.push_back(definition.side);
    coefficients.push_back(definition.coefficient);
  }
  Indices rest;
  for (Index i = 0; i < given_.n; ++i) {
    if (places[i] >= 0) continue;
    places[i] = std::ssize(rest);
    rest.push_back(i);
  }
  const auto with_values = [&, x = make_variables(n)](const NodePtr& values) {
    return make_take(make_join(x, values), places);
  };
  const NodePtr at_zero = substitute(bodies, with_values(make_constant(0, bodies->size)));
  whole_ = with_values(make_apply(Op::kDivide, make_apply(Op::kSubtract, make_data(sides), at_zero),
                                  make_data(coefficients)));

  Model& model = reduced_.emplace(given_);
  const auto of_rest = [&](const Numbers& all) {
    std::vector<double> kept(n);
    std::ranges::transform(rest, kept.begin(), [&](Index i) { return all[i]; });
    return Numbers(std::move(kept));
  };
  model.n = n;
  model.lower = of_rest(given_.lower);
  model.upper = of_rest(given_.upper);
  if (given_.start) model.start = of_rest(*given_.start);
  for (int& column : model.rows.matrix.columns) column = static_cast<int>(places[column]);
  model.nonlinear.clear();
  model.objective = substitute(given_.objective, whole_);
  model.compiled.reset();
  if (auto& derived = model.objective_variable) {
    derived->index = places[derived->index];
    derived->value = substitute(derived->value, whole_);
  }
  model.variable_namer = [&given = given_, rest](Index i) { return given.variable_name(rest[i]); };
}

std::vector<double> DefinedVariables::whole(const std::vector<double>& x) const {
  return x.empty() ? x : evaluate(whole_, x);
}

Options DefinedVariables::reporting_whole_points(Options options) const {
  if (!reduced_ || !options.on_progress) return options;
  options.on_progress = [this, report = options.on_progress](Progress progress) {
    progress.point = [this, point = progress.point] { return whole(point()); };
    return report(progress);
  };
  return options;
}

bool DefinedVariables::restore(Result& result) const {
  if (!reduced_ || result.x.empty()) return true;
  result.x = whole(result.x);
  if (!is_feasible(given_, result.x)) {
    result = {.status = Status::kNoFeasiblePoint,
              .message = "a variable that a constraint defines has no value at the best point",
              .warnings = std::move(result.warnings)};
    return false;
  }
  for (Minimum& minimum : result.minima) minimum.x = whole(minimum.x);
  std::erase_if(result.minima,
                [&](const Minimum& minimum) { return !is_feasible(given_, minimum.x); });
  result.max_violation = worst_violation(given_, result.x).amount;
  if (result.multipliers.empty()) return true;
  // A defined variable moves by 1 / its coefficient with the row's side.
  std::vector<double> x = result.x;
  if (given_.objective_variable) x[given_.objective_variable->index] = 0;
  const std::vector<double> slopes = gradient_at(given_.objective, x);
  std::vector<double> signs(result.multipliers.size(), 1);
  for (const int r : given_.turned_rows) signs[r] = -1;
  for (const auto& [row, variable, coefficient, side] : definitions_)
    result.multipliers[row] = given_.in_own_sense(signs[row] * slopes[variable] / coefficient);
  return true;
}

}  // namespace spfw::detail
