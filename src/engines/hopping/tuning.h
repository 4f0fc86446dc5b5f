// The tuning constants of the hopping engine. Work is counted in arithmetic operations.
#pragma once

#include "model/numbers.h"

namespace spfw::detail::hopping {

// Which models it takes.
inline constexpr int kLeastSize =
    60;  // Variables and rows. Below it a dense basis is the faster way.
inline constexpr int kMostVariables = 5'000'000;
inline constexpr int kMostDenseQuadratic = 3000;
inline constexpr double kLargeWork = 2e6;      // Of a gradient,
inline constexpr double kLargeProducts = 2e4;  // and of one with matrix products.
inline constexpr int kStepsOfEasyRows = 100;
// The part of the variables in which the objective curves down.
inline constexpr double kFewWells = 0.001;

// The work that a factorisation may take: always, beside that of a gradient, under rows that are
// not stiff, and at most.
inline constexpr double kCheapFactor = 2e7;
inline constexpr double kGradientsOfFactor = 50;
inline constexpr double kLightFactor = 4e8;
inline constexpr double kMostFactorWork = 1e10;
inline constexpr double kFactorWorkOfSecond = 2e8;  // Of a time limit, which must allow many.

// An iteration is one move, or so much of its descent.
inline constexpr double kWorkOfIteration = 6e8;
// A descent ends when its gains, for the value's size, are below these: at first, and in a polish.
inline constexpr double kCoarseGain = 1e-6;
inline constexpr double kFineGain = 1e-10;
inline constexpr double kLeastGain = 1e-6;  // That keeps a chain going.
inline constexpr double kHopelessLead =
    8;  // Of a rival, over the gain of a descent's last quarter.

inline constexpr int kCandidates = 12;  // Moves of groups, of which a descent follows the lowest.

// A GPU is tried if the formula's work is so much for each variable, which must cross the bus and
// be descended on by the host. A call costs as much as so many more.
inline constexpr double kWorkOfBus = 200;
inline constexpr double kCallOfGpu = 20'000;
// Its launches serve several chains, up to the work that fills a large one. Each has a thread on
// the host.
inline constexpr double kWorkOfGpuCohort = 1e9;
inline constexpr Index kWidestOnGpu = 64;

// The default search.
inline constexpr double kSharedWork =
    1e6;  // Of a gradient, from which all threads share one chain.
inline constexpr double kWorkOfAllChains = 2e5;  // Of a step of each.
inline constexpr double kMostChains = 8;
inline constexpr double kPatience = 30;
inline constexpr double kPatienceAlone = 300;  // No other chain is there to agree with it.
// A chain waits for a gain for this much work, and so much more than others for each that its last
// took.
inline constexpr double kSpareWork = 2.5e9;
inline constexpr double kSpareOfEffort = 1.5;

}  // namespace spfw::detail::hopping
