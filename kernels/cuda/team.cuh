// A warp or a block as the team of one chain. Every member follows the same branches, and results
// are merged in a fixed order, so the bits never vary.
#pragma once

#include "kernels/cuda/grid.h"
#include "kernels/solo.h"

namespace spfw::kernels {

template <int kThreads>
struct Crew {
  static constexpr int kSize = kThreads;

  static SPFW_INLINE int rank() { return threadIdx.x % kSize; }

  static SPFW_INLINE void meet() {
    if constexpr (kSize == kWarpSize) {
      __syncwarp();
    } else {
      __syncthreads();
    }
  }

  // The first meeting lets everyone finish reading what the loop overwrites.
  template <class Body>
  static SPFW_INLINE void each(int count, Body body) {
    meet();
    SPFW_ROLLED
    for (int i = rank(); i < count; i += kSize) body(i);
    meet();
  }

  template <class Body>
  static SPFW_INLINE void once(Body body) {
    each(1, [&](int) { body(); });
  }

  static SPFW_INLINE double read(const double* number) { return *number; }

  template <bool kAdds>
  static SPFW_CALL double merged(double mine) {
    const auto merge = [](double a, double b) { return kAdds ? a + b : max(a, b); };
    SPFW_UNROLL
    for (int distance = kWarpSize / 2; distance > 0; distance /= 2) {
      mine = merge(mine, __shfl_xor_sync(~0U, mine, distance));
    }
    if constexpr (kSize > kWarpSize) {
      __shared__ double of_warp[kSize / kWarpSize];
      meet();
      if (rank() % kWarpSize == 0) of_warp[rank() / kWarpSize] = mine;
      meet();
      mine = of_warp[0];
      for (int warp = 1; warp < kSize / kWarpSize; ++warp) mine = merge(mine, of_warp[warp]);
    }
    return mine;
  }

  template <class Term>
  static SPFW_INLINE double sum(int count, Term term) {
    double total = 0;
    SPFW_ROLLED
    for (int i = rank(); i < count; i += kSize) total += term(i);
    return merged<true>(total);
  }

  template <class Term>
  static SPFW_INLINE auto sums(int count, Term term) {
    auto totals = Solo::sums((count - rank() + kSize - 1) / kSize,
                             [&](int turn) { return term(rank() + turn * kSize); });
    SPFW_UNROLL
    for (double& total : totals.of) total = merged<true>(total);
    return totals;
  }

  template <class Term>
  static SPFW_INLINE double largest(int count, Term term) {
    double most = 0;
    SPFW_ROLLED
    for (int i = rank(); i < count; i += kSize) most = max(term(i), most);
    return merged<false>(most);
  }

  template <class Term>
  static SPFW_INLINE int arg_max(int count, Term term) {
    int best = count;
    double most = 0;
    SPFW_ROLLED
    for (int i = rank(); i < count; i += kSize) {
      const double candidate = term(i);
      best = candidate > most ? i : best;
      most = max(candidate, most);
    }
    const double overall = merged<false>(most);
    best = count - static_cast<int>(merged<false>(most == overall ? count - best : 0));
    return best < count ? best : -1;
  }
};

// A team within one launch, which must be short.
template <class Team>
struct Paced : Team {
  mutable int steps_left;
  bool stopping;

  [[nodiscard]] SPFW_INLINE bool stopped() const { return stopping; }
  SPFW_INLINE bool pauses() const { return --steps_left < 0; }
};

}  // namespace spfw::kernels
