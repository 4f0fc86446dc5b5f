#include "solver/solver.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "cpu/host_backend.h"
#include "model/evaluate.h"
#include "solver/prepare.h"
#include "solver/search.h"

namespace spfw::detail {
namespace {

constexpr double kAtEdge = 1e-3;
// On a rippled slope that leads out of the box, the best point is a little short of the edge.
constexpr double kNearEdge = 0.05;

class Solver {
 public:
  Solver(const Model& model, const Options& options, const Surroundings& surroundings,
         Result& result)
      : model_(model),
        options_(options),
        surroundings_(surroundings),
        stop_(surroundings.stop),
        result_(result),
        preparation_(model, options, result.warnings, stop_) {}

  void run() {
    Prepared prepared = preparation_.within(radius_);
    result_.oracle = describe_oracle(prepared.task);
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
    outcome_.minima.resize(std::min<std::size_t>(outcome_.minima.size(), options_.minima));
    if (prepared.task.single && std::isfinite(outcome_.best.value)) finish_in_double(prepared);
    polish_if_needed(prepared);
    fill_in(prepared.task.general.has_value());
  }

 private:
  void use(std::unique_ptr<Backend> backend) {
    backend_ = std::move(backend);
    result_.device = backend_->device();
    result_.hardware = backend_->hardware();
  }

  // An easy target is met before a GPU, or even a thread, could be started. Returns whether the run
  // is over.
  bool scout(const Prepared& prepared) {
    const bool free_to = options_.target && options_.method == Method::kAuto && !options_.chains &&
                         !options_.iterations && options_.gpus.empty() && !surroundings_.shared &&
                         (options_.device == Device::kAuto || options_.device == Device::kCpu);
    const std::optional<Plan> plan = free_to ? prepared.plan.scouting(prepared.task) : std::nullopt;
    if (!plan) return false;
    use(make_cpu_backend(1));
    search_in(prepared, *plan, false);
    return outcome_.ended;
  }

  [[nodiscard]] Observer observer_of(const Prepared& prepared) const {
    Observer observer{.every_iteration = options_.report_every_iteration && options_.on_progress};
    if (options_.on_progress) {
      observer.report = [&](Progress progress) {
        progress.objective = model_.in_own_sense(progress.objective);
        progress.point = [this, point = progress.point] { return in_models_terms(point()); };
        return options_.on_progress(progress);
      };
    }
    observer.is_at_edge = [&](const std::vector<double>& x) {
      return preparation_.binding(prepared, x, kAtEdge) >= 0;
    };
    return observer;
  }

  // Searches on from the outcome so far.
  void search_in(const Prepared& prepared, const Plan& plan, bool may_grow) {
    Observer observer = observer_of(prepared);
    observer.outgrown = [&](const std::vector<double>& x) {
      return may_grow && preparation_.binding(prepared, x, kNearEdge) >= 0;
    };
    observer.keeper = surroundings_.keeper;
    search(*backend_, prepared.task, plan, observer, stop_, outcome_);
  }

  // Searches one box. Returns whether a larger one should follow.
  bool must_grow(const Prepared& prepared) {
    constexpr double kLargestRadius = 1e14;
    const double before = outcome_.best.value;
    const bool open = prepared.box && std::ranges::count(prepared.box->open, 1) > 0;

    // Chains that would run to the time limit first make a short run, to see if the box binds.
    // The same short run leaves time to polish.
    const bool polishes_early =
        prepared.plan.adds_chains && !prepared.task.single && may_polish(prepared);
    const bool probes = (open && prepared.plan.fills_time) || polishes_early;
    const bool first = !backend_;
    if (!first || !scout(prepared)) {
      if (first) use(surroundings_.open_backend(prepared.task));
      search_in(prepared, probes ? prepared.plan.shortened() : prepared.plan, open);
    }
    for (bool time_unused = probes; !outcome_.ended && !stop_.requested(); time_unused = false) {
      const int variable = preparation_.binding(prepared, outcome_.x, kNearEdge);
      const double value = outcome_.best.value;
      if (open && value == HUGE_VAL && radius_ < 1e6) return true;
      if (variable >= 0 && before - value > 1e-10 * (1 + std::abs(value))) {
        if (radius_ < kLargestRadius) return true;
        unbounded_ = variable;
        return false;
      }
      if (!time_unused) break;
      if (polishes_early) polish_if_needed(prepared);
      if (outcome_.ended || stop_.requested()) break;
      search_in(prepared, prepared.plan, variable < 0);
    }
    const int variable = preparation_.binding(prepared, outcome_.x, kAtEdge);
    // A search that ended just as the run was stopped says nothing of those that were to follow.
    if ((variable >= 0 || probes) && !outcome_.ended && stop_.requested() &&
        std::isfinite(outcome_.best.value)) {
      outcome_.status = stop_.status();
    }
    if (variable >= 0) {
      result_.warnings.push_back(fmt::format(
          "{} is at the edge of the region searched; give it bounds if it should not be so large",
          model_.variable_name(variable)));
    }
    return false;
  }

  // The streamed moves converge slowly under an outer function that curves upward.
  [[nodiscard]] bool may_polish(const Prepared& prepared) const {
    constexpr Index kMostVariables = 1'000'000;
    return options_.method == Method::kAuto && !prepared.task.general &&
           !prepared.task.objective.separable && model_.n <= kMostVariables && !options_.iterations;
  }

  // One chain that is short and always the same, so it is neither shared out nor kept in a
  // checkpoint.
  Outcome run_aside(const Prepared& prepared, const Observer& observer, const StopSignal& stop) {
    Outcome aside{
        .chains = outcome_.chains, .evaluations = outcome_.evaluations, .waves = outcome_.waves};
    search(backend_->local(), prepared.task, prepared.plan, observer, stop, aside);
    outcome_.evaluations = aside.evaluations;
    return aside;
  }

  void replace_best(Outcome polished) {
    const double value = polished.best.value;
    const double gap = polished.best.gap;
    if (!outcome_.minima.empty() && outcome_.minima[0].objective == outcome_.best.value) {
      outcome_.minima[0] = {polished.x, value, gap, outcome_.minima[0].chains};
    }
    if (options_.keep_chains) {
      ChainResult& best = outcome_.chain_results.at(settings_of(outcome_.best).index);
      best = {best.chain, value, gap, best.iterations};
    }
    outcome_.x = std::move(polished.x);
    outcome_.best.value = value;
    outcome_.best.gap = gap;
  }

  void polish_if_needed(const Prepared& searched) {
    if (!may_polish(searched) || outcome_.ended || stop_.requested() || unbounded_ >= 0 ||
        !std::isfinite(outcome_.best.value) || outcome_.best.gap <= options_.tolerance)
      return;
    const Prepared prepared = preparation_.polishing(radius_, outcome_.x);
    Outcome polished = run_aside(prepared, observer_of(prepared), stop_);
    outcome_.ended = polished.ended;
    if (polished.ended || stop_.interrupted()) outcome_.status = polished.status;
    if (polished.best.value < outcome_.best.value) replace_best(std::move(polished));
  }

  // Even when the time is up: a point in single precision may be just outside its bounds.
  void finish_in_double(const Prepared& single) {
    const auto descend = [&](const std::vector<double>& x) {
      return run_aside(preparation_.in_double(single, x), {}, StopSignal());
    };
    for (Minimum& minimum : outcome_.minima) {
      Outcome polished = descend(minimum.x);
      minimum = {std::move(polished.x), polished.best.value, polished.best.gap, minimum.chains};
    }
    std::erase_if(outcome_.minima, [](const Minimum& minimum) { return minimum.x.empty(); });
    std::ranges::stable_sort(outcome_.minima, {}, &Minimum::objective);
    replace_best(descend(outcome_.x));

    const bool on_target = outcome_.best.value <= single.plan.settings.target;
    if (outcome_.best.value == HUGE_VAL) outcome_.status = Status::kNoFiniteValue;
    if (outcome_.status == Status::kInterrupted) return;
    if (outcome_.status == Status::kTargetReached) outcome_.status = Status::kConverged;
    if (on_target) outcome_.status = Status::kTargetReached;
    outcome_.ended = on_target;
  }

  [[nodiscard]] std::vector<double> in_models_terms(std::vector<double> point) const {
    std::vector<double> x = preparation_.in_models_scale(std::move(point));
    if (const auto& derived = model_.objective_variable; derived && !x.empty())
      x[derived->index] = evaluate(derived->value, x)[0];
    return x;
  }

  [[nodiscard]] Minimum for_user(Minimum found, bool general) const {
    found.x = in_models_terms(std::move(found.x));
    // The general form may have rearranged the formula; the user's own has the last word.
    const double as_written = general ? model_.value_at(found.x) : found.objective;
    found.objective = model_.in_own_sense(std::isfinite(as_written) ? as_written : found.objective);

    found.fw_gap = std::max(0.0, found.fw_gap);
    return found;
  }

  void fill_in(bool general) {
    const Chain& best = outcome_.best;
    result_.status = unbounded_ >= 0 ? Status::kUnbounded : outcome_.status;
    result_.chains = outcome_.chains;
    result_.iterations = outcome_.iterations;
    result_.evaluations = outcome_.evaluations;
    result_.chain_results = std::move(outcome_.chain_results);
    for (ChainResult& chain : result_.chain_results) {
      chain.objective = model_.in_own_sense(chain.objective);
      chain.fw_gap = std::max(0.0, chain.fw_gap);
    }
    if (unbounded_ >= 0) {
      result_.message = fmt::format("the objective improves without end as {} {}",
                                    model_.variable_name(unbounded_),
                                    outcome_.x[unbounded_] > 0 ? "grows" : "falls");
    } else if (!std::isfinite(best.value)) {
      result_.message = best.value < 0 ? "the objective is infinitely good at a feasible point"
                                       : "the objective was not finite at any point tried";
    }
    if (!result_.message.empty()) return;
    Minimum found = for_user({std::move(outcome_.x), best.value, best.gap}, general);
    result_.x = std::move(found.x);
    result_.objective = found.objective;
    result_.fw_gap = found.fw_gap;
    result_.best_chain = settings_of(best);
    for (Minimum& minimum : outcome_.minima)
      result_.minima.push_back(for_user(std::move(minimum), general));

    const Violation violation = worst_violation(model_, result_.x);
    result_.max_violation = violation.amount;
    if (violation.amount > 1e-6) {
      result_.warnings.push_back(fmt::format(
          "the point breaks {} by {:.3g}: the constraints are badly scaled or nearly dependent",
          violation.what, violation.amount));
    }
  }

  const Model& model_;
  const Options& options_;
  const Surroundings& surroundings_;
  const StopSignal& stop_;
  Result& result_;
  Preparation preparation_;
  std::unique_ptr<Backend> backend_;
  Outcome outcome_;
  double radius_ = kFirstRadius;

  int unbounded_ = -1;
};

}  // namespace

void run_solver(const Model& model, const Options& options, const Surroundings& surroundings,
                Result& result) {
  Solver(model, options, surroundings, result).run();
}

}  // namespace spfw::detail
