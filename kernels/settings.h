// What all the chains of a search have in common.
#pragma once

#include "kernels/number.h"

namespace spfw::kernels {

// Step lengths or candidates tried in one pass over x.
inline constexpr int kTrials = 8;

// How a chain looks beyond its Frank-Wolfe step: not at all (fw), by the paper's candidates
// (spfw), or by moves that follow the problem's structure (auto).
enum class Perturbation : int { kNone, kCandidates, kStructured };

// The parts of `auto`, as bits. Only the ablation benchmark ever leaves one out.
enum Ingredient : unsigned {
  kSweeps = 1,
  kSparseKicks = 2,
  kDenseKicks = 4,
  kFreshPoints = 8,
  kLearnedSize = 16,
  kExactMoves = 32,
  kGivingUp = 64,
  kZooms = 128,
  kRandomSlopes = 256,
  kShares = 512,
  kWidePatches = 1024,
  kDoubts = 2048,
  kRelocations = 4096,
  kRecombination = 8192,
  kCooling = 16384,
  kAnnealing = 32768,
  kRegionKicks = 65536,
  kGroupMoves = 131072,
  kScreening = 262144,
  kHeirs = 524288,
  kSecants = 1048576,
};

struct Settings {
  unsigned long long seed;
  Perturbation perturbation;
  bool armijo;
  bool convex;  // There is one basin, so a stationary `auto` chain has nothing more to look for.
  int line_rounds;   // The most passes of one line search.
  int max_k_sto;     // The largest k_sto of any chain.
  unsigned omitted;  // Ingredients.
  double tolerance;
  double value_unit;  // What counts as a value of 1, in the objective's own scale.
  double target;
  double rounding;      // The part of the objective's value that may be rounding error.
  double patience;      // Iterations that an `auto` chain waits for a gain, beyond twice its last.
  double spare_effort;  // Or the effort, where iterations are costly.
};

SPFW_INLINE bool uses(const Settings& settings, Ingredient ingredient) {
  return (settings.omitted & ingredient) == 0;
}

// A position within a chain's run.
struct Turn {
  Word iteration;
  int round;  // Which pass of the line search, or which group of candidates.
};

// A number for each coordinate, or one for all of them.
struct Column {
  const double* each;
  double all;
};

SPFW_INLINE double entry(const Column& column, Size i) {
  return column.each != nullptr ? column.each[i] : column.all;
}

}  // namespace spfw::kernels
