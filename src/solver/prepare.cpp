#include "solver/prepare.h"

#include <cmath>

#include "system/fail.h"

namespace spfw::detail {
namespace {

void check_start(const Model& model, std::vector<std::string>& warnings) {
  if (!model.start) refuse("start is 'given', but the problem has no starting point");
  for (Index i = 0; i < model.n; ++i) {
    const double x = (*model.start)[i];
    if (x >= model.lower[i] && x <= model.upper[i]) continue;
    warnings.push_back(fmt::format("the start is outside the bounds ({} = {}); it was moved inside",
                                   model.variable_name(i), x));
    return;
  }
}

}  // namespace

Prepared prepare(const Model& model, const Options& options, std::vector<std::string>& warnings) {
  check_options(options);
  if (!model.objective) refuse("the problem has no objective: call minimize() or maximize()");
  const Index distinct = model.lower.uniform() && model.upper.uniform() ? 1 : model.n;
  for (Index i = 0; i < distinct; ++i) {
    if (std::isfinite(model.upper[i] - model.lower[i])) continue;
    refuse("{} needs finite bounds", model.variable_name(i));
  }
  auto objective = find_streamed_objective(model);
  if (!objective) refuse("the objective must be a function of sums of one-variable terms");

  Task task{model.n, model.lower, model.upper, {}, std::move(*objective)};
  if (options.start == Start::kGiven) {
    check_start(model, warnings);
    task.start = model.start;
  }
  Plan plan = make_plan(task, model.maximize, options, warnings);
  task.settings = plan.settings;
  return {std::move(task), std::move(plan)};
}

}  // namespace spfw::detail
