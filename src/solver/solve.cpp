#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "model/evaluate.h"
#include "solver/prepare.h"
#include "solver/search.h"
#include "spfw/spfw.h"

namespace spfw {
namespace detail {
namespace {

// One call of solve(): searches in boxes that grow while they bind, and a last polish.
class Solver {
 public:
  Solver(const Model& model, const Options& options, const StopSignal& stop, Result& result)
      : model_(model),
        options_(options),
        stop_(stop),
        result_(result),
        preparation_(model, options, result.warnings, stop) {}

  void run() {
    Prepared prepared = preparation_.within(radius_);
    open_device(prepared.task);
    while (must_grow(prepared)) {
      try {
        prepared = preparation_.within(radius_ *= 100);
      } catch (const NoPoint& failure) {
        // The point in hand is not lost.
        if (failure.status != Status::kInfeasible) outcome_.status = failure.status;
        outcome_.ended = true;
        break;
      }
    }
    if (needs_polish(prepared)) polish();
    fill_in(prepared.task.general.has_value());
  }

 private:
  void open_device(const Task& task) {
    backend_ = open_backend(options_.device, options_.threads);
    if (backend_->device() == Device::kGpu && task.needs_host()) {
      result_.warnings.emplace_back(
          "the constraints are too large for the GPU's oracle, so the search ran on the CPU");
      backend_ = open_backend(Device::kCpu, options_.threads);
    }
    result_.device = backend_->device();
    result_.hardware = backend_->hardware();
    result_.oracle = describe_oracle(task);
  }

  // Searches on from the outcome so far.
  void search_in(const Prepared& prepared, const Plan& plan, Outcome& outcome) {
    Observer observer{.every_iteration = options_.report_every_iteration && options_.on_progress};
    if (options_.on_progress) {
      observer.report = [&](Progress progress) {
        progress.objective = in_own_sense(progress.objective);
        return options_.on_progress(progress);
      };
    }
    observer.outgrown = [&](const std::vector<double>& x) {
      return may_grow_ && preparation_.binding(prepared, x) >= 0;
    };
    const auto batch = backend_->make_batch(prepared.task, std::min(plan.chains, plan.wave));
    search(*batch, plan, observer, stop_, outcome);
  }

  // Searches one box. Returns whether a larger one should follow.
  bool must_grow(const Prepared& prepared) {
    constexpr double kLargestRadius = 1e14;
    const double before = outcome_.best.value;
    const bool open = prepared.box && std::ranges::count(prepared.box->open, 1) > 0;
    may_grow_ = open;
    // Chains that would run to the time limit first make a short run, to see if the box binds.
    const bool probes = open && prepared.plan.fills_time;
    search_in(prepared, probes ? prepared.plan.shortened() : prepared.plan, outcome_);
    for (bool time_unused = probes; !outcome_.ended && !stop_.requested(); time_unused = false) {
      const int variable = preparation_.binding(prepared, outcome_.x);
      const double value = outcome_.best.value;
      if (open && value == HUGE_VAL && radius_ < 1e6) return true;
      if (variable >= 0 && before - value > 1e-10 * (1 + std::abs(value))) {
        if (radius_ < kLargestRadius) return true;
        unbounded_ = variable;
        return false;
      }
      if (!time_unused) break;
      may_grow_ = variable < 0;
      search_in(prepared, prepared.plan, outcome_);
    }
    if (const int variable = preparation_.binding(prepared, outcome_.x); variable >= 0) {
      result_.warnings.push_back(fmt::format(
          "{} is at the edge of the region searched; give it bounds if it should not be so large",
          model_.variable_name(variable)));
    }
    return false;
  }

  // The streamed moves converge slowly under an outer function that curves upward.
  [[nodiscard]] bool needs_polish(const Prepared& prepared) const {
    constexpr Index kMostVariables = 1'000'000;
    return options_.method == Method::kAuto && !prepared.task.general &&
           !prepared.task.objective.separable && model_.n <= kMostVariables &&
           !options_.iterations && !outcome_.ended && !stop_.requested() && unbounded_ < 0 &&
           std::isfinite(outcome_.best.value) && outcome_.best.gap > options_.tolerance;
  }

  void polish() {
    const Prepared prepared = preparation_.polishing(radius_, outcome_.x);
    Outcome polished = outcome_;
    may_grow_ = false;
    search_in(prepared, prepared.plan, polished);
    outcome_.evaluations = polished.evaluations;
    outcome_.x = std::move(polished.x);
    outcome_.best.value = polished.best.value;
    outcome_.best.gap = polished.best.gap;
    if (polished.ended) outcome_.status = polished.status;
  }

  // Adding 0 turns -0 into 0.
  [[nodiscard]] double in_own_sense(double value) const {
    return (model_.maximize ? -value : value) + 0.0;
  }

  void fill_in(bool general) {
    const Chain& best = outcome_.best;
    result_.status = unbounded_ >= 0 ? Status::kUnbounded : outcome_.status;
    result_.chains = outcome_.chains;
    result_.iterations = outcome_.iterations;
    result_.evaluations = outcome_.evaluations;
    if (unbounded_ >= 0) {
      result_.message = fmt::format("the objective improves without end as {} {}",
                                    model_.variable_name(unbounded_),
                                    outcome_.x[unbounded_] > 0 ? "grows" : "falls");
    } else if (!std::isfinite(best.value)) {
      result_.message = best.value < 0 ? "the objective is infinitely good at a feasible point"
                                       : "the objective was not finite at any point tried";
    }
    if (!result_.message.empty()) return;
    result_.x = preparation_.in_models_scale(std::move(outcome_.x));
    // The general form may have rearranged the formula; the user's own has the last word.
    const double as_written = general ? evaluate(model_.objective, result_.x)[0] : best.value;
    result_.objective = in_own_sense(std::isfinite(as_written) ? as_written : best.value);
    result_.max_violation = worst_violation(model_, result_.x).amount;
    if (const auto& derived = model_.objective_variable)
      result_.x[derived->index] = evaluate(derived->value, result_.x)[0];
    result_.fw_gap = std::max(0.0, best.gap);
    result_.best_chain = {static_cast<Index>(best.index), best.a_hat,
                          static_cast<Index>(best.k_sto)};
  }

  const Model& model_;
  const Options& options_;
  const StopSignal& stop_;
  Result& result_;
  Preparation preparation_;
  std::unique_ptr<Backend> backend_;
  Outcome outcome_;
  double radius_ = kFirstRadius;
  bool may_grow_ = false;
  int unbounded_ = -1;
};

}  // namespace
}  // namespace detail

Result solve(const Problem& problem, const Options& options) {
  const detail::StopSignal stop(options.time_limit.value_or(HUGE_VAL), options.interrupt);
  Result result;
  result.warnings = detail::Access::model(problem).notes;
  try {
    detail::Solver(detail::Access::model(problem), options, stop, result).run();
  } catch (const detail::NoPoint& failure) {
    result.status = failure.status;
    result.message = failure.what();
  }
  result.seconds = stop.elapsed();
  return result;
}

}  // namespace spfw
