// Which patches are swept, and in what order: first each variable alone, and then whatever pays.
#pragma once

#include "engines/patches/kernels/sweeper.h"

namespace spfw::kernels {

template <class Team, class Machine>
class SweepSchedule {
 public:
  SPFW_INLINE SweepSchedule(const Team& team, Machine* machine, const PatchProblem& problem,
                            const Settings& settings, PricedObjective<Team, Machine>& objective,
                            Workspace& workspace)
      : team_(team),
        problem_(problem),
        settings_(settings),
        objective_(objective),
        sweeper_(team, machine, problem, objective, workspace) {}

  // Each variable alone. Returns the gain. `first` has what all the sweeps of this turn share.
  SPFW_CALL double survey(const Sweep& first, int steps, const PatchVectors& vectors,
                          Evaluation& at) {
    sweep_ = first;
    sweeper_.reset(vectors.walker);
    const Kind kind{
        .size = 1, .steps = steps, .wells = changes_wells() ? Wells::kFind : Wells::kIgnore};
    double gain = 0;
    for (int part = 0; part < patching::kInterleaved; ++part)
      gain += run(kind, one_of_each_run(patching::kInterleaved, first.draw.iteration, part),
                  vectors, at);
    return gain;
  }

  // Sweeps of each size, about doubtful variables or at random. The kind that gained most for its
  // cost goes again, unless another has waited long. Returns whether they came to gain nothing.
  SPFW_CALL bool focus(const PatchVectors& vectors, Evaluation& at) {
    using namespace patching;
    Kind kinds[2 * kSizes];
    const int kind_count = list_kinds(kinds);
    double spent = 0;
    double spent_blind = 0;
    bool has_gained = false;
    for (int number = 0, idle = 0;; ++number) {
      Kind* kind = kinds;
      for (int k = 1; k < kind_count; ++k)
        kind = kinds[k].promise > kind->promise ? kinds + k : kind;
      if (kind->promise < 0) return true;
      if (number == kMostFocusSweeps || spent > kFocusBudget * problem_.n || team_.stopped())
        return false;
      const bool is_first = kind->promise == infinity();
      const int count =
          choose_patches(*kind, is_first ? kInterleaved * kind->size : kind->stride, number);
      const double cost = count * kind->cost;
      const double gain = run(*kind, count, vectors, at);
      spent += cost;
      has_gained = has_gained || gain > 0;
      spent_blind += kind->is_blind ? cost : 0;
      if (!kind->is_blind) idle = gain > 0 ? 0 : idle + 1;
      for (int k = 0; k < kind_count; ++k) kinds[k].promise *= kGrowPromise;
      kind->promise = (gain + kPlainGain * sweep_.energy) / max(cost, 1.0);
      if (is_first && kind->size > 1 && !kind->is_blind)
        kind[1].promise = kBlindPromise * kind->promise;
      const bool is_spent =
          kind->is_blind ? gain <= 0 && (has_gained || spent_blind >= kLeastBlind * problem_.n)
                         : count == 0 || idle >= kIdleFocusSweeps;
      if (is_spent) kind->promise = -1;
    }
  }

 private:
  using Wells = Sweep::Wells;

  struct Kind {
    int size, steps;
    Wells wells;
    int stride;   // So many variables go with each patch, after its first sweep.
    double cost;  // Of a patch.
    bool is_blind;
    double promise;  // Negative once it is spent.
  };

  // In the first iteration, single variables still have much to gain.
  [[nodiscard]] SPFW_INLINE bool changes_wells() const {
    return sweep_.draw.iteration > 0 && problem_.largest_component > 1 &&
           uses(settings_, kWidePatches);
  }

  SPFW_INLINE int list_kinds(Kind* kinds) const {
    using namespace patching;
    int count = 0;
    for (int doublings = 0, size = 1; doublings < kSizes; ++doublings, size *= 2) {
      if (size > 1 && (size / 2 >= problem_.largest_component || !uses(settings_, kWidePatches)))
        break;
      Kind kind{size,           kLeastSteps + 1 + doublings,
                Wells::kIgnore, kInterleaved * size,
                1.0 * size,     false,
                infinity()};
      kinds[count++] = kind;
      kind.is_blind = true;
      kind.promise = 0;
      if (size > 1) kinds[count++] = kind;
    }
    if (changes_wells())
      kinds[count++] = {
          kMaxPatch, kLeastSteps, Wells::kChange, kStrideOfWells, kCostOfWells * kMaxPatch,
          true,      infinity()};
    return count;
  }

  // One variable of each run of `length`, at a place that varies with the run and the seed. The
  // turns 0 to length - 1 of one seed take each variable once.
  SPFW_CALL int one_of_each_run(int length, Word seed, int turn) const {
    const auto chosen = [=](int run) {
      return run * length +
             static_cast<int>((scrambled(scrambled(seed, 0), run) / 2 + turn) % length);
    };
    const int last = (problem_.n - 1) / length;
    const int count = chosen(last) < problem_.n ? last + 1 : last;
    team_.each(count, [=, firsts = sweeper_.firsts](int run) { firsts[run] = chosen(run); });
    return count;
  }

  SPFW_INLINE int choose_patches(const Kind& kind, int stride, int number) const {
    if (kind.is_blind)
      return one_of_each_run(stride, sweep_.draw.iteration * patching::kMostFocusSweeps + number,
                             0);
    if (!uses(settings_, kDoubts)) return 0;
    const int count = sweeper_.doubts.choose(team_, 1 + problem_.n / stride,
                                             seed_of(sweep_.draw, sweep_.chain), sweeper_.firsts);
    return count < sweeper_.most_patches(kind.size) ? count : sweeper_.most_patches(kind.size);
  }

  // Returns the gain, and moves on to the next sweep's draws.
  SPFW_CALL double run(const Kind& kind, int count, const PatchVectors& vectors, Evaluation& at) {
    constexpr Word kDrawsOfSweep = 5;
    const double trials = kind.steps > 0 ? patching::kTrialsOfPatch * (1 + kind.steps) : 1;
    objective_.evaluations += trials * kind.size * count / problem_.n;
    if (count > 0) objective_.refresh(at);
    sweep_.count = count;
    sweep_.size = kind.size;
    sweep_.steps = kind.steps;
    sweep_.wells = kind.wells;
    const double gain = sweeper_.run(sweep_, vectors, at);
    sweep_.draw.purpose += kDrawsOfSweep;
    return gain;
  }

  const Team& team_;
  const PatchProblem& problem_;
  const Settings& settings_;
  PricedObjective<Team, Machine>& objective_;
  Sweeper<Team, Machine> sweeper_;
  Sweep sweep_{};
};

}  // namespace spfw::kernels
