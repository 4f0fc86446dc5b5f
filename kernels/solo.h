// The team of one thread. Its loops are written so that a compiler can vectorise them without
// changing the order of any sum.
#pragma once

#include "kernels/number.h"

namespace spfw::kernels {

// Several sums that one pass finds.
template <int kTotals>
struct Totals {
  static constexpr int kCount = kTotals;
  double of[kCount];
};

struct Solo {
  static constexpr int kSize = 1;
  static constexpr int kStrands = 8;

  static SPFW_INLINE bool stopped() { return false; }
  static SPFW_INLINE bool pauses() { return false; }

  // No call may read what another writes.
  template <class Body>
  static SPFW_INLINE void each(int count, Body body) {
    SPFW_INDEPENDENT
    for (int i = 0; i < count; ++i) body(i);
  }

  template <class Body>
  static SPFW_INLINE void once(Body body) {
    body();
  }

  static SPFW_INLINE double read(const double* number) { return *number; }

  template <class Term, class Merge>
  static SPFW_INLINE double reduce(int count, double total, Term term, Merge merge) {
    int i = 0;
#ifndef __CUDACC__
    if (count >= kStrands) {
      double strands[kStrands];
      for (double& strand : strands) strand = total;
      for (; i + kStrands <= count; i += kStrands) {
        SPFW_INDEPENDENT
        for (int s = 0; s < kStrands; ++s) strands[s] = merge(term(i + s), strands[s]);
      }
      total = merge(merge(merge(strands[0], strands[4]), merge(strands[2], strands[6])),
                    merge(merge(strands[1], strands[5]), merge(strands[3], strands[7])));
    }
#endif
    for (; i < count; ++i) total = merge(term(i), total);
    return total;
  }

  template <class Term>
  static SPFW_INLINE double sum(int count, Term term) {
    return reduce(count, 0.0, term, [](double a, double b) { return a + b; });
  }

  template <class Term>
  static SPFW_INLINE auto sums(int count, Term term) {
    decltype(term(0)) totals{};
    for (int i = 0; i < count; ++i) {
      const auto terms = term(i);
      SPFW_UNROLL
      for (int k = 0; k < terms.kCount; ++k) totals.of[k] += terms.of[k];
    }
    return totals;
  }

  // At least 0. NaN is passed over.
  template <class Term>
  static SPFW_INLINE double largest(int count, Term term) {
    return reduce(count, 0.0, term, [](double a, double b) { return max(a, b); });
  }

  // The first index of the largest term above 0, or -1.
  template <class Term>
  static SPFW_INLINE int arg_max(int count, Term term) {
    int best = -1;
    double best_term = 0;
    for (int i = 0; i < count; ++i) {
      const double candidate = term(i);
      best = candidate > best_term ? i : best;
      best_term = max(candidate, best_term);
    }
    return best;
  }
};

}  // namespace spfw::kernels
