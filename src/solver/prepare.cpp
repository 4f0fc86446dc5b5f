#include "solver/prepare.h"

#include "solver/probes.h"
#include "system/fail.h"
#include "system/warnings.h"

namespace spfw::detail {
namespace {

void check_start(const Model& model, std::vector<std::string>& warnings) {
  if (!model.start) refuse("start is 'given', but the problem has no starting point");
  const Violation violation = worst_violation(model, model.start->expanded(model.n));
  if (violation.amount <= 1e-12 || !model.nonlinear.empty()) return;
  warnings.push_back(
      fmt::format("the start breaks {} by {:.3g}; the nearest feasible point is used",
                  violation.what, violation.amount));
}

}  // namespace

Preparation::Preparation(const Model& model, const Options& options, Engines engines,
                         std::vector<std::string>& warnings, const StopSignal& stop,
                         bool prefers_single)
    : analysis_(model, options, warnings, stop),
      prefers_single_(prefers_single),
      untried_(engines) {
  if (options.start == Start::kGiven) check_start(model, warnings);
  for (const Engine* engine : engines) {
    if (engine->claim == nullptr || !(form_ = engine->claim(analysis_))) continue;
    engine_ = engine;
    return;
  }
  analysis_.view_for(/*needs_box=*/true);
  engine_ = next_engine(form_);
  if (engine_->claim != nullptr) analysis_.view_for(/*needs_box=*/false);
}

const Engine* Preparation::next_engine(std::unique_ptr<Form>& form) {
  const Model& model = analysis_.model;
  for (; !untried_.empty(); untried_ = untried_.subspan(1)) {
    if (!model.binaries.empty() && !untried_.front()->takes_binaries) continue;
    // A polish must be in the box of the search before it.
    if (engine_ != nullptr && untried_.front()->claim != nullptr) continue;
    form = untried_.front()->recognise(analysis_);
    if (form) return std::exchange(untried_, untried_.subspan(1)).front();
  }
  if (model.binaries.empty()) refuse("none of the engines that were offered takes the model");
  refuse(
      "{} is binary; such variables are supported only by the method auto, in a quadratic "
      "objective, "
      "and either on a bounded box or all under the rows of an assignment",
      model.variable_name(model.binaries.front()));
}

std::optional<Numbers> Preparation::given_start() const {
  if (analysis_.options.start != Start::kGiven && !warm_start_) return std::nullopt;
  const std::optional<Numbers>& given = warm_start_ ? warm_start_ : analysis_.model.start;
  if (!analysis_.has_rows()) return given;
  std::vector<double> start = given->expanded(analysis_.model.n);
  analysis_.scale().divide(start);
  return Numbers(std::move(start));
}

Prepared Preparation::prepare(const Engine& engine, Form& form,
                              std::shared_ptr<const SearchBox> box, const Options& options,
                              std::optional<Numbers> start) {
  const Model& model = analysis_.model;
  const Precision precision = options.precision == Precision::kAuto && !prefers_single_
                                  ? Precision::kDouble
                                  : options.precision;
  const std::shared_ptr<Task> task = form.make_task(
      {box.get(), std::move(start), options.method, precision, warm_start_.has_value()});
  if (options.line_search == LineSearch::kArmijo && options.method == Method::kAuto &&
      !task->advice.has_line_search_option) {
    warn_once(
        analysis_.warnings,
        fmt::format("line_search has no effect on the engine {} of method auto", engine.name));
  }
  task->engine = engine.name;
  task->n = model.n;
  if (engine.claim == nullptr) {
    task->lower = box ? Numbers(box->lower) : model.lower;
    task->upper = box ? Numbers(box->upper) : model.upper;
  }
  task->scale = analysis_.scale();
  task->box = std::move(box);
  std::vector<std::string> warnings;
  Plan plan = make_plan(*task, model.maximize, value_unit(model, *task), options, warnings);
  task->settings = plan.settings;
  for (const std::string& warning : warnings) warn_once(analysis_.warnings, warning);
  return {task, std::move(plan)};
}

Prepared Preparation::first() {
  if (analysis_.is_presolved()) return within(first_box(analysis_.model, analysis_.presolved()));
  return prepare(*engine_, *form_, nullptr, analysis_.options, given_start());
}

Prepared Preparation::within(SearchBox box) {
  return prepare(*engine_, *form_, std::make_shared<const SearchBox>(std::move(box)),
                 analysis_.options, given_start());
}

Prepared Preparation::from(const Task& task, std::vector<double> start) {
  return prepare(*engine_, *form_, task.box, analysis_.options, Numbers(std::move(start)));
}

Prepared Preparation::in_double(const Prepared& single, std::vector<double> start) {
  constexpr Index kIterations = 3;
  return prepare(
      *engine_, *form_, single.task->box,
      {.chains = 1,
       .k_sto = {0},
       .iterations =
           analysis_.options.prove ? kIterations : std::min(kIterations, single.plan.iterations),
       .tolerance = analysis_.options.tolerance,
       .absolute_tolerance = analysis_.options.absolute_tolerance},
      Numbers(std::move(start)));
}

Prepared Preparation::polishing(const Task& task, std::vector<double> start) {
  if (!polishing_form_) polisher_ = next_engine(polishing_form_);
  return prepare(*polisher_, *polishing_form_,
                 task.box ? task.box
                          : std::make_shared<const SearchBox>(
                                first_box(analysis_.model, analysis_.presolved())),
                 {.start = Start::kGiven,
                  .chains = 1,
                  .k_sto = {2},
                  .iterations = 4,
                  .target = analysis_.options.target,
                  .tolerance = analysis_.options.tolerance,
                  .absolute_tolerance = analysis_.options.absolute_tolerance},
                 Numbers(std::move(start)));
}

}  // namespace spfw::detail
