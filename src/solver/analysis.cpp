#include <algorithm>

#include "compile/evaluator.h"
#include "compile/products.h"
#include "model/quadratic.h"
#include "solver/engine.h"
#include "system/memory.h"

namespace spfw::detail {
namespace {

bool is_plain_box(const Model& model) {
  const Index distinct = model.lower.uniform() && model.upper.uniform() ? 1 : model.n;
  for (Index i = 0; i < distinct; ++i) {
    if (!is_usable(model.lower[i]) || !is_usable(model.upper[i]) ||
        model.upper[i] - model.lower[i] > kWideBound)
      return false;
  }
  return model.rows.count() == 0;
}

}  // namespace

Analysis::Analysis(const Model& model, const Options& options, std::vector<std::string>& warnings,
                   const StopSignal& stop)
    : model(model), options(options), warnings(warnings), stop(stop) {
  if (model.objective)
    objective_ = formula_ = rolled_ = with_terms_rolled(model.objective, model.n);
}

void Analysis::view_for(bool needs_box) {
  objective_ = formula_ = rolled_;
  scale_ = Numbers(1.0);
  if (!needs_box) return presolved_.reset();
  if (model.binaries.empty() && !is_plain_box(model)) scale_ = Numbers(presolved().scale);
  if (formula_ && !(scale_.uniform() && scale_[0] == 1)) {
    formula_ = substitute(
        formula_, make_apply(Op::kMultiply, make_data(presolved_->scale), make_variables(model.n)));
  }
  objective_ = formula_ && has_matrix_functions(formula_) ? nullptr : formula_;
}

const Presolved& Analysis::presolved() {
  if (!presolved_) {
    require_memory(100 * static_cast<double>(model.n), "preparing a problem of n = {}", model.n);
    presolved_ = presolve(model, stop);
  }
  return *presolved_;
}

Callback Analysis::callback() const {
  if (objective_) return nullptr;
  return [&model = model, scale = scale_](std::span<const double> y, std::span<double> gradient) {
    std::vector<double> x(y.begin(), y.end());
    scale.multiply(x);
    if (model.objective && !gradient.empty())
      std::ranges::copy(gradient_of(model.objective, x), gradient.begin());
    const double value = model.objective ? value_of(model, x) : model.callback(x, gradient);
    scale.multiply(gradient);
    return value;
  };
}

}  // namespace spfw::detail
