// The lock-step form: a small smooth model, in coordinates y that keep its equalities.
//
// The set is lower <= (y, rows y) <= upper. Each of those entries has a range of 1, and y = 0 is
// well inside. The entries and their two bounds make the set's `sides`.
#pragma once

#include "engines/lockstep/kernels/tuning.h"
#include "kernels/chain.h"

namespace spfw::kernels {

// clang-format off
// X(name, size) for a chain's vectors, where k counts coordinates and m entries.
#define SPFW_LOCKSTEP_LASTING(X)                                                                \
  X(x, n) X(best, k) X(best_value, 1) X(gap, 1)                                                 \
  X(walker, k) X(value, 1) X(slopes, k) X(trial, k)                                             \
  X(curvature, k * (k + 1) / 2) /* Symmetric, by the rows of its lower half. */                 \
  X(lower_prices, m) X(upper_prices, m)                                                         \
  X(radius, 1) X(expected, 1) /* The longest step allowed, and the gain that one expects. */    \
  X(kick_scale, 1) X(is_gaussian, 1) /* The last kick. */                                       \
  X(age, 1) X(idle, 1) X(leads, 1) /* Of the descent; 1 if the walker is the best point. */
#define SPFW_LOCKSTEP_SCRATCH(X)                                                                \
  X(trial_slopes, k) X(step, k) X(work, k) X(factors, k * (k + 1) / 2)                          \
  X(per_lower_slack, m) X(per_upper_slack, m)
// clang-format on

struct LockstepLayout {
#define SPFW_OFFSET(name, size) int name;
  SPFW_LOCKSTEP_LASTING(SPFW_OFFSET)
  SPFW_LOCKSTEP_SCRATCH(SPFW_OFFSET)
#undef SPFW_OFFSET
  int lasting, total;
};

// A GPU's kernel is compiled for it, so that a chain's numbers can stay in registers.
struct LockstepShape {
  int n;
  int coordinates;
  int entries;
  LockstepLayout layout;
};

struct LockstepProblem : LockstepShape {
  double lower[lockstep::kMaxCoordinates + lockstep::kMaxRows];
  double upper[lockstep::kMaxCoordinates + lockstep::kMaxRows];
  double rows[lockstep::kMaxRows][lockstep::kMaxCoordinates];
  bool has_start;
  double start[lockstep::kMaxCoordinates];
  double start_x[lockstep::kMaxVariables];
};

SPFW_INLINE int ticks_of_iteration(const Settings& settings) {
  return lockstep::kTicksOfMove *
         (settings.max_k_sto > 0 ? settings.max_k_sto : lockstep::kUsualMoves);
}

// Takes the outcome of the chain's start, or of an iteration, into its state.
SPFW_INLINE void take_stock(const Settings& settings, const LockstepLayout& layout, bool first,
                            const double* cells, Chain<double>& chain) {
  if (first) begin_chain(chain, infinity());
  if (!first) chain.evaluations += ticks_of_iteration(settings);
  arrive<double>(settings, first, cells[layout.best_value], cells[layout.gap], chain);
}

struct LockstepLaunch {
  LockstepProblem problem;
  Settings settings;
  Chain<double>* chains;
  const Word* slots;  // The chains that are running.
  Word running;
  Word iteration;
  bool start;
  double* kept;  // [lasting number][slot]
  Size stride;
};
static_assert(sizeof(LockstepLaunch) <= 4096, "the most that a driver before CUDA 12.1 takes");

}  // namespace spfw::kernels
