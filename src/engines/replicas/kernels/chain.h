// What a chain does beside cooling its replicas, for any wide team: it takes the best in them, and
// descends from there in double precision.
#pragma once

#include "engines/replicas/kernels/flips.h"
#include "engines/replicas/kernels/sweep.h"
#include "kernels/atomics.h"
#include "kernels/chain.h"
#include "numerics/kernels/quasi_newton.h"

namespace spfw::kernels {

SPFW_INLINE ReplicaChain keyed(const Settings& settings, const Chain<double>& chain,
                               Word iteration) {
  Word bits[4] = {0, kCandidateDraw, iteration, static_cast<Word>(chain.index)};
  philox(bits, settings.seed);
  return {bits[0], static_cast<float>(
                       exp(annealing::kWarmthOfAHat * log(chain.a_hat / annealing::kUsualAHat)))};
}

// One chain's replicas after a cooling: [variable][replica], with rows of this width.
struct Cooled {
  const float *spins, *slopes;
  Size width;
  double sweeps;
};

struct ReplicaSearchProblem {
  ReplicaProblem spins;
  BoxQuadratic quadratic;
  Settings settings;
  double flips_of_sweep;  // Of the tabu search that follows a cooling.
};

template <class Team>
class ReplicaSearch {
 public:
  SPFW_INLINE ReplicaSearch(const Team& team, const ReplicaSearchProblem& problem,
                            Workspace& workspace)
      : team_(team),
        problem_(problem),
        q_(problem.quadratic),
        x_(workspace.take(q_.n)),
        gradient_(workspace.take(q_.n)),
        trial_gradient_(workspace.take(q_.n)),
        other_(workspace.take(q_.n)),
        steps_(workspace.take(q_.n)),
        changes_(workspace.take<SharedSum>(q_.n)),
        groups_{workspace.take<int>(q_.n)},
        new_flips_(q_, problem.flips_of_sweep > 0 ? q_.n : 0, workspace),
        flips_(workspace.take<FlipSearch>(1)),
        descent_(team, q_, {q_.is_mixed ? q_.n : 0, kHistory}) {
    descent_.metric = workspace.take(QuasiNewtonState::lasting_size(descent_.n, kHistory));
    descent_.take_vectors(workspace);
  }

  SPFW_INLINE void place(Chain<double>& chain, double* x) {
    team_.each(q_.n, [&](int i) {
      double u[4];
      uniforms({problem_.settings.seed, 0, kStartDraw}, chain.index, i, u);
      x[i] = (q_.start != nullptr ? q_.start : (u[0] < 0.5 ? q_.lower : q_.upper))[i];
    });
    const double value = evaluate(x, gradient_);
    begin_chain(chain, infinity());
    arrive(problem_.settings, true, value, gap_at(x), chain);
  }

  SPFW_INLINE void take_best(const Cooled& cooled, Chain<double>& chain, double* x) {
    if (chain.k_sto > 0) {
      gather_replicas(cooled);
      if (problem_.flips_of_sweep > 0) search_flips(cooled.sweeps, chain);
      copy(team_, q_.n, x, other_);
      if (!team_.stopped()) recombine();
    } else {
      copy(team_, q_.n, x, x_);
    }
    descend();
    const double value = evaluate(x_, gradient_);
    const bool is_better = value <= chain.value + noise(chain.value);
    if (is_better) copy(team_, q_.n, x_, x);
    const double gap = is_better ? gap_at(x_) : chain.gap;
    chain.evaluations += 1 + annealing::kReplicas * cooled.sweeps;
    chain.effort += cooled.sweeps;
    arrive(problem_.settings, false, min(value, chain.value), gap, chain);
  }

  // For its descent.
  SPFW_INLINE Sample try_at(const double* x) {
    return {evaluate(x, trial_gradient_), trial_gradient_};
  }
  SPFW_INLINE void accept_trial() { exchange(gradient_, trial_gradient_); }

 private:
  static constexpr int kHistory = 8;

  SPFW_CALL double evaluate(const double* x, double* gradient) const {
    const auto term = [&](int i) {
      const double product = q_.row_times(i, x);
      gradient[i] = q_.linear[i] + product;
      return x[i] * (q_.linear[i] + 0.5 * product);
    };
    return comparable(q_.constant + team_.sum(q_.n, term, q_.row_work));
  }

  SPFW_CALL double gap_at(const double* x) const {
    return team_.sum(q_.n, [&](int i) {
      return gradient_[i] * (x[i] - (gradient_[i] > 0 ? q_.lower : q_.upper)[i]);
    });
  }

  // The best replica, with what it gains from each of the others. Their mirror images are as good
  // if the model has no linear part.
  SPFW_INLINE void gather_replicas(const Cooled& cooled) {
    int ranked[annealing::kReplicas];
    rank(cooled, ranked);
    write_point(cooled, ranked[0], 1, x_);
    const bool recombines = !q_.is_dense() && uses(problem_.settings, kRecombination);
    SPFW_ROLLED
    for (int k = 1; recombines && k < 2 * annealing::kReplicas && !team_.stopped(); ++k) {
      write_point(cooled, ranked[k / 2], k % 2 == 0 ? 1 : -1, other_);
      recombine();
    }
  }

  // The best first.
  SPFW_INLINE void rank(const Cooled& cooled, int* ranked) const {
    constexpr int kAtOnce = 4;
    double values[annealing::kReplicas];
    SPFW_ROLLED
    for (int first = 0; first < annealing::kReplicas; first += kAtOnce) {
      const auto totals = team_.sums(q_.n, [&](int k) {
        Totals<kAtOnce> terms;
        for (int r = 0; r < kAtOnce; ++r) {
          const float s = cooled.spins[k * cooled.width + first + r];
          terms.of[r] = s * (cooled.slopes[k * cooled.width + first + r] +
                             problem_.spins.linear[k] + problem_.spins.diagonal[k] * s);
        }
        return terms;
      });
      for (int r = first; r < first + kAtOnce; ++r) {
        values[r] = totals.of[r - first];
        int place = r;
        for (; place > 0 && values[ranked[place - 1]] > values[r]; --place)
          ranked[place] = ranked[place - 1];
        ranked[place] = r;
      }
    }
  }

  SPFW_CALL void write_point(const Cooled& cooled, int replica, float side, double* x) const {
    team_.each(q_.n, [&](int k) {
      const int i = q_.order[k];
      const double s = side * cooled.spins[k * cooled.width + replica];
      x[i] = s == 1 ? q_.upper[i] : q_.lower[i] + 0.5 * (1 + s) * (q_.upper[i] - q_.lower[i]);
    });
  }

  // The variables in which x_ and other_ differ fall into groups that share no entry of Q. Each
  // group takes the other's values if that gains (Whitley, Hains and Howe, 2009).
  SPFW_CALL void recombine() const {
    double* own_changes = trial_gradient_;
    team_.each(q_.n, [&](int i) {
      const double step = other_[i] - x_[i];
      steps_[i] = abs(step) > annealing::kDifferent * (q_.upper[i] - q_.lower[i]) ? step : 0;
      groups_.parents[i] = i;
      changes_[i] = {};
    });
    const auto join = [&](int i) {
      if (steps_[i] == 0) return 0.0;
      double slope = q_.linear[i];
      q_.for_each_entry(i, [&](int j, double entry) {
        slope += entry * (x_[j] + 0.5 * steps_[j]);
        if (j < i && steps_[j] != 0) groups_.join(i, j);
      });
      return abs(own_changes[i] = steps_[i] * slope);
    };
    // Level changes are taken too: such problems have plateaus, and the next group may gain from
    // there. A power of 2 keeps them level.
    const double bound = power_of_two_above(team_.sum(q_.n, join, q_.row_work));
    team_.each(q_.n, [&](int i) {
      if (steps_[i] != 0) changes_[groups_.root_of(i)].add(own_changes[i], bound);
    });
    team_.each(q_.n, [&](int i) {
      if (steps_[i] != 0 && changes_[groups_.root_of(i)].total(bound) <= 0) x_[i] = other_[i];
    });
  }

  static SPFW_INLINE double power_of_two_above(double size) {
    int exponent = 0;
    ::frexp(size, &exponent);
    return ::ldexp(1.0, exponent);
  }

  SPFW_INLINE void search_flips(double sweeps, const Chain<double>& chain) {
    constexpr int kFlipsOfPiece = 1000;
    constexpr int kIdleThreads = 256;
    descend();
    evaluate(x_, gradient_);
    const double count = problem_.flips_of_sweep * min(sweeps, annealing::kMostSweepsOfFlips);
    for (double made = 0; made < count && !team_.stopped(); made += kFlipsOfPiece) {
      const auto piece = [&](int) {
        FlipSearch search = made == 0 ? new_flips_ : *flips_;
        if (made == 0)
          search.begin(x_, gradient_,
                       keyed(problem_.settings, chain, static_cast<Word>(chain.iterations)).key);
        search.run(min(made + kFlipsOfPiece, count));
        *flips_ = search;
      };
      team_.each(1, piece, kFlipsOfPiece * q_.n * kIdleThreads);
    }
  }

  // Exact moves of one variable, until none gains; and quasi-Newton steps if those are slow.
  SPFW_CALL void descend() {
    if (q_.is_dense()) evaluate(x_, gradient_);
    double moves = 1;
    for (int sweep = 0; moves > 0 && sweep < annealing::kMostDescentSweeps && !team_.stopped();
         ++sweep) {
      moves = 0;
      for (int g = 0; g < q_.group_count; ++g) {
        const int first = q_.groups[g];
        moves += q_.is_dense() ? move_block(first, q_.groups[g + 1])
                               : move_apart(q_.order + first, q_.groups[g + 1] - first);
      }
    }
    if (moves == 0 || !q_.is_mixed || team_.stopped()) return;
    team_.each(q_.n,
               [&](int i) { descent_.metric[i] = q_.diagonal[i] > 0 ? 1 / q_.diagonal[i] : 0; });
    descent_.restart(1, /*learns_metric=*/false);
    const double value = evaluate(x_, gradient_);
    descent_.run(*this, x_, {value, gradient_}, {annealing::kMostDescentSweeps, 0, noise(value)});
  }

  // Of variables that share no entry. Both return the number of moves.
  SPFW_INLINE double move_apart(const int* variables, int count) const {
    const auto move = [&](int k) {
      const int i = variables[k];
      const double from = x_[i];
      x_[i] = q_.best_place(i, from, q_.linear[i] + q_.row_times(i, x_));
      return x_[i] != from ? 1.0 : 0.0;
    };
    return team_.sum(count, move, q_.row_work);
  }

  // One thread moves them in turn, and then all bring the gradient up to date.
  SPFW_INLINE double move_block(int first, int end) const {
    int* moved = groups_.parents;
    const auto change_of = [&](int j, int count) {
      double change = 0;
      for (int k = 0; k < count; ++k)
        change += q_.matrix.values[Size{moved[k]} * q_.n + j] * steps_[k];
      return change;
    };
    const auto count = static_cast<int>(team_.sum(1, [&](int) {
      int made = 0;
      for (int i = first; i < end; ++i) {
        const double to = q_.best_place(i, x_[i], gradient_[i] + change_of(i, made));
        if (to == x_[i]) continue;
        moved[made] = i;
        steps_[made++] = to - x_[i];
        x_[i] = to;
      }
      return 1.0 * made;
    }));
    team_.each(
        count > 0 ? q_.n : 0, [&](int j) { gradient_[j] += change_of(j, count); }, count);
    return count;
  }

  const Team& team_;
  const ReplicaSearchProblem& problem_;
  const BoxQuadratic& q_;
  double *x_, *gradient_, *trial_gradient_, *other_, *steps_;
  SharedSum* changes_;  // Of each group, at its root.
  Components groups_;
  FlipSearch new_flips_;
  FlipSearch* flips_;
  QuasiNewton<Team, const Box> descent_;
};

}  // namespace spfw::kernels
