// Sweeps: every patch proposes its best move from the same point, and the proposals are taken in
// rounds, all at once in each.
//
// A proposal claims its terms by an atomic maximum on (gain, index). One that holds all its claims
// is taken, and those that share a term with it are dropped, so without rows the outcome is that of
// taking them one by one in order of gain.
//
// Rows, wide terms and the outer function tie all proposals together. So the first rounds take only
// the larger gains, and a round's batch is thinned at random until its members gain both as its
// first and, all but a few, as its last. Those that leave it wait.
#pragma once

#include "engines/patches/kernels/doubts.h"
#include "engines/patches/kernels/priced.h"

namespace spfw::kernels {

template <class Team, class Machine>
class Sweeper {
 public:
  using Objective = PricedObjective<Team, Machine>;

  SPFW_INLINE Sweeper(const Team& team, Machine* machine, const PatchProblem& problem,
                      Objective& objective, Workspace& workspace)
      : doubts(problem.n, workspace),
        firsts(workspace.take<int>(problem.n)),
        team_(team),
        machine_(machine),
        problem_(problem),
        objective_(objective),
        claims_(workspace.take<Bits>(problem.term_count + problem.n)),
        shifts_(workspace.take<SharedSum>(problem.m)) {
    const int most = most_patches(1);
    buffers_.gains = workspace.take(most);
    buffers_.excess = workspace.take(most);
    buffers_.variables = workspace.take<int>(most);
    buffers_.values = workspace.take(most);
    buffers_.changes = workspace.take(Size{most} * problem.sum_count);
    buffers_.other_wells = workspace.take(problem.n);
    waiting_ = workspace.take<int>(most);
    spare_ = workspace.take<int>(most);
    fates_ = workspace.take<Fate>(most);
    first_gains_ = workspace.take(most);
  }

  [[nodiscard]] SPFW_INLINE int most_patches(int size) const {
    return (problem_.n / 2 + 4 * patching::kMaxPatch) / size;
  }

  // Before the first sweep, and again before 2,000 have been made.
  SPFW_INLINE void reset(const double* walker) {
    doubts.reset(team_);
    team_.each(problem_.term_count + problem_.n, [all = claims_](int k) { all[k] = 0; });
    team_.each(problem_.m, [all = shifts_](int r) { all[r] = {}; });
    copy(team_, problem_.n, walker, buffers_.other_wells);
    number_ = 0;
  }

  // Sweeps patches that grow from `firsts`, and returns their plain gains. `given` lacks only its
  // vectors. Of `at`, the evaluation at the walker, only the sums and activities are kept up to
  // date.
  SPFW_CALL double run(const Sweep& given, const PatchVectors& vectors, Evaluation& at) {
    if (given.count == 0) return 0;
    begin(given, vectors, at);
    machine_->propose(sweep_);
    team_.each(sweep_.count,
               [&](int p) { doubts.measure(firsts[p], sweep_.excess[p] / sweep_.energy); });
    int count = team_.pack(
        sweep_.count, [&](int p) { return sweep_.gains[p] > 0 ? p : -1; }, waiting_);
    if (count == 0) return 0;
    if (problem_.m > 0)
      farthest_ = team_.largest(
          count, [&](int k) { return length_of(waiting_[k]); }, work());
    double gain = 0;
    for (round_ = 0; count > 0 && round_ < patching::kMostRounds; ++round_) {
      choose_batch(count);
      if (is_tied()) thin_out(count);
      gain += team_.sum(
          count, [&](int k) { return take_if_chosen(waiting_[k]); }, work());
      count = team_.pack(
          count, [&](int k) { return if_still_possible(waiting_[k]); }, spare_, work());
      exchange(waiting_, spare_);
    }
    team_.each(problem_.m, [&](int r) {
      at.activities[r] = activity_of(r);
      shifts_[r] = {};
    });
    return gain;
  }

  Doubts doubts;
  int* const firsts;  // For the caller to fill.

 private:
  enum class Fate { kWaiting, kChosen, kLeaving, kDropped };

  // A claim's bits, from the top: the sweep, the round, the gain, and the patch.
  static constexpr int kRoundBits = 4, kGainBits = 21, kPatchBits = 28;
  static constexpr int kBelowSweep = kRoundBits + kGainBits + kPatchBits;
  static_assert(patching::kMostRounds < 1 << kRoundBits);

  SPFW_INLINE void begin(const Sweep& given, const PatchVectors& vectors, Evaluation& at) {
    sweep_ = given;
    sweep_.firsts = firsts;
    sweep_.weights = at.weights;
    sweep_.smoothing = objective_.smoothing;
    sweep_.x = x_ = vectors.walker;
    sweep_.softness = vectors.softness;
    sweep_.row_slopes = at.row_slopes;
    sweep_.row_stiffness = objective_.row_curvatures(at);
    static_cast<Proposals&>(sweep_) = buffers_;
    at_ = &at;
    wide_ = machine_->linearise(sweep_, number_ == 0);
    ++number_;
  }

  [[nodiscard]] SPFW_INLINE int work() const { return 16 * sweep_.size; }
  [[nodiscard]] SPFW_INLINE bool has_outer() const {
    return problem_.sum_count > 1 && is_finite(at_->value);
  }
  [[nodiscard]] SPFW_INLINE bool is_tied() const {
    return problem_.m > 0 || has_outer() || wide_.x != nullptr;
  }

  // Calls use(variable, its new value).
  template <class Use>
  SPFW_INLINE void for_each_move(int p, Use use) const {
    for (int k = p * sweep_.size; k < (p + 1) * sweep_.size && sweep_.variables[k] >= 0; ++k)
      use(sweep_.variables[k], sweep_.values[k]);
  }

  // A variable that no term reads has a claim of its own.
  template <class Use>
  SPFW_INLINE void for_each_claim(int p, Use use) const {
    for_each_move(p, [&](int i, double /*value*/) {
      if (problem_.degree(i) == 0) use(claims_[problem_.term_count + i]);
      for (int r = problem_.reader_starts[i]; r < problem_.reader_starts[i + 1]; ++r)
        use(claims_[problem_.reader_terms[r]]);
    });
  }

  // Calls use(row, what the proposal adds to it), by merging its variables' columns.
  template <class Use>
  SPFW_INLINE void for_each_row(int p, Use use) const {
    const Matrix& columns = problem_.columns;
    int next[patching::kMaxPatch], end[patching::kMaxPatch];
    double moves[patching::kMaxPatch];
    int size = 0;
    for_each_move(p, [&](int i, double value) {
      next[size] = columns.starts[i];
      end[size] = columns.starts[i + 1];
      moves[size++] = value - x_[i];
    });
    if (size == 1) {
      for (int k = next[0]; k < end[0]; ++k) use(columns.columns[k], columns.values[k] * moves[0]);
      return;
    }
    for (;;) {
      int row = problem_.m;
      for (int j = 0; j < size; ++j)
        row = next[j] < end[j] && columns.columns[next[j]] < row ? columns.columns[next[j]] : row;
      if (row == problem_.m) return;
      double change = 0;
      for (int j = 0; j < size; ++j) {
        if (next[j] < end[j] && columns.columns[next[j]] == row)
          change += columns.values[next[j]++] * moves[j];
      }
      use(row, change);
    }
  }

  // In reaches.
  [[nodiscard]] SPFW_INLINE double length_of(int p) const {
    double length = 0;
    for_each_move(p, [&](int i, double value) {
      length = max(abs(value - x_[i]) / problem_.reach[i], length);
    });
    return length;
  }

  [[nodiscard]] SPFW_INLINE Bits claim_of(int p) const {
    const Word gain =
        bits_of(static_cast<float>(sweep_.gains[p] / sweep_.energy)) >> (31 - kGainBits);
    return ((Bits{number_} << kRoundBits | round_) << kGainBits | gain) << kPatchBits | p;
  }
  // Above any claim of this sweep, and below any of the next.
  [[nodiscard]] SPFW_INLINE Bits taken() const { return (Bits{number_ + 1} << kBelowSweep) - 1; }

  [[nodiscard]] SPFW_INLINE double activity_of(int row) const {
    return at_->activities[row] + shifts_[row].total(farthest_ * problem_.row_reach[row]);
  }

  SPFW_CALL void shift_rows(int p, double sign) const {
    for_each_row(p, [&](int row, double change) {
      shifts_[row].add(sign * change, farthest_ * problem_.row_reach[row]);
    });
  }

  // What a proposal gains by being added to the others, or with `sign` -1, by being among them. The
  // plain sum is left out of the outer function, where it would round its change away.
  [[nodiscard]] SPFW_CALL double gain_of(int p, double sign, BySum sums) const {
    // From where the terms have no value, any point that has one is better.
    if (!is_finite(sweep_.gains[p])) return infinity();
    const double* changes = sweep_.changes + Size{p} * problem_.sum_count;
    double rise = 0;
    if (has_outer()) {
      sums.of[0] = 0;
      const double before = objective_.outer(sums);
      for (int s = 1; s < problem_.sum_count; ++s) sums.of[s] += sign * changes[s];
      rise = objective_.outer(sums) - before;
    }
    for_each_row(p, [&](int row, double change) {
      const double activity = activity_of(row);
      rise += objective_.penalty(row, activity + sign * change) - objective_.penalty(row, activity);
    });
    // From the other end of a move, its parabola adds to the slope what it took away.
    if (wide_.x != nullptr) {
      for_each_move(p, [&](int i, double value) {
        const double move = value - x_[i];
        rise += sign * move * (wide_.drift[i] - (sign < 0 ? wide_.curvature[i] * move : 0));
      });
    }
    return -(changes[0] + sign * rise);
  }

  SPFW_INLINE void choose_batch(int count) {
    const auto gain = [&](int k) { return min(sweep_.gains[waiting_[k]], sweep_.energy * 1e6); };
    const bool takes_larger = is_tied() && round_ < patching::kRoundsOfLargerGains;
    const double least = takes_larger ? team_.sum(count, gain) / count * (1 - 1e-9) : 0;
    const auto claim = [&](int k) {
      if (gain(k) < least) return;
      for_each_claim(waiting_[k],
                     [own = claim_of(waiting_[k])](Bits& held) { atomic_max(&held, own); });
    };
    const auto choose = [&](int k) {
      const int p = waiting_[k];
      bool holds = gain(k) >= least;
      if (holds)
        for_each_claim(p,
                       [&, own = claim_of(p)](const Bits& held) { holds = holds && held == own; });
      first_gains_[p] = holds && is_tied() ? gain_of(p, 1, at_->sums) : sweep_.gains[p];
      const bool gains = first_gains_[p] > sweep_.least_gain;
      fates_[p] = !holds ? Fate::kWaiting : (gains ? Fate::kChosen : Fate::kDropped);
    };
    team_.each(count, claim, work());
    team_.each(count, choose, work());
  }

  // A member that gains a as the first, and loses b as the last, would break even among a / (a + b)
  // of the others. That is its chance to stay.
  SPFW_INLINE void thin_out(int count) {
    constexpr double kMostChance = 0.5;
    BySum sums = at_->sums;
    Word seed = seed_of(sweep_.draw, sweep_.chain) + round_;
    for (Fate moving = Fate::kChosen;; moving = Fate::kLeaving) {
      const double sign = moving == Fate::kChosen ? 1 : -1;
      for (int s = 1; has_outer() && s < problem_.sum_count; ++s) {
        sums.of[s] += sign * team_.sum(count, [&](int k) {
          const int p = waiting_[k];
          return fates_[p] == moving ? sweep_.changes[Size{p} * problem_.sum_count + s] : 0;
        });
      }
      const auto move = [&](int k) {
        const int p = waiting_[k];
        if (fates_[p] == moving) shift_rows(p, sign);
        if (fates_[p] == moving && wide_.x != nullptr)
          for_each_move(p, [&](int i, double value) { wide_.x[i] = sign > 0 ? value : x_[i]; });
        if (fates_[p] == Fate::kLeaving) fates_[p] = Fate::kWaiting;
      };
      // The batch gains about the mean of what its members do as the first and as the last.
      const auto excess_loss = [&](int k) {
        const int p = waiting_[k];
        if (fates_[p] != Fate::kChosen || !is_finite(first_gains_[p])) return 0.0;
        const double first = first_gains_[p];
        const double loss = max(-gain_of(p, -1, sums), 0.0);
        if (loss > 0 && !(scrambled_uniform(seed, p) < min(kMostChance, first / (first + loss))))
          fates_[p] = Fate::kLeaving;
        return loss - patching::kLossOfBatch * first;
      };
      team_.each(count, move, work());
      machine_->update_drift();
      seed = scrambled(seed, 1);
      if (team_.sum(count, excess_loss, work()) <= 0) break;
    }
    at_->sums = sums;
  }

  // One that was leaving when the batch proved good enough stays. Returns what it gained, if that
  // is plain.
  [[nodiscard]] SPFW_INLINE double take_if_chosen(int p) const {
    if (fates_[p] != Fate::kChosen && fates_[p] != Fate::kLeaving) return 0;
    const double gain = first_gains_[p];
    const bool is_plain = gain > patching::kPlainGain * sweep_.energy;
    for_each_move(p, [&](int i, double value) {
      if (abs(value - sweep_.other_wells[i]) < abs(value - x_[i])) sweep_.other_wells[i] = x_[i];
      x_[i] = value;
      if (is_plain) doubts.clear(i);
      // It may have landed on a kink, and has just had a descent of its own.
      if (sweep_.snaps) sweep_.softness[i] = 0;
    });
    for_each_claim(p, [&](Bits& held) { held = taken(); });
    if (!is_plain) return 0;
    for_each_move(
        p, [&, doubt = patching::kDoubtOfGain * sweep_.gains[p] / sweep_.energy](int i, double) {
          problem_.for_each_neighbour(i, [&](int near) { doubts.raise(near, doubt); });
        });
    return is_finite(gain) ? gain : sweep_.energy;
  }

  [[nodiscard]] SPFW_INLINE int if_still_possible(int p) const {
    bool is_possible = fates_[p] == Fate::kWaiting;
    if (is_possible)
      for_each_claim(p, [&](const Bits& held) { is_possible = is_possible && held != taken(); });
    return is_possible ? p : -1;
  }

  const Team& team_;
  Machine* machine_;
  const PatchProblem& problem_;
  Objective& objective_;
  Bits* claims_;       // On each term, and then on each variable.
  SharedSum* shifts_;  // Of each row, by the proposals that are taken or chosen.
  Proposals buffers_{};
  int *waiting_, *spare_;
  Fate* fates_;
  double* first_gains_;  // Of each proposal, as the first of its batch.
  Word number_ = 0;

  // Of the sweep under way.
  Sweep sweep_{};
  WideSlopes wide_{};
  double* x_ = nullptr;
  Evaluation* at_ = nullptr;
  double farthest_ = 0;  // Of its moves.
  Word round_ = 0;
};

}  // namespace spfw::kernels
