#include "solver/prepare.h"

#include <cmath>

#include "system/fail.h"
#include "system/memory.h"
#include "system/warnings.h"

namespace spfw::detail {
namespace {

// Such a problem needs no presolve, and so no memory for each variable.
bool is_plain_box(const Model& model) {
  const Index distinct = model.lower.uniform() && model.upper.uniform() ? 1 : model.n;
  for (Index i = 0; i < distinct; ++i) {
    if (!is_usable(model.lower[i]) || !is_usable(model.upper[i])) return false;
  }
  return model.rows.count() == 0;
}

void check_start(const Model& model, std::vector<std::string>& warnings) {
  if (!model.start) refuse("start is 'given', but the problem has no starting point");
  const Violation violation = worst_violation(model, model.start->expanded(model.n));
  if (violation.amount <= 1e-12) return;
  warnings.push_back(
      fmt::format("the start breaks {} by {:.3g}; the nearest feasible point is used",
                  violation.what, violation.amount));
}

NodePtr in_scale(const NodePtr& objective, const std::vector<double>& scale) {
  const NodePtr factors = make_data(scale);
  if (factors->is_constant() && scale[0] == 1) return objective;
  return substitute(objective,
                    make_apply(Op::kMultiply, factors, make_variables(std::ssize(scale))));
}

Problem::Callback in_scale(const Problem::Callback& callback, const std::vector<double>& scale) {
  return [callback, scale](std::span<const double> y, std::span<double> gradient) {
    std::vector<double> x(y.size());
    std::ranges::transform(y, scale, x.begin(), std::multiplies());
    const double value = callback(x, gradient);
    std::ranges::transform(gradient, scale, gradient.begin(), std::multiplies());
    return value;
  };
}

}  // namespace

Preparation::Preparation(const Model& model, const Options& options,
                         std::vector<std::string>& warnings, const StopSignal& stop)
    : model_(model), options_(options), warnings_(warnings), stop_(stop) {
  if (options.start == Start::kGiven) check_start(model, warnings);
  if (!is_plain_box(model)) presolve_once();
  if (model.objective) objective_ = with_terms_rolled(model.objective, model.n);
  if (objective_ && (!presolved_ || presolved_->region.rows.count() == 0))
    streamed_ = find_streamed_objective(objective_, model.n, model.compiled);
  if (!streamed_) presolve_once();
}

void Preparation::presolve_once() {
  if (presolved_) return;
  require_memory(100 * static_cast<double>(model_.n), "preparing a problem of n = {}", model_.n);
  presolved_ = presolve(model_, stop_);
}

std::optional<std::vector<double>> Preparation::given_start() const {
  if (options_.start != Start::kGiven) return std::nullopt;
  std::vector<double> start = model_.start->expanded(model_.n);
  for (Index i = 0; presolved_ && i < model_.n; ++i) start[i] /= presolved_->scale[i];
  return start;
}

void Preparation::add_plan(Prepared& prepared, const Options& options) {
  std::vector<std::string> warnings;
  prepared.plan = make_plan(prepared.task, model_.maximize, options, warnings);
  prepared.task.settings = prepared.plan.settings;
  for (const std::string& warning : warnings) warn_once(warnings_, warning);
}

Prepared Preparation::within(double radius) {
  if (!streamed_) return general(radius, options_, given_start());
  Prepared prepared{
      {.n = model_.n, .lower = model_.lower, .upper = model_.upper, .objective = *streamed_}};
  if (presolved_) {
    prepared.box.emplace(*presolved_, radius);
    prepared.task.lower = Numbers(prepared.box->lower);
    prepared.task.upper = Numbers(prepared.box->upper);
  }
  if (options_.start == Start::kGiven) prepared.task.start = model_.start;
  prepared.task.single = options_.precision == Precision::kFloat;
  prepared.task.radius = radius;
  add_plan(prepared, options_);
  return prepared;
}

Prepared Preparation::in_double(const Prepared& single, std::vector<double> start) {
  constexpr Index kIterations = 3;
  const Options options{.chains = 1,
                        .k_sto = {0},
                        .iterations = std::min(kIterations, single.plan.iterations),
                        .tolerance = options_.tolerance};
  if (single.task.general) return general(single.task.radius, options, start);
  Prepared prepared = single;
  prepared.task.single = false;
  prepared.task.start = Numbers(std::move(start));
  add_plan(prepared, options);
  return prepared;
}

Prepared Preparation::polishing(double radius, const std::vector<double>& start) {
  presolve_once();
  return general(radius,
                 {.start = Start::kGiven,
                  .chains = 1,
                  .k_sto = {2},
                  .iterations = 4,
                  .target = options_.target,
                  .tolerance = options_.tolerance},
                 start);
}

Prepared Preparation::general(double radius, const Options& options,
                              const std::optional<std::vector<double>>& start) {
  if (!staged_) {
    const std::vector<double>& scale = presolved_->scale;
    staged_ = std::make_shared<const StagedObjective>(
        model_.callback
            ? callback_as_stage(in_scale(model_.callback, scale), model_.n, model_.callback_work)
            : lower_to_stages(in_scale(objective_, scale), model_.n));
  }
  Prepared prepared;
  prepared.box.emplace(*presolved_, radius);
  prepared.task = {
      .n = model_.n, .lower = Numbers(prepared.box->lower), .upper = Numbers(prepared.box->upper)};
  prepared.task.radius = radius;
  if (options.precision == Precision::kFloat) {
    prepared.task.single = std::ranges::any_of(staged_->stages, has_many_terms);
    if (!prepared.task.single)
      warn_once(warnings_,
                "single precision is for sums of terms that are not quadratic, so this search ran "
                "in double");
  }
  prepared.task.general.emplace(staged_, *presolved_, *prepared.box, start,
                                options.method == Method::kSpfw, stop_);
  add_plan(prepared, options);
  return prepared;
}

int Preparation::binding(const Prepared& prepared, const std::vector<double>& point,
                         double part) const {
  return prepared.box ? prepared.box->binding(*presolved_, point, part) : -1;
}

std::vector<double> Preparation::in_models_scale(std::vector<double> point) const {
  for (std::size_t i = 0; presolved_ && i < point.size(); ++i) point[i] *= presolved_->scale[i];
  return point;
}

Prepared prepare(const Model& model, const Options& options, std::vector<std::string>& warnings) {
  const StopSignal never;
  return Preparation(model, options, warnings, never).within(kFirstRadius);
}

std::string describe_objective(const Task& task) {
  if (!task.general) return task.objective.separable ? "separable" : "a function of separable sums";
  const StagedObjective& objective = *task.general->objective;
  std::string quadratic = objective.hessian.dense.empty() ? "sparse quadratic" : "dense quadratic";
  if (objective.stages.empty()) return task.general->convex ? quadratic + ", convex" : quadratic;
  Index terms = 0;
  for (const kernels::Stage& stage : objective.stages) terms += stage.count;
  const std::string rest = terms == 1 ? "one formula"
                                      : fmt::format("{} of {} coupled terms, in {} patterns",
                                                    objective.scannable ? "sums" : "nested sums",
                                                    terms - 1, objective.stages.size() - 1);
  return objective.quadratic ? fmt::format("{}, and a {} part", rest, quadratic) : rest;
}

std::string describe_oracle(const Task& task) {
  if (!task.general || task.general->set.region.rows.count() == 0) return "sign test";
  switch (task.general->oracle) {
    case GeneralTask::Oracle::kClosedForm: return "closed form";
    case GeneralTask::Oracle::kTableau: return "simplex method";
    default: return "Clp";
  }
}

}  // namespace spfw::detail
