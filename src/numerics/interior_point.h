// Newton descents on the KKT system, from a start that need not be feasible.
#pragma once

#include "numerics/primal_dual.h"
#include "system/stop_signal.h"

namespace spfw::detail {

struct Descended {
  bool is_feasible = false;
  bool is_stationary = false;
  double value = HUGE_VAL;
  double gap = HUGE_VAL;  // At least the Frank-Wolfe gap; or the violation, if it is not feasible.
};

// Both leave their best point in x, and the rate at which the objective changes with each row's
// side in `multipliers`.

// For a convex quadratic under linear rows: Mehrotra's predictor and corrector, with a proximal
// term on both sides (Friedlander and Orban 2012). It needs no interior and no full rank.
Descended solve_convex_quadratic(PrimalDual& problem, std::span<double> x,
                                 std::span<double> multipliers, const StopSignal& stop);

struct BarrierLimits {
  double first_barrier;  // The smaller, the nearer to the start it stays.
  int steps;
  double rival = HUGE_VAL;    // It gives up once it is plain that it will not get below this.
  bool equilibrates = false;  // Even though its rows are not linear, so their sizes change.
};

// For anything else: barrier problems, by a filter line search (Wachter and Biegler 2006).
Descended descend_by_barriers(PrimalDual& problem, std::span<double> x,
                              std::span<double> multipliers, const BarrierLimits& limits,
                              const StopSignal& stop);

// Some variables have moved from the feasible `origin` to x. Moves the others so that the rows hold
// to first order, and the objective's curvature makes the least of it.
void follow_rows(PrimalDual& problem, std::span<const double> origin, std::span<double> x);

}  // namespace spfw::detail
