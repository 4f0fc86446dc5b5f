// The method, written once. `Chains` supplies the steps for one chain, for a chain in each SIMD
// lane, or for a whole batch on a GPU. A step passes over chains that have no need of it.
#pragma once

#include "kernels/settings.h"

namespace spfw::kernels {

template <class Chains>
SPFW_INLINE void start_chains(Chains& chains) {
  chains.place();
  chains.linearise();
}

// On entry and on exit each chain knows its value and its Frank-Wolfe gap.
template <class Chains>
SPFW_INLINE void iterate(Chains& chains, const Settings& settings, Word iteration) {
  SPFW_ROLLED
  for (int round = 0; round < settings.line_rounds; ++round) {
    chains.search_line(Turn{iteration, round});
  }
  if (settings.perturbation == Perturbation::kCandidates) {
    SPFW_ROLLED
    for (int group = 0; group * kTrials < settings.max_k_sto; ++group) {
      chains.perturb(Turn{iteration, group});
    }
  } else if (settings.perturbation == Perturbation::kStructured) {
    chains.explore(Turn{iteration, 0});
  }
  chains.move(Turn{iteration, 0});
}

}  // namespace spfw::kernels
