// Tabu search by flips between bounds, for one thread. It goes back to its best point now and then,
// and ends there. It climbs as high as it must, so unlike annealing it needs no one scale of
// coefficients.
#pragma once

#include "engines/replicas/kernels/quadratic.h"
#include "engines/replicas/kernels/tuning.h"
#include "kernels/random.h"
#include "kernels/workspace.h"

namespace spfw::kernels {

// It is copied whole between pieces of the search, so it can be kept in a workspace.
class FlipSearch {
 public:
  SPFW_INLINE FlipSearch(const BoxQuadratic& quadratic, int n, Workspace& workspace)
      : q_(quadratic),
        best_(workspace.take(n)),
        steps_(workspace.take(n)),
        free_from_(workspace.take(n)),
        couplings_(workspace.take(n)),
        group_(workspace.take<int>(n)) {}

  // It keeps both up to date.
  SPFW_INLINE void begin(double* x, double* gradient, Word random) {
    x_ = x;
    gradient_ = gradient;
    random_ = random;
    for (int i = 0; i < q_.n; ++i) {
      best_[i] = x[i];
      couplings_[i] = 0;
      q_.for_each_entry(i, [&](int j, double entry) {
        if (j != i) couplings_[i] = max(abs(entry), couplings_[i]);
      });
    }
  }

  // Until it has made so many flips in all. The two kinds of move share the work.
  SPFW_INLINE void run(double flips) {
    for (go_back(); flips_ < flips; go_back()) {
      if (const int i = next_below(q_.n, random_); decisions_ < flips_ && free_from_[i] == 0) {
        decide_again(i);
      } else {
        flip_a_while();
      }
    }
  }

 private:
  SPFW_INLINE void move(int i, double to) {
    const double step = to - x_[i];
    x_[i] = to;
    value_ += step * (gradient_[i] + 0.5 * q_.diagonal[i] * step);
    q_.for_each_entry(i, [&](int j, double entry) { gradient_[j] += entry * step; });
  }

  [[nodiscard]] SPFW_INLINE double across(int i) const {
    return (x_[i] == q_.lower[i] ? q_.upper : q_.lower)[i];
  }

  SPFW_INLINE void flip(int i, double until) {
    move(i, across(i));
    steps_[i] = across(i) - x_[i];
    free_from_[i] = until;
  }

  SPFW_INLINE void keep_if_best() {
    if (!(value_ <= least_)) return;
    least_ = value_;
    copy(Solo(), q_.n, x_, best_);
  }

  SPFW_INLINE void go_back() {
    for (int i = 0; i < q_.n; ++i) {
      if (x_[i] != best_[i]) move(i, best_[i]);
      steps_[i] = across(i) - x_[i];
      free_from_[i] = q_.diagonal[i] > 0 ? infinity() : 0;
    }
  }

  SPFW_INLINE void flip_a_while() {
    const int length = 4 << next_below(annealing::kFlipDoublings, random_);
    const int tenure = 1 + next_below(2 + q_.n / 8, random_);
    for (int forced = 1 + next_below(3, random_); forced > 0; --forced) {
      if (const int i = next_below(q_.n, random_); free_from_[i] == 0) flip(i, length);
    }
    for (int now = 0; now < length; ++now, ++flips_) {
      int chosen = -1;
      double least = infinity();
      for (int i = 0; i < q_.n; ++i) {
        const double change = steps_[i] * (gradient_[i] + 0.5 * q_.diagonal[i] * steps_[i]);
        if (change < least && free_from_[i] <= now) {
          least = change;
          chosen = i;
        }
      }
      if (chosen < 0) continue;
      flip(chosen, now + 2 + next_below(tenure, random_));
      keep_if_best();
    }
  }

  // With the undecided ones halfway, the slope of each says which of its ends is the lower on
  // average. Taken from the most strongly coupled down, that finds the bits of a slack exactly.
  SPFW_INLINE void decide_again(int centre) {
    int size = 1;
    group_[0] = centre;
    q_.for_each_entry(centre, [&](int j, double entry) {
      if (j == centre || q_.diagonal[j] > 0 ||
          !(abs(entry) > annealing::kStrongCoupling * couplings_[centre]))
        return;
      int place = size++;
      for (; place > 0 && couplings_[group_[place - 1]] < couplings_[j]; --place)
        group_[place] = group_[place - 1];
      group_[place] = j;
    });
    for (int k = 0; k < size; ++k)
      move(group_[k], 0.5 * (q_.lower[group_[k]] + q_.upper[group_[k]]));
    for (int k = 0; k < size; ++k) {
      const int j = group_[k];
      const bool goes_against = next_below(size, random_) < annealing::kContraryChoices;
      move(j, (gradient_[j] > 0) != goes_against ? q_.lower[j] : q_.upper[j]);
    }
    decisions_ += 2 * size;
    keep_if_best();
  }

  BoxQuadratic q_;
  double *best_, *steps_, *free_from_;
  double* couplings_;  // Each variable's largest entry off the diagonal.
  int* group_;
  double *x_ = nullptr, *gradient_ = nullptr;
  double value_ = 0, least_ = 0;  // Above the first point's.
  double flips_ = 0, decisions_ = 0;
  Word random_ = 0;
};

}  // namespace spfw::kernels
