// One chain of the patch engine, for any wide team. An iteration is k_sto sweeps of the walker,
// each followed by a descent on the whole and by new prices. The walker is then brought onto the
// rows, and that point replaces the chain's own if it is lower.
#pragma once

#include "engines/patches/kernels/regions.h"
#include "engines/patches/kernels/schedule.h"
#include "numerics/kernels/annealing.h"
#include "numerics/kernels/kicks.h"
#include "numerics/kernels/quasi_newton.h"
#include "presolve/kernels/projection.h"

namespace spfw::kernels {

// It keeps nothing between iterations but in the chain and its memory, so it can serve any chain.
template <class Team, class Machine>
class PatchSearch {
 public:
  SPFW_INLINE PatchSearch(const Team& team, Machine* machine, const PatchProblem& problem,
                          const Settings& settings, Workspace& workspace)
      : team_(team),
        problem_(problem),
        settings_(settings),
        box_{problem.n, problem.lower, problem.upper},
        objective_(team, machine, problem, workspace),
        schedule_(team, machine, problem, settings, objective_, workspace),
        descent_(team, box_, {problem.n, patching::kHistory}),
        projection_(team, problem, workspace),
        annealer_(team, *this, problem.moves_regions && problem.m == 0 ? box_ : Box{}, workspace),
        regions_(team, problem, workspace),
        at_walker_(problem, workspace),
        at_other_(problem, workspace),
        best_relaxed_(problem, workspace),
        other_relaxed_(problem, workspace) {
    descent_.metric = workspace.take(QuasiNewtonState::lasting_size(problem.n, patching::kHistory));
    descent_.take_vectors(workspace);
  }

  SPFW_INLINE void attach(Chain<double>& chain, double* memory) {
    const Size n = problem_.n;
    chain_ = &chain;
    state_ = &own<PatchState>(chain);
    vectors_ = {memory, memory + n, memory + 2 * n, memory + 3 * n};
  }

  SPFW_CALL void place() {
    const PatchProblem& problem = problem_;
    const PatchVectors& vectors = vectors_;
    begin_chain(*chain_, infinity());
    *state_ = {.energy = 1,
               .smoothing = problem.has_tied_kinks ? patching::kMostSmoothing : 0,
               .stiffness = patching::kSoftest};
    fill(team_, problem.m, 0.0, vectors.prices);
    team_.each(problem.n, [&](int i) {
      double u[4];
      uniforms({settings_.seed, 0, kStartDraw}, chain_->index, i, u);
      const double reach = problem.reach[i];
      const double lowest =
          window_start(problem.inside[i], reach, problem.lower[i], problem.upper[i]);
      vectors.best[i] = problem.inside[i];
      vectors.walker[i] = clip(lowest + u[0] * reach, problem.lower[i], problem.upper[i]);
      vectors.softness[i] = reach * reach;
    });
    objective_.omits_wide = true;
    stiffen();
    objective_.omits_wide = false;

    // The median, since a few slopes may be all but infinite.
    const double energy = median(team_, problem.n, [&](int i) {
      const double of_rows = problem.m > 0 ? at_walker_.row_slopes[i] : 0;
      const double slope = abs(at_walker_.gradient[i] - of_rows);
      return slope > noise(of_rows) ? slope * problem.reach[i] : 0;
    });
    state_->energy = energy > 0 ? energy : settings_.value_unit;
    team_.each(problem.n, [&](int i) {
      vectors.softness[i] /= state_->energy;
      if (problem.start != nullptr)
        vectors.walker[i] = clip(problem.start[i], problem.lower[i], problem.upper[i]);
    });
    stiffen();
    offer_walker(/*first=*/true);
  }

  SPFW_CALL void iterate(Word iteration) {
    using namespace patching;
    stiffen();
    if (chain_->k_sto == 0) state_->stiffness = max(state_->stiffness, kFirm);
    // A local solver's answer comes first.
    if (iteration == 0 && (problem_.start != nullptr || is_tightly_coupled())) {
      descend(0, /*price_updates=*/1);
      if (is_tightly_coupled()) return offer_walker(/*first=*/false);
    }
    if (const int steps = annealing_steps(iteration); steps > 0) {
      anneal_walker(iteration, steps);
      if (iteration > 1) kick_walker(iteration);
      return offer_walker(/*first=*/false);
    }
    bool settled = false;
    for (int number = 0; number < max(chain_->k_sto, 1.0) && !team_.stopped(); ++number) {
      const double gain =
          schedule_.survey(first_sweep(iteration, number), chain_->k_sto > 0 ? kLeastSteps : 0,
                           vectors_, at_walker_);
      settled = chain_->k_sto == 0 || schedule_.focus(vectors_, at_walker_);
      objective_.evaluate(vectors_.walker, at_walker_);
      const bool is_calm = settled && gain < kSettledGain * state_->energy * problem_.n;
      descend(gain, problem_.m > 0 && is_calm && !snaps() ? kPriceUpdates : 1);
    }
    const bool is_slow = chain_->value - at_walker_.value < kSlowGain * abs(chain_->value);
    if (settled && is_slow && moves_regions()) kick_walker(iteration);
    offer_walker(/*first=*/false);
    tighten(settled);
  }

  // For its descent and its annealer.
  SPFW_INLINE Sample try_at(const double* x) {
    objective_.evaluate(x, at_other_);
    return {at_other_.value, at_other_.gradient};
  }
  SPFW_INLINE void accept_trial() { exchange(at_walker_, at_other_); }

 private:
  static constexpr unsigned long long kSeedStride = 0x9E3779B97F4A7C15;

  SPFW_INLINE void stiffen() {
    objective_.stiffen(*state_, vectors_);
    objective_.evaluate(vectors_.walker, at_walker_);
  }

  [[nodiscard]] SPFW_INLINE double rounding() const {
    return kEpsilon * (4 * at_walker_.size + sqrt(1.0 * problem_.n) * state_->energy);
  }

  // Then descents do much of the work, and each variable's own curvature says little.
  [[nodiscard]] SPFW_INLINE bool is_tightly_coupled() const {
    return problem_.is_floppy || problem_.wide_steps > 0;
  }

  [[nodiscard]] SPFW_INLINE bool snaps() const {
    return problem_.has_lone_kinks || (problem_.has_tied_kinks && state_->smoothing == 0);
  }

  [[nodiscard]] SPFW_INLINE Sweep first_sweep(Word iteration, int number) const {
    Sweep sweep{};
    sweep.draw = {settings_.seed + kSeedStride * number, iteration, kCandidateDraw + 1};
    sweep.chain = chain_->index;
    sweep.xi = perturbation_size(chain_->a_hat, iteration);
    sweep.snaps = snaps();
    sweep.energy = state_->energy;
    sweep.stiffness = state_->stiffness;
    sweep.least_gain = patching::kLeastPatchGain * state_->energy;
    return sweep;
  }

  // Once before each update of the prices, or just once.
  SPFW_CALL void descend(double sweep_gain, int price_updates) {
    using namespace patching;
    DescentLimits limits{.steps = static_cast<int>(
                             min(kFirstDescentSteps * (1 + chain_->iterations), kMostDescentSteps)),
                         .least_gain = sweep_gain / kStepsLikeSweep,
                         .rounding = rounding()};
    if (problem_.wide_steps > 0 && chain_->iterations == 0) limits.steps = problem_.wide_steps;
    if (problem_.m == 0) limits.target = settings_.target;
    for (int update = 0; update == 0 || update < price_updates; ++update) {
      objective_.find_metric(at_walker_, vectors_.softness, descent_.metric);
      descent_.restart(1, /*learns_metric=*/is_tightly_coupled());
      descent_.run(*this, vectors_.walker, {at_walker_.value, at_walker_.gradient}, limits);
      if (price_updates > 0 && is_finite(at_walker_.value)) objective_.update_prices(at_walker_);
    }
  }

  // Returns whether it got there. Variables on kinks move only if no others can.
  SPFW_INLINE bool bring_onto_rows(double* x) {
    double* weights = descent_.direction;
    team_.each(problem_.n, [&, per_energy = 1 / state_->energy](int i) {
      const double softest = problem_.reach[i] * problem_.reach[i] * per_energy;
      const double softness = vectors_.softness[i];
      weights[i] = softness > 0 ? min(softness, softest) : patching::kKinkSoftness * softest;
      x[i] = vectors_.walker[i];
    });
    return projection_.project(x, weights, vectors_.prices);
  }

  SPFW_CALL void offer_walker(bool first) {
    const double* point = vectors_.walker;
    const Evaluation* at = &at_walker_;
    bool is_feasible = true;
    if (problem_.m > 0 || state_->smoothing > 0) {
      objective_.smoothing = 0;
      is_feasible = bring_onto_rows(descent_.trial);
      point = !is_feasible && first ? problem_.inside : descent_.trial;
      objective_.evaluate(point, at_other_);
      at = &at_other_;
    }
    double value = chain_->value;
    double gap = chain_->gap;
    if (first || (is_feasible && at->objective <= value + rounding())) {
      double new_gap = objective_.gap_bound(point, *at, projection_.multipliers());
      if (problem_.m > 0) new_gap = min(objective_.gap_bound(point, *at, vectors_.prices), new_gap);
      if (first || at->objective < value - rounding() || new_gap < gap) {
        copy(team_, problem_.n, point, vectors_.best);
        value = min(at->objective, value);
        gap = new_gap;
      }
    }
    chain_->evaluations -= floor(-objective_.evaluations);
    objective_.evaluations = 0;
    Settings settings = settings_;
    const double least_gain = max(patching::kLeastRelativeGain * abs(value), rounding());
    settings.tolerance = max(least_gain / kLeastGainOfTolerance, settings.tolerance);
    arrive(settings, first, value, gap, *chain_);
  }

  // Rows get stiffer and kinks sharper. Once stiff rows gain no more, they are softened again. The
  // prices stay, so whatever was right stays too, and the rest has another chance.
  SPFW_INLINE void tighten(bool settled) {
    using namespace patching;
    if (settled) state_->smoothing *= state_->smoothing > kLeastSmoothing ? kSharpen : 0;
    double& stiffness = state_->stiffness;
    const bool gained = chain_->last_gain == chain_->iterations;
    if (stiffness < kStiffest) {
      stiffness = min(kStiffest, stiffness * (settled ? kStiffenSettled : kStiffenBusy));
    } else if (!gained) {
      stiffness = kSoftest;
    }
  }

  [[nodiscard]] SPFW_INLINE bool moves_regions() const {
    return chain_->k_sto > 0 && problem_.moves_regions;
  }

  // Annealing takes two of each three iterations from the start if nothing holds the variables in
  // their places, and otherwise one of each four once the sweeps have had their chance.
  [[nodiscard]] SPFW_INLINE int annealing_steps(Word iteration) const {
    const bool is_floppy = problem_.is_floppy;
    const bool is_due = is_floppy ? iteration % 3 != 0 : iteration > 4 && iteration % 4 == 2;
    if (!moves_regions() || problem_.m > 0 || !is_due || !uses(settings_, kAnnealing)) return 0;
    const double growth =
        is_floppy ? exp(log(2.0) * (iteration - 1.0 - iteration / 3.0)) : iteration / 6.0;
    return static_cast<int>(
        min(patching::kFirstAnnealingSteps * growth, patching::kMostAnnealingSteps));
  }

  SPFW_CALL void record_walker(const Relaxed& relaxed) {
    copy(team_, problem_.n, vectors_.walker, relaxed.x);
    objective_.evaluate(relaxed.x, at_walker_, relaxed.terms);
    copy(team_, problem_.m > 0 ? problem_.n : 0, at_walker_.row_slopes, relaxed.row_slopes);
  }

  // A move has taken the walker from best_relaxed_, whose value is `before`. This descends, and
  // leaves the best of both in each region, there and in the walker. Returns that one's value.
  SPFW_CALL double relax_and_choose(double before) {
    const auto relax = [&] {
      objective_.evaluate(vectors_.walker, at_walker_);
      descend(least_gain_of_move(), /*price_updates=*/0);
      record_walker(other_relaxed_);
      if (!(at_walker_.value < before)) return;
      exchange(best_relaxed_, other_relaxed_);
      before = at_walker_.value;
    };
    relax();
    if (problem_.sum_count == 1 &&
        regions_.take_lower(best_relaxed_, other_relaxed_, least_gain_of_move(), vectors_.walker))
      relax();
    copy(team_, problem_.n, best_relaxed_.x, vectors_.walker);
    return before;
  }

  [[nodiscard]] SPFW_INLINE double least_gain_of_move() const {
    return min(patching::kPlainGain * state_->energy,
               patching::kGainOfRelaxing * abs(chain_->value));
  }

  SPFW_INLINE void anneal_walker(Word iteration, int steps) {
    constexpr double kHeats[] = {1.5, 1, 3, 1, 2};
    // A defect that has outlasted some coolings needs a hotter one.
    const double idle = problem_.is_floppy ? min(chain_->iterations - chain_->last_gain, 4.0) : 0;
    record_walker(best_relaxed_);
    const double before = at_walker_.value;
    annealer_.anneal({problem_.reach,
                      {settings_.seed, iteration, kShiftDraw},
                      chain_->index,
                      steps,
                      kHeats[(iteration + static_cast<Word>(chain_->index)) % 5] * (1 + idle),
                      problem_.is_floppy && iteration % 2 == 0 ? patching::kTension : 0},
                     vectors_.walker);
    relax_and_choose(before);
    objective_.evaluate(vectors_.walker, at_walker_);
  }

  SPFW_CALL void kick_walker(Word iteration) {
    if (!uses(settings_, kRegionKicks)) return;
    const int rounds = static_cast<int>(patching::kWorkOfKicks / problem_.source_count);
    record_walker(best_relaxed_);
    double value = at_walker_.value;
    for (int round = 0, idle = 0;
         round <= rounds && idle <= 2 + rounds / patching::kIdlePartOfKicks && !team_.stopped();
         ++round) {
      const Draw draw{settings_.seed + kSeedStride * (round + 1), iteration, kShiftDraw};
      regions_.kick(best_relaxed_, draw, chain_->index, vectors_.walker);
      const double before = value;
      value = relax_and_choose(before);
      idle = value < before - least_gain_of_move() ? 0 : idle + 1;
    }
    objective_.evaluate(vectors_.walker, at_walker_);
  }

  const Team& team_;
  const PatchProblem& problem_;
  const Settings& settings_;
  Box box_;
  PricedObjective<Team, Machine> objective_;
  SweepSchedule<Team, Machine> schedule_;
  QuasiNewton<Team, const Box> descent_;  // Between descents, its vectors are free for other uses.
  Projection<Team> projection_;
  Annealer<Team, PatchSearch> annealer_;
  Regions<Team> regions_;
  Evaluation at_walker_, at_other_;
  Relaxed best_relaxed_, other_relaxed_;

  // Of the chain under way.
  Chain<double>* chain_ = nullptr;
  PatchState* state_ = nullptr;
  PatchVectors vectors_{};
};

}  // namespace spfw::kernels
