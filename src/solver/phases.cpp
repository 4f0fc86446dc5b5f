#include "solver/phases.h"

#include <algorithm>
#include <cfloat>
#include <utility>

#include "compile/evaluator.h"
#include "presolve/units.h"
#include "solver/boxes.h"
#include "solver/probes.h"
#include "solver/rebuild.h"
#include "solver/search.h"
#include "solver/warm_up.h"
#include "spfw/error.h"

namespace spfw::detail {
namespace {

constexpr double kRunaway = 1e11;
constexpr double kStalledGap = 1e-4;
constexpr int kMostOwnScales = 3;
constexpr double kPartForSearch = 0.5;  // Of the time limit, if a proof is to follow.
constexpr double kRoundings = 10;
constexpr Index kMostPolishedVariables = 1'000'000;

class Run {
 public:
  Run(const Model& model, const Options& options, const Surroundings& surroundings, Result& result)
      : options_(options),
        surroundings_(surroundings),
        last_stop_(before_report(surroundings.stop, model, options)),
        stop_(last_stop_.by(options.prove ? kPartForSearch * options.time_limit.value_or(HUGE_VAL)
                                          : HUGE_VAL)),
        result_(result),
        preparation_(model, options, surroundings.engines, result.warnings, surroundings.stop,
                     surroundings.prefers_single),
        analysis_(preparation_.analysis()) {}

  Ending run() {
    Found found = begin();
    // Placing a large chain cannot be stopped, and takes about half as long as setting it up did.
    constexpr double kMoment = 0.1;
    if (last_stop_.remaining() + kMoment < 0.5 * (set_up_.elapsed() - seconds_of_warming_))
      throw Abandoned();
    const Abandonable never(nullptr);
    unless_abandoned(found, [&] {
      quick_search(found);
      search_widening(found);
      search_other_scales(found);
      prove(found);
      use_time_left(found);
    });
    const bool overflowed =
        found.outcome.best.value == -HUGE_VAL && !boxes_.examine_infinity(found);
    finish_in_double(found);
    unless_abandoned(found, [&] { polish(found); });
    const Chain& best = found.outcome.best;
    const bool has_stalled = best.state == kernels::kConverged &&
                             best.gap > kStalledGap * (value_unit_ + std::abs(best.value));
    const bool needs_box =
        !is_over(found) && may_fall_back(*found.prepared.task) &&
        (has_stalled || has_run_off(found.outcome.x) || found.prepared.task->advice.must_fall_back);
    report(analysis_, std::move(found), result_);
    return {overflowed, needs_box};
  }

 private:
  // A search with no box can show neither that the rows contradict each other nor that the
  // objective has no limit, and has no units for numbers of wild sizes. The other engines' presolve
  // can.
  [[nodiscard]] bool may_fall_back(const Task& task) const {
    return task.advice.may_fall_back && !surroundings_.shared;
  }

  static bool has_run_off(const std::vector<double>& x) {
    return x.empty() ||
           std::ranges::any_of(x, [](double each) { return std::abs(each) > kRunaway; });
  }

  template <class Phases>
  void unless_abandoned(Found& found, Phases phases) try {
    const Abandonable scope(&last_stop_);
    phases();
  } catch (const Abandoned&) {
    found.outcome.cut_short = true;
  }

  Found begin() {
    const StopSignal searching;
    warm_up(preparation_, surroundings_.engines, surroundings_.open_on_host);
    seconds_of_warming_ = searching.elapsed();
    // A descent that has used up the time must not be lost.
    const auto& warm_start = preparation_.warm_start();
    const Abandonable set_up(warm_start ? nullptr : &surroundings_.stop);
    Found found{preparation_.first()};
    if (warm_start) {
      std::vector<double> point = warm_start->expanded(analysis_.model.n);
      analysis_.scale().divide(point);
      boxes_.make_room_for(point, found);
    }
    result_.engine = found.prepared.task->engine;
    result_.oracle = found.prepared.task->describe_oracle();
    const Task& task = *found.prepared.task;
    value_unit_ = task.settings.value_unit;
    if (task.box) found.untried = other_boxes(analysis_.model, analysis_.presolved(), *task.box);
    saves_time_ =
        polishes_early(found) || (found.prepared.plan.fills_time &&
                                  (is_open(found) || !found.untried.empty() || options_.prove));
    const Keeper* keeper = surroundings_.keeper;
    if (keeper != nullptr)
      boxes_.grow_while([&](const Task& each) { return keeper->has_chains_beyond(each); }, found);
    return found;
  }

  // An easy target is met before a GPU, or even a thread, could be started.
  void quick_search(Found& found) {
    const bool free_to = options_.target && options_.method == Method::kAuto && !options_.chains &&
                         !options_.iterations && options_.gpus.empty() && !surroundings_.shared &&
                         (options_.device == Device::kAuto || options_.device == Device::kCpu);
    const auto plan = free_to ? found.prepared.plan.scouting(*found.prepared.task) : std::nullopt;
    if (plan) search_on(*surroundings_.open_on_host(1), *plan, false, found);
  }

  // Searches again in a larger box while a bound of the search's own making binds.
  void search_widening(Found& found) {
    if (found.outcome.ended()) return;
    do {
      search_on(backend(found), trial_plan(found), is_open(found), found);
    } while (widen(found));
  }

  // Those that the model's numbers suggest, and those that its objective shows.
  void search_other_scales(Found& found) {
    const auto goes_on = [&] {
      return found.prepared.task->box && options_.iterations != 0 && !found.outcome.ended() &&
             !stop_.requested() && found.outcome.best.value > -HUGE_VAL;
    };
    for (SearchBox& box : std::exchange(found.untried, {})) {
      if (goes_on() && can_call_in(analysis_.model, *found.prepared.task, box))
        try_box(std::move(box), found);
    }
    for (int round = 0; round < kMostOwnScales && goes_on() && !found.outcome.x.empty(); ++round) {
      auto box = box_on_own_scales(analysis_.model, analysis_.presolved().region,
                                   *found.prepared.task, found.outcome.x);
      if (!box || !try_box(std::move(*box), found)) break;
    }
  }

  // Stays in the box only if its best point is lower by more than rounding, which far out is much.
  bool try_box(SearchBox box, Found& found) {
    const Found before = found;
    if (!boxes_.move_to(std::move(box), found)) return false;
    search_on(backend(found), trial_plan(found), false, found);
    Outcome& outcome = found.outcome;
    const double gain = before.outcome.best.value - outcome.best.value;
    if (gain > 0 &&
        gain > kRoundings * rounding_at(analysis_.model, *found.prepared.task, outcome.x)) {
      found.unbounded.clear();
      found.value_before = before.outcome.best.value;
      if (widen(found)) search_widening(found);
      return true;
    }
    found.prepared = before.prepared;
    if (gain > 0) {
      outcome.best = before.outcome.best;
      outcome.x = before.outcome.x;
      outcome.minima = before.outcome.minima;
    }
    return false;
  }

  void prove(Found& found) {
    const bool had_time = !stop_.requested();
    stop_ = last_stop_;
    if (!options_.prove || !std::isfinite(found.outcome.best.value) || !found.unbounded.empty())
      return;
    found.proof = {.obstacle = "it was interrupted"};
    if (found.outcome.cancelled || stop_.interrupted()) return;
    finish_in_double(found);
    polish(found);
    found.proof = {.obstacle = "it was stopped while it was being set up"};
    const Threads threads(options_.threads.value_or(Threads::available()));
    const auto descend = [&](const std::vector<double>& x) {
      return descend_from(x, found) ? std::optional(incumbent_of(found)) : std::nullopt;
    };
    const auto report = [&](double bound) { return report_bound(bound, found); };
    found.proof = detail::prove({analysis_.model, options_.gap, threads, stop_, descend, report},
                                incumbent_of(found));
    saves_time_ = saves_time_ && had_time && !is_proved(analysis_, found);
  }

  [[nodiscard]] Incumbent incumbent_of(const Found& found) const {
    Incumbent incumbent{in_models_terms(analysis_, found.outcome.x),
                        value_as_written(analysis_, found)};
    incumbent.multipliers =
        multipliers_of(analysis_, found.outcome, incumbent.x).value_or(std::vector<double>());
    incumbent.multipliers.resize(analysis_.model.rows.count());
    if (const auto& derived = analysis_.model.objective_variable) incumbent.x[derived->index] = 0;
    return incumbent;
  }

  // Returns whether that gave a new best point. The model's point x may lie outside the box.
  bool descend_from(std::vector<double> x, Found& found) {
    analysis_.scale().divide(x);
    const Prepared before = found.prepared;
    boxes_.make_room_for(x, found);
    Outcome descended = run_aside(preparation_.in_double(found.prepared, x), {}, stop_, found);
    if (!(descended.best.value < found.outcome.best.value) ||
        !is_feasible(analysis_.model, in_models_terms(analysis_, descended.x))) {
      found.prepared = before;
      return false;
    }
    replace_best(std::move(descended), found);
    polish(found);
    return true;
  }

  bool report_bound(double bound, Found& found) {
    Outcome& outcome = found.outcome;
    found.proof->bound = bound;
    if (const Observer observer = observer_of(*found.prepared.task, found); observer.report) {
      outcome.cancelled = !observer.report({.seconds = stop_.elapsed(),
                                            .objective = outcome.best.value,
                                            .wave = outcome.waves,
                                            .iteration = outcome.iterations,
                                            .chains_started = outcome.chains,
                                            .evaluations = outcome.evaluations,
                                            .point = [&] { return outcome.x; }}) ||
                          outcome.cancelled;
    }
    return !outcome.cancelled;
  }

  void use_time_left(Found& found) {
    while (saves_time_ && !is_over(found)) {
      const bool may_grow =
          binding(analysis_, *found.prepared.task, found.outcome.x, kNearEdge) < 0;
      if (polishes_early(found)) polish(found);
      if (!is_over(found)) search_on(backend(found), found.prepared.plan, may_grow, found);
      if (!widen(found)) break;
      search_widening(found);
    }
  }

  // Even when the time is up: a point in single precision may be just outside its bounds.
  void finish_in_double(Found& found) {
    Outcome& outcome = found.outcome;
    outcome.minima.resize(std::min<std::size_t>(outcome.minima.size(), options_.minima));
    if (!found.prepared.task->single || !std::isfinite(outcome.best.value)) return;
    const auto descend = [&](const std::vector<double>& x) {
      const Abandonable never(nullptr);
      return run_aside(preparation_.in_double(found.prepared, x), {},
                       surroundings_.shared ? StopSignal() : surroundings_.stop, found);
    };
    for (Minimum& minimum : outcome.minima) {
      Outcome polished = descend(minimum.x);
      minimum = {std::move(polished.x), polished.best.value, polished.best.gap, minimum.chains};
    }
    std::erase_if(outcome.minima, [](const Minimum& minimum) { return minimum.x.empty(); });
    std::ranges::stable_sort(outcome.minima, {}, &Minimum::objective);
    replace_best(descend(outcome.x), found);
  }

  void polish(Found& found) {
    const Task& task = *found.prepared.task;
    const Chain& best = found.outcome.best;
    const double enough = task.advice.polished_gap * (value_unit_ + std::abs(best.value));
    if (!may_polish(task) || is_over(found) || !std::isfinite(best.value) ||
        (enough >= 0 && best.gap <= std::max(task.settings.tolerance, enough)))
      return;
    const Prepared prepared = preparation_.polishing(task, found.outcome.x);
    Outcome polished = run_aside(prepared, observer_of(*prepared.task, found), stop_, found);
    found.outcome.cancelled = polished.cancelled;
    // A gain that comes only from summing in another order is none.
    if (std::isfinite(polished.best.value))
      polished.best.value = value_of(analysis_.model, in_models_terms(analysis_, polished.x));
    if (polished.best.value < best.value) replace_best(std::move(polished), found);
  }

  bool widen(Found& found) { return !is_over(found) && boxes_.widen(found, value_unit_); }

  [[nodiscard]] bool is_over(const Found& found) const {
    return found.outcome.ended() || !found.unbounded.empty() || stop_.requested();
  }

  [[nodiscard]] bool may_polish(const Task& task) const {
    return options_.method == Method::kAuto && task.advice.polished_gap < HUGE_VAL &&
           task.n <= kMostPolishedVariables && !options_.iterations;
  }

  [[nodiscard]] bool polishes_early(const Found& found) const {
    const auto& [task, plan] = found.prepared;
    return plan.adds_chains && !task->single && may_polish(*task);
  }

  [[nodiscard]] Plan trial_plan(const Found& found) const {
    return saves_time_ ? found.prepared.plan.shortened() : found.prepared.plan;
  }

  Backend& backend(const Found& found) {
    if (!backend_) backend_ = surroundings_.open_backend(*found.prepared.task);
    return *backend_;
  }

  Observer observer_of(const Task& task, const Found& found) {
    Observer observer{.every_iteration = options_.report_every_iteration && options_.on_progress};
    if (options_.on_progress) {
      observer.report = [&](Progress progress) {
        progress.objective = analysis_.model.in_own_sense(progress.objective);
        if (found.proof && found.proof->bound > -DBL_MAX)
          progress.bound = analysis_.model.in_own_sense(found.proof->bound);
        progress.point = [&, point = progress.point] {
          return in_models_terms(analysis_, point());
        };
        return options_.on_progress(progress);
      };
    }
    observer.is_at_edge = [&](const auto& x) { return binding(analysis_, task, x, kAtEdge) >= 0; };
    return observer;
  }

  void search_on(Backend& backend, const Plan& plan, bool may_grow, Found& found) {
    const Task& task = *found.prepared.task;
    Observer observer = observer_of(task, found);
    observer.outgrown = [&](const std::vector<double>& x) {
      if (may_fall_back(task)) return has_run_off(x);
      return may_grow && binding(analysis_, task, x, kNearEdge) >= 0;
    };
    observer.keeper = surroundings_.keeper;
    observer.rebuild = [&](Suspended& chains, Outcome& outcome) {
      rebuild_chains(preparation_, task, *surroundings_.open_on_host(1), chains, outcome);
    };
    search(backend, task, plan, observer, stop_, found.outcome);
    result_.device = backend.device();
    result_.hardware = backend.hardware();
  }

  // One chain that is short and always the same, so it is neither shared out nor kept in a
  // checkpoint.
  Outcome run_aside(const Prepared& prepared, const Observer& observer, const StopSignal& stop,
                    Found& found) {
    Outcome& outcome = found.outcome;
    Outcome aside{
        .chains = outcome.chains, .evaluations = outcome.evaluations, .waves = outcome.waves};
    // Another engine's kernels would take longer to compile than the chain takes on the CPU.
    const bool stays = backend_ && (backend_->device() != Device::kGpu ||
                                    prepared.task->engine == found.prepared.task->engine);
    const auto own = stays ? nullptr : surroundings_.open_on_host(1);
    search(own ? *own : backend_->local(), *prepared.task, prepared.plan, observer, stop, aside);
    outcome.evaluations = aside.evaluations;
    return aside;
  }

  StopSignal set_up_;  // Only a clock.
  double seconds_of_warming_ = 0;
  const Options& options_;
  const Surroundings& surroundings_;
  StopSignal last_stop_;  // Leaves time for the report.
  StopSignal stop_;       // Leaves time for a proof, until that begins.
  Result& result_;
  Preparation preparation_;
  Analysis& analysis_;
  SearchBoxes boxes_{preparation_};
  std::unique_ptr<Backend> backend_;  // Opened when it is first needed.
  double value_unit_ = 1;             // In the first box.
  // Chains that would run to the time limit first make short runs, to find the box that deserves
  // the time, or to leave some for a polish.
  bool saves_time_ = false;
};

}  // namespace

Ending run_phases(const Model& model, const Options& options, const Surroundings& surroundings,
                  Result& result) {
  return Run(model, options, surroundings, result).run();
}

}  // namespace spfw::detail
