// Random vectors. Coordinates 4b to 4b + 3 share the counter b.
#pragma once

#include "kernels/random.h"

namespace spfw::kernels {

// Calls use(i, its number).
template <class Team, class Use>
SPFW_INLINE void for_each_draw(const Team& team, const Draw& draw, double chain, bool gaussian,
                               int count, double first_block, Use use) {
  team.each((count + 3) / 4, [=](int block) {
    double four[4];
    uniforms(draw, chain, first_block + block, four);
    if (gaussian) {
      box_muller(four[0], four[1]);
      if (4 * block + 2 < count) box_muller(four[2], four[3]);
    }
    SPFW_UNROLL
    for (int j = 0; j < 4; ++j) {
      if (4 * block + j < count) use(4 * block + j, four[j]);
    }
  });
}

template <class Team>
SPFW_CALL void draw_vector(const Team& team, const Draw& draw, double chain, bool gaussian,
                           int count, double* out, double first_block = 0) {
  for_each_draw(team, draw, chain, gaussian, count, first_block,
                [=](int i, double number) { out[i] = number; });
}

}  // namespace spfw::kernels
