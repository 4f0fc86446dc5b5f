// Reductions over a batch's chains, by Thrust. All pointers are device pointers.
#pragma once

#include <span>

#include "kernels/chain.h"

namespace spfw::detail {

// Scratch memory that is enough for both functions, for up to kMaxResidentChains.
inline constexpr std::size_t kRankingScratchBytes = 1 << 20;
inline constexpr kernels::Size kMaxResidentChains = 1 << 20;

struct Ranking {
  double best_value;
  kernels::Size best_slot;
  kernels::Size iterations;
  kernels::Size evaluations;
};

Ranking rank_chains(const kernels::Chain<double>* chains, kernels::Word count,
                    std::span<char> scratch);

// Writes the slots of the chains still running, in order, and returns how many there are.
kernels::Word list_running_chains(const kernels::Chain<double>* chains, kernels::Word count,
                                  kernels::Word* running, std::span<char> scratch);

}  // namespace spfw::detail
