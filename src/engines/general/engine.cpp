// The general engine: kernels/problem.h describes its form.
#include <fmt/core.h>

#include "engines/general/points.h"
#include "engines/general/task.h"
#include "engines/list.h"
#include "system/warnings.h"

namespace spfw::detail {
namespace {

class GeneralForm final : public Form {
 public:
  explicit GeneralForm(Analysis& analysis)
      : analysis_(analysis),
        presolved_(analysis.presolved()),
        objective_(std::make_shared<const StagedObjective>(
            analysis.objective() ? lower_to_stages(analysis.objective(), analysis.model.n)
                                 : callback_as_stage(analysis.callback(), analysis.model.n,
                                                     analysis.model.callback_work))) {}

  std::unique_ptr<Task> make_task(const Request& request) override {
    auto task = std::make_unique<GeneralTask>(objective_, presolved_, request, analysis_.stop);
    if (request.method == Method::kAuto) task->points = find_points(analysis_);
    if (task->points.count > 0)
      task->advice.patience_if_replaced = kernels::tuning::kPatienceOfPoints;
    const bool single = request.precision == Precision::kFloat;
    task->single = single && std::ranges::any_of(objective_->stages, has_many_terms);
    if (single && !task->single) {
      warn_once(analysis_.warnings,
                "single precision is for sums of terms that are not quadratic, so this search ran "
                "in double");
    }
    return task;
  }

 private:
  Analysis& analysis_;
  const Presolved& presolved_;
  std::shared_ptr<const StagedObjective> objective_;
};

std::unique_ptr<Form> recognise(Analysis& analysis) {
  return std::make_unique<GeneralForm>(analysis);
}

}  // namespace

const Engine general::kEngine{"general", "it takes any model, and no other engine suits this one",
                              recognise};

std::string GeneralTask::describe_objective() const {
  std::string quadratic = objective->hessian.dense.empty() ? "sparse quadratic" : "dense quadratic";
  if (objective->stages.empty()) return advice.one_basin ? quadratic + ", convex" : quadratic;
  Index terms = 0;
  for (const kernels::Stage& stage : objective->stages) terms += stage.count;
  const std::string rest = terms == 1 ? "one formula"
                                      : fmt::format("{} of {} coupled terms, in {} patterns",
                                                    objective->scannable ? "sums" : "nested sums",
                                                    terms - 1, objective->stages.size() - 1);
  if (points.count > 0)
    return rest + (points.dimensions == 3 ? ", of points in space" : ", of points in the plane");
  return objective->quadratic ? fmt::format("{}, and a {} part", rest, quadratic) : rest;
}

std::string GeneralTask::describe_oracle() const {
  if (row_count == 0) return "sign test";
  switch (oracle) {
    case Oracle::kClosedForm: return "closed form";
    case Oracle::kTableau: return "simplex method";
    default: return "Clp";
  }
}

std::string GeneralTask::needs_host() const {
  if (objective->callback) return "the objective is a callback";
  return oracle == Oracle::kClp ? "the constraints are too large for the GPU's oracle" : "";
}

}  // namespace spfw::detail
