// The kicks that need to know nothing of the objective: of all the variables, and of a few.
#pragma once

#include "kernels/draws.h"

namespace spfw::kernels {

// A fresh value lies in a window about the present one, which is shifted to within the bounds. This
// is its low end. It is no wider than they are apart.
template <class V>
SPFW_INLINE V window_start(const V& at, const V& width, const V& lower, const V& upper) {
  return clip(at - width * V(0.5), lower, upper - width);
}

// The random numbers of one kick are the blocks of a chain's draw from `first_block` on.
struct Kick {
  Draw draw;
  double chain, first_block;

  // Calls move(i, size N(0, 1)) for each variable.
  template <class Team, class Move>
  SPFW_INLINE void all(const Team& team, int n, double size, Move move) const {
    for_each_draw(team, draw, chain, true, n, first_block,
                  [=](int i, double normal) { move(i, size * normal); });
  }

  // Calls redraw(i, a uniform number) for some variables: most often a handful, and at most about
  // half. Neighbours often belong together, as the coordinates of an atom do.
  template <class Redraw>
  SPFW_INLINE void few(int n, Redraw redraw) const {
    constexpr int kNeighbours = 3;
    constexpr double kFew = 27;
    constexpr double kPartMany = 0.25;
    double u[4];
    uniforms(draw, chain, first_block, u);
    const int count = static_cast<int>(
        exp(u[0] * log(kNeighbours + (u[2] < kPartMany ? 0.5 * n : min(0.25 * n, kFew)))));
    const int run = u[1] < 0.5 ? 1 : kNeighbours;
    for (int k = 0; k < count; k += run) {
      uniforms(draw, chain, first_block + 1 + k, u);
      for (int j = 0, i = static_cast<int>(u[3] * n) / run * run; j < run && i < n; ++j, ++i)
        redraw(i, u[j]);
    }
  }
};

// The best kicks of all the variables only just leave the basin, so their size settles where about
// a third of their descents fall back.
// One has if it ends this near the best value, for that one's size.
inline constexpr double kSameValue = 1e-6;

template <class V, class Mask>
SPFW_INLINE V adapted_kick_scale(const V& scale, const Mask& fell_back, double most) {
  return clip(scale * select(fell_back, V(1.2), V(0.9)), V(1e-2), V(most));
}

// Each kick varies below that size, by a uniform number.
template <class V>
SPFW_INLINE V kick_variation(const V& uniform) {
  return exp(uniform * -1.5);
}

}  // namespace spfw::kernels
