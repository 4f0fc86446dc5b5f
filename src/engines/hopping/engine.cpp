// The hopping engine: formulation.h describes its form, and chain.cpp its search.
#include <fmt/core.h>

#include "compile/batched_products.h"
#include "compile/cuda_source.h"
#include "engines/hopping/descent.h"
#include "engines/hopping/tuning.h"
#include "engines/list.h"
#include "system/warnings.h"

namespace spfw::detail::hopping {
namespace {

// With no start, a variable begins in the middle of a narrow range, and otherwise nearest to 0.
void place(HoppingTask& task, const Request& request) {
  constexpr double kWideRange = 1e3;  // In sizes of the start.
  const Model& model = *task.model;
  const std::optional<Numbers>& start = request.start ? request.start : model.start;
  task.has_start = start.has_value();
  task.starts_there = request.start.has_value();
  task.is_warm = request.is_warm;
  task.anchor = start.value_or(Numbers(0.0)).expanded(model.n);
  const double drawn_size = size_if_drawn(task.anchor);
  std::vector<double> lower;
  std::vector<double> upper;
  for (Index i = 0; i < model.n; ++i) {
    double& at = task.anchor[i] = std::clamp(task.anchor[i], model.lower[i], model.upper[i]);
    const double size = std::max(std::abs(at), drawn_size > 0 ? drawn_size : 1);
    const double range = model.upper[i] - model.lower[i];
    const bool is_narrow = range <= kWideRange * std::max(size, 1.0);
    if (is_narrow && !start) at = model.lower[i] + 0.5 * range;
    const double reach = task.reach.emplace_back(is_narrow ? range : 2 * size);
    lower.push_back(std::max(model.lower[i], at - reach));
    upper.push_back(std::min(model.upper[i], at + reach));
  }
  task.lower = Numbers(std::move(lower));
  task.upper = Numbers(std::move(upper));
}

// Each pair of a quasi-Newton history is four passes over memory, which a cheap function cannot
// hide.
void estimate_work(HoppingTask& task) {
  constexpr double kWorkOfPass = 4;
  constexpr double kWorkOfCall = 2000;
  const Formulation& form = *task.form;
  const double pass = kWorkOfPass * task.walker_size();
  const double gradient =
      form.function->work + task.model->callback_work.with_gradient + kWorkOfCall;
  task.history = form.curved_set && !form.curved_set->has_flat_faces
                     ? 1
                     : static_cast<Index>(std::clamp(gradient / (4 * pass), 4.0, 16.0));
  task.step_work = gradient + pass * (form.descending == Descending::kQuasiNewton
                                          ? 10 + 4 * static_cast<double>(task.history)
                                          : 40);
  if (form.networks) task.step_work += 100 * pass;
  if (form.kkt)
    task.step_work +=
        5 * form.kkt->ldl.work + 50 * form.kkt->ldl.fill + 1000 * form.kkt->ldl.size();
}

// Only chains that are asked for are batched: one alone gives the first answer soonest.
void choose_cohorts(HoppingTask& task, Index chains) {
  constexpr Index kMostNumbers = Index{1} << 26;  // Of a whole cohort.
  const Function& function = *task.form->function;
  const double of_chain = static_cast<double>(task.lasting + 4 * function.value_count);
  chains = std::clamp<Index>(static_cast<Index>(kMostNumbers / of_chain), 1, chains);
  if (task.form->kkt || task.model->has_callback() || task.model->oracle) return;
  task.host_cohort = BatchedProducts::width_for(function, chains);
  task.gpu_cohort = static_cast<int>(std::clamp<double>(
      kWorkOfGpuCohort / function.work, 1, static_cast<double>(std::min(chains, kWidestOnGpu))));
  task.gpu_cohort = std::max<int>(task.gpu_cohort, task.host_cohort);
}

class HoppingForm final : public Form {
 public:
  HoppingForm(Analysis& analysis, std::shared_ptr<const Formulation> form)
      : analysis_(analysis), form_(std::move(form)) {
    const Model& model = analysis.model;
    std::vector<NodePtr> roots{form_->is_convex ? nullptr : model.objective};
    for (const NonlinearRows& group : model.nonlinear) roots.push_back(group.body);
    groups_ = std::make_shared<const Groups>(std::move(roots), model.n);
  }

  std::unique_ptr<Task> make_task(const Request& request) override {
    const Model& model = analysis_.model;
    auto task = std::make_unique<HoppingTask>();
    task->model = &model;
    task->form = form_;
    task->groups = groups_;
    place(*task, request);
    estimate_work(*task);
    task->row_count = model.rows.count();
    task->keeps_multipliers = true;
    task->threads = analysis_.options.threads.value_or(Threads::available());
    const bool is_quasi_newton = form_->descending == Descending::kQuasiNewton;
    task->lasting = model.n + task->row_count + task->walker_size() +
                    (is_quasi_newton ? quasi_newton_memory(*task) : kShortMemory);
    choose_cohorts(*task, analysis_.options.chains.value_or(1));
    const bool is_convex = form_->is_convex && request.method == Method::kAuto;
    // A factorisation has one thread, and so has most of a step from vertex to vertex.
    const bool is_alone =
        is_convex || (!form_->kkt && !form_->is_concave && task->step_work >= kSharedWork);
    task->shares_threads = is_alone || (model.oracle && !model.oracle_is_thread_safe);
    // A concave model's other moves soon come to nothing, so a new chain is then the better hope.
    const double moves_of_groups =
        form_->is_concave ? kPatience + static_cast<double>(groups_->count()) : HUGE_VAL;
    task->advice = {
        .chains = is_alone ? 1
                           : static_cast<Index>(
                                 std::clamp(kWorkOfAllChains / task->step_work, 2.0, kMostChains)),
        .moves = 1,
        .dimension = model.n,
        .patience = is_alone && model.nonlinear.empty() ? kPatienceAlone : kPatience,
        .patience_if_replaced =
            std::min(kPatience * std::sqrt(1 + static_cast<double>(model.n) / 4), moves_of_groups),
        .spare_effort = kSpareWork,
        .one_basin = is_convex,
        .is_convex = is_convex,
        .costly_chains = true,
        .may_fall_back = model.is_polyhedral() && !form_->is_smoothed &&
                         (form_->kkt || task->step_work < kLargeWork),
        .must_fall_back = form_->is_first_opinion,
        .is_best_on_host = form_->function->work <
                               kWorkOfBus * (task->walker_size() + kCallOfGpu / task->gpu_cohort) ||
                           !task->needs_host().empty()};
    if (request.precision == Precision::kFloat)
      warn_once(analysis_.warnings,
                "the engine hopping has no single precision, so this search ran in double");
    if (request.method != Method::kAuto && analysis_.options.line_search == LineSearch::kArmijo)
      warn_once(analysis_.warnings,
                "line_search has no effect on this set, where it is always exact");
    return task;
  }

 private:
  Analysis& analysis_;
  std::shared_ptr<const Formulation> form_;
  std::shared_ptr<const Groups> groups_;
};

template <auto kFormulate>
std::unique_ptr<Form> form_by(Analysis& analysis) {
  std::unique_ptr<Formulation> form = kFormulate(analysis);
  return form ? std::make_unique<HoppingForm>(analysis, std::move(form)) : nullptr;
}

}  // namespace

const Engine kEngine{"hopping",
                     "the model is convex, or has stiff or nonlinear rows, a set with its own "
                     "oracle, or a large formula",
                     form_by<formulate_if_large>, false, form_by<formulate_if_needed>};

std::string HoppingTask::describe_objective() const {
  const char* descent =
      form->kkt ? "Newton"
                : (form->descending == Descending::kVertices ? "Frank-Wolfe" : "quasi-Newton");
  return fmt::format("{}{}, for {} steps{}", model->callback ? "a callback" : "a formula",
                     form->is_convex ? ", convex" : "", descent,
                     form->is_smoothed ? ", with its kinks smoothed"
                                       : (form->to_given ? ", with its kinks lifted" : ""));
}

std::string HoppingTask::describe_oracle() const {
  if (form->kkt)
    return fmt::format("interior point, with a factor of {} entries", form->kkt->ldl.fill);
  if (model->oracle) return "the user's";
  if (form->curved_set) return form->curved_set->oracle;
  if (form->networks) return "network simplex";
  const char* plain = form->projected_rows.matrix.values.empty() ? "sign test" : "closed form";
  return fmt::format("{}{}", plain,
                     form->priced_rows.empty() ? "" : ", with the other rows priced");
}

std::string HoppingTask::needs_host() const {
  if (model->oracle) return "the set is given by an oracle";
  if (form->kkt) return "its Newton steps need a sparse factorisation";
  if (model->has_callback()) return "the model has a callback";
  return why_not_cuda(*form->function);
}

std::vector<Part> HoppingTask::parts() const {
  using enum Part::Home;
  const Index walker = n + row_count;
  return {{"state", 1, kOwnNumbers, 0, sizeof(State) / sizeof(double)},
          {"multipliers", 1, kMemory, n, row_count},
          {"walker", 1, kMemory, walker, walker_size()},
          {"descent", 1, kMemory, walker + walker_size(), lasting - walker - walker_size()}};
}

std::unique_ptr<Runner> make_scalar_runner(const Task& task, const Threads& threads) {
  return make_runner(task, threads, spfw_scalar_evaluator);
}

}  // namespace spfw::detail::hopping
