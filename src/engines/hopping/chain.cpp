// Monotonic basin hopping: x = the better of x and descent(move(x)).
#include "compile/batched_products.h"
#include "cpu/worker_pool.h"
#include "engines/hopping/callbacks.h"
#include "engines/hopping/descent.h"
#include "engines/hopping/moves.h"
#include "engines/hopping/tuning.h"

namespace spfw::detail::hopping {
namespace {

using kernels::Perturbation;
using kernels::Word;

// A graph that is evaluated again and again.
class Compiled {
 public:
  Compiled(const NodePtr& objective, const NodePtr& outputs, Index n, const Threads& threads,
           NewEvaluator* new_evaluator)
      : function_(compile(objective, outputs, n)), evaluator_(new_evaluator(function_, threads)) {}

  Evaluator* operator->() const { return evaluator_.get(); }

 private:
  Function function_;
  std::unique_ptr<Evaluator> evaluator_;
};

class Hopper {
 public:
  Hopper(const HoppingTask& task, const Threads& threads, NewEvaluator* new_evaluator,
         BatchedProducts* batched, OnDevice::Slot device = {})
      : task_(task),
        form_(*task.form),
        model_(*task.model),
        evaluator_(device.evaluator ? device.evaluator.release()
                                    : new_evaluator(*form_.function, threads)),
        remote_steps_(std::move(device.steps)),
        trial_(task.n),
        origin_(task.walker_size()),
        multipliers_(form_.problem.region.rows.count()) {
    evaluator_->batched = batched;
    if (model_.has_callback())
      evaluator_ = std::make_unique<WithCallbacks>(model_, std::move(evaluator_));
    if (form_.to_given) {
      to_given_.emplace(nullptr, form_.to_given, task.walker_size(), threads, new_evaluator);
      from_given_.emplace(nullptr, form_.from_given, task.n, threads, new_evaluator);
      given_objective_.emplace(model_.objective, nullptr, task.n, threads, new_evaluator);
    }
    if (form_.own_costs)
      own_costs_.emplace(form_.own_costs, nullptr, task.n, threads, new_evaluator);
    descent_ = form_.descending == Descending::kNewton ? make_newton_descent(task, *evaluator_)
               : form_.descending == Descending::kVertices
                   ? make_vertex_descent(task, *evaluator_, threads)
                   : make_quasi_newton_descent(task, *evaluator_, threads, remote_steps_.get());
  }

  void run(Chain& chain, double* memory, const Stint& stint) {
    const std::span all(memory, task_.lasting);
    chain_ = &chain;
    state_ = &kernels::own<State>(chain);
    best_ = all.first(task_.n);
    best_multipliers_ = all.subspan(task_.n, task_.row_count);
    walker_ = all.subspan(task_.n + task_.row_count, task_.walker_size());
    if (stint.start) std::ranges::fill(all, 0.0);
    descent_->attach(all.subspan(task_.n + task_.row_count + task_.walker_size()));
    if (stint.start) start(stint.stop);
    for (Index k = stint.first;
         k < stint.last && chain.state == kernels::kRunning && !stint.stop.requested(); ++k)
      iterate(static_cast<Word>(k), stint.stop);
    descent_->detach();
  }

 private:
  [[nodiscard]] bool is_auto() const {
    return task_.settings.perturbation == Perturbation::kStructured;
  }
  [[nodiscard]] bool is_feasible() const { return value_ < HUGE_VAL; }

  void start(const StopSignal& stop) {
    *state_ = {};
    kernels::begin_chain(*chain_, HUGE_VAL);
    value_ = gap_ = HUGE_VAL;
    counted_ = descent_->evaluations();
    const bool is_first = chain_->index == 0 || (chain_->k_sto == 0 && task_.starts_there);
    const bool stays = is_auto() ? is_first : task_.starts_there;
    std::ranges::copy(task_.anchor, best_.begin());
    std::ranges::copy(task_.anchor, trial_.begin());
    const bool is_inside = task_.has_start && form_.descending == Descending::kVertices &&
                           detail::is_feasible(model_, trial_);
    Moves moves(task_, *chain_, 0, kernels::kStartDraw);
    double distance = 0;
    // The middle of a box is often a saddle, which only Newton's method sees.
    if (!stays ||
        (!task_.has_start && form_.descending == Descending::kQuasiNewton && !form_.is_convex))
      distance = moves.make(task_.starts_there ? moves.choose() : Move::kFresh, trial_);
    lift(trial_, walker_);
    if (!is_inside || distance > 0) follow(is_inside, distance);
    take(descent_->begin(walker_, task_.starts_there && (!stays || task_.is_warm) ? distance : 1));
    // The others wait, so that the first answer comes as soon as a local solver's.
    if (!is_feasible() && is_first && !stop.requested()) descend(stop);
    arrive(/*first=*/true);
  }

  void iterate(Word iteration, const StopSignal& stop) {
    value_ = chain_->value;
    gap_ = chain_->gap;
    counted_ = descent_->evaluations();
    if (!is_auto()) {
      step_as_in_paper(iteration, stop);
    } else {
      if (state_->is_descending == 0) hop(iteration);
      descend(stop);
    }
    arrive(/*first=*/false);
  }

  void step_as_in_paper(Word iteration, const StopSignal& stop) {
    Moves moves(task_, *chain_, iteration);
    for (int candidate = 0; candidate < chain_->k_sto && !stop.requested(); ++candidate) {
      lift(best_, origin_);
      std::ranges::copy(origin_, walker_.begin());
      moves.add_noise(walker_);
      descent_->follow(origin_, walker_, 1);
      state_->leads = 0;
      take(descent_->begin(walker_, 1));
    }
    lift(best_, walker_);
    state_->leads = 1;
    descend(stop);
    chain_->line.best.step = value_ < chain_->value ? 1 : 0;
  }

  [[nodiscard]] bool only_descends() const { return chain_->k_sto == 0 || task_.settings.convex; }

  void hop(Word iteration) {
    constexpr double kMovesOfPolish = 4;
    const bool is_due = std::fmod(++state_->moves, kMovesOfPolish) == 0 || only_descends() ||
                        state_->is_polishing != 0;
    const bool polishes = is_feasible() && state_->is_polished == 0 && is_due;
    state_->is_polishing = state_->leads = polishes ? 1 : 0;
    if (polishes) {
      lift(best_, walker_);
      take(descent_->begin(walker_, 0));
      return;
    }
    Moves moves(task_, *chain_, iteration);
    const bool repeats = std::exchange(state_->has_gained, 0) != 0;
    const Move move = !is_feasible() && moves.uniform() < 0.6
                          ? Move::kFresh
                          : (repeats ? static_cast<Move>(state_->last_move) : moves.choose());
    state_->last_move = static_cast<double>(move);
    const auto try_move = [&](Moves& draws) {
      std::ranges::copy(best_, trial_.begin());
      const double distance = draws.make(move, trial_);
      lift(trial_, walker_);
      if (move == Move::kSecant && is_feasible()) {
        follow_secants(distance);
      } else {
        follow(is_feasible(), distance);
      }
      return is_feasible() ? distance : 0.99;
    };
    // On a plain box no projection comes first, and a value costs far less than a gradient.
    const auto value_after = [&](double distance) {
      if (task_.row_count > 0 || form_.to_given) return descent_->begin(walker_, distance).value;
      --counted_;
      return evaluator_->value_at(walker_);
    };
    // Few groups can be spared, and one evaluation tells more of that than chance does.
    const bool screens = move == Move::kGroup && form_.descending == Descending::kQuasiNewton &&
                         form_.priced_rows.empty() && uses(task_.settings, kernels::kScreening);
    Moves chosen = moves;
    double least = HUGE_VAL;
    for (int candidates = screens && moves.uniform() < 0.7 ? kCandidates : 0; candidates > 0;
         --candidates) {
      const Moves before = moves;
      const double value = value_after(try_move(moves));
      if (value < least && value != value_) std::tie(least, chosen) = std::pair(value, before);
    }
    take(descent_->begin(walker_, try_move(chosen)));
  }

  void lift(std::span<const double> x, std::span<double> lifted) {
    std::ranges::copy(from_given_ ? (*from_given_)->move_to(x) : x, lifted.begin());
  }

  void follow(bool has_origin, double distance) {
    if (has_origin) lift(best_, origin_);
    descent_->follow(has_origin ? std::span(origin_) : std::span<double>(), walker_, distance);
  }

  // A concave cost is steep where a variable is not in use, so its slope there says little of what
  // using it would cost. The walker holds the values at which those slopes are taken instead.
  void follow_secants(double part) {
    std::vector<double> costs(task_.n);
    std::vector<double> own(task_.n);
    evaluator_->value_at(best_, costs);
    for (const auto& [sign, at] : {std::pair(-1, best_), std::pair(1, walker_)}) {
      (*own_costs_)->value_at(at, own);
      for (Index i = 0; i < task_.n; ++i) costs[i] = kernels::tamed(costs[i] + sign * own[i]);
    }
    descent_->find_vertex(best_, costs, own);
    for (Index i = 0; i < task_.n; ++i) walker_[i] = std::lerp(best_[i], own[i], part);
  }

  void descend(const StopSignal& stop) {
    const bool is_fine = state_->is_polishing != 0 || !is_auto() ||
                         (only_descends() && form_.descending == Descending::kQuasiNewton);
    const Reached reached = descent_->run(
        walker_, {state_->leads != 0 ? HUGE_VAL : value_, is_fine ? kFineGain : kCoarseGain}, stop);
    if (take(reached)) {
      std::ranges::fill(multipliers_, 0.0);
      descent_->write_multipliers(multipliers_);
      std::copy_n(multipliers_.begin(), task_.row_count, best_multipliers_.begin());
      state_->is_polished = reached.has_ended && reached.is_stationary ? 1 : 0;
    }
    if (reached.has_ended && is_fine && state_->leads != 0) state_->is_polished = 1;
    if (reached.has_ended) state_->is_polishing = 0;
  }

  // Returns whether the walker has become the best point. Feasible points rank by value, and come
  // before the others, which rank by violation.
  bool take(const Reached& reached) {
    constexpr double kRounding = 1e-13;
    state_->is_descending = reached.has_ended ? 0 : 1;
    if (reached.value == HUGE_VAL && is_feasible()) return false;
    std::ranges::copy(to_given_ ? (*to_given_)->move_to(walker_) : walker_, trial_.begin());
    for (Index i = 0; i < task_.n; ++i)
      trial_[i] = std::clamp(trial_[i], model_.lower[i], model_.upper[i]);
    if (reached.value == HUGE_VAL) {
      const double violation = worst_violation(model_, trial_).amount;
      if (violation < gap_) std::ranges::copy(trial_, best_.begin());
      gap_ = std::min(gap_, violation);
      return false;
    }
    const double value = given_objective_ ? (*given_objective_)->value_at(trial_) : reached.value;
    // The same point again may have a better gap.
    const bool is_level =
        state_->leads != 0 && value <= value_ + kRounding * std::abs(value_) && reached.gap < gap_;
    if (!(value < value_) && !is_level) return false;
    if (state_->leads == 0 && value < value_ - kCoarseGain * std::abs(value_))
      state_->has_gained = 1;
    std::ranges::copy(trial_, best_.begin());
    value_ = std::min(value, value_);
    gap_ = reached.gap;
    state_->leads = 1;
    state_->is_polished = 0;
    return true;
  }

  void arrive(bool first) {
    constexpr double kMostAttemptsOnLinearRows = 2;
    Chain& chain = *chain_;
    const double evaluations = descent_->evaluations() - counted_;
    chain.evaluations += evaluations;
    chain.effort += evaluations * task_.step_work;
    const Chain before = chain;
    kernels::Settings settings = task_.settings;
    settings.spare_effort += kSpareOfEffort * chain.effort_at_gain;
    kernels::arrive(settings, first, value_, gap_, chain);
    if (!is_auto() || chain.state == kernels::kOnTarget) return;
    if (before.value - value_ < kLeastGain * std::abs(value_)) {
      chain.last_gain = before.last_gain;
      chain.effort_at_gain = before.effort_at_gain;
    }
    const bool is_between_moves = state_->is_descending == 0;
    if (!is_feasible()) {
      const bool gives_up =
          is_between_moves && (chain.k_sto == 0 || (model_.is_polyhedral() && gap_ > 0 &&
                                                    state_->moves >= kMostAttemptsOnLinearRows));
      chain.state = gives_up || chain.iterations >= kPatience + task_.settings.patience
                        ? kernels::kConverged
                        : kernels::kRunning;
      return;
    }
    // A chain ends only on a polished point.
    const bool would_end = chain.state == kernels::kConverged || only_descends();
    chain.state = would_end && state_->is_polished != 0 ? kernels::kConverged : kernels::kRunning;
    if (would_end && state_->leads == 0) state_->is_descending = 0;
    if (would_end && state_->is_descending == 0) state_->is_polishing = 1;
  }

  const HoppingTask& task_;
  const Formulation& form_;
  const Model& model_;
  std::unique_ptr<Evaluator> evaluator_;
  std::unique_ptr<RemoteSteps> remote_steps_;
  std::optional<Compiled> to_given_, from_given_, given_objective_, own_costs_;
  std::unique_ptr<Descent> descent_;
  std::vector<double> trial_, origin_, multipliers_;

  // Of the chain in hand.
  Chain* chain_ = nullptr;
  State* state_ = nullptr;
  std::span<double> best_, best_multipliers_, walker_;
  double value_ = HUGE_VAL,
         gap_ = HUGE_VAL;  // Of the best point. If it is not feasible, its violation.
  double counted_ = 0;     // The evaluations before this iteration.
};

}  // namespace

std::unique_ptr<Runner> make_runner(const Task& task, const Threads& threads,
                                    NewEvaluator* new_evaluator) {
  const auto& own = static_cast<const HoppingTask&>(task);
  const auto batched =
      own.host_cohort > 1 ? std::make_shared<BatchedProducts>(own.host_cohort, threads) : nullptr;
  const auto new_worker = [&own, new_evaluator, batched](const Threads& team) {
    return std::make_unique<Hopper>(own, team, new_evaluator, batched.get());
  };
  return std::make_unique<WorkerPool<Hopper>>(task, threads, own.shares_threads, new_worker,
                                              batched ? &batched->cohort : nullptr);
}

std::unique_ptr<Runner> make_runner(const Task& task, const std::shared_ptr<OnDevice>& device) {
  const auto& own = static_cast<const HoppingTask&>(task);
  const auto new_worker = [&own, device, next = 0](const Threads& team) mutable {
    return std::make_unique<Hopper>(own, team, fastest_evaluator, nullptr,
                                    std::move(device->slots.at(next++)));
  };
  return std::make_unique<WorkerPool<Hopper>>(task, device->threads, /*shares=*/true, new_worker,
                                              &device->cohort);
}

}  // namespace spfw::detail::hopping
