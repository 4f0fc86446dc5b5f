// Where a better point is likely to be. A variable is in doubt while its terms are above values
// that they are known to reach, or a neighbour has just moved. Late in a search few are.
#pragma once

#include "engines/patches/kernels/tuning.h"
#include "kernels/atomics.h"
#include "kernels/random.h"
#include "kernels/workspace.h"

namespace spfw::kernels {

// They are in units of the energy.
class Doubts {
 public:
  SPFW_INLINE Doubts(int n, Workspace& workspace)
      : n_(n), doubts_(workspace.take<Word>(n)), listed_(workspace.take<int>(n)) {}

  // Forgets all, so that the next measure of each variable stands.
  template <class Team>
  SPFW_INLINE void reset(const Team& team) const {
    team.each(n_, [all = doubts_](int i) { all[i] = kGuessed; });
  }

  // Trials that miss a better well do not show that there is none.
  SPFW_INLINE void measure(int i, double excess) const {
    const bool is_guessed = (doubts_[i] & kGuessed) != 0;
    doubts_[i] = encoded(is_guessed ? excess : patching::kFadeDoubt * of(i));
  }
  SPFW_INLINE void clear(int i) const { doubts_[i] = 0; }
  SPFW_INLINE void raise(int i, double doubt) const {
    atomic_max(doubts_ + i, encoded(doubt) | kGuessed);
  }

  // Lists up to about `most` variables in order, each with a chance that grows with its doubt, and
  // returns their number. Doubts that are slight, or small beside others, are dropped.
  template <class Team>
  SPFW_CALL int choose(const Team& team, int most, Word seed, int* chosen) const {
    constexpr int kRefinements = 4;
    const double largest = team.largest(n_, [*this](int i) { return of(i); });
    const Word least = encoded(max(patching::kLeastDoubt, patching::kLeastOfMostDoubt * largest));
    const auto if_in_doubt = [least, all = doubts_](int i) {
      all[i] = all[i] > least + kGuessed ? all[i] : 0;
      return all[i] > 0 ? i : -1;
    };
    const int count = team.pack(n_, if_in_doubt, listed_);
    // The chances min(1, rate * doubt) add up to `most`.
    double rate = count > most ? 1 / largest : infinity();
    const auto chance = [&](int k) { return min(1.0, rate * of(listed_[k])); };
    SPFW_ROLLED
    for (int step = 0; count > most && step < kRefinements; ++step)
      rate *= most / team.sum(count, chance);
    return team.pack(
        count,
        [&](int k) { return scrambled_uniform(seed, listed_[k]) < chance(k) ? listed_[k] : -1; },
        chosen);
  }

 private:
  // A doubt is the bits of a float, which rank as it does. The last says that no trial has borne it
  // out.
  static constexpr Word kGuessed = 1;

  static SPFW_INLINE Word encoded(double doubt) {
    return bits_of(static_cast<float>(clip(doubt, 0.0, 1e30))) & ~kGuessed;
  }
  [[nodiscard]] SPFW_INLINE double of(int i) const { return float_of(doubts_[i]); }

  int n_;
  Word* doubts_;
  int* listed_;
};

}  // namespace spfw::kernels
