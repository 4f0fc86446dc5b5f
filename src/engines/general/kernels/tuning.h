// The tuning constants of the general engine.
#pragma once

namespace spfw::kernels {

// Trial values of one coordinate that are priced together: a warp, or the widest SIMD number.
inline constexpr int kScanTrials = 32;

namespace tuning {

// The default search. Its chains share about a second of one core, or more if there is time to use.
inline constexpr double kWorkOfAllChains = 1e5;  // Operations in one step of each.
inline constexpr double kMostChains = 32;
inline constexpr int kMovesPerIteration = 4;  // Each is followed by a whole descent.
inline constexpr double kSpareWork = 1e9;
inline constexpr double kSpareWorkWithTime = 1e10;
// More variables have more moves to try. But where a new chain takes the place of each that ends,
// that is the better way out of a funnel.
inline constexpr double kPatiencePerVariable = 2;
inline constexpr double kLeastPatience = 8;
inline constexpr double kMostPatience = 250;
inline constexpr double kMostPatienceIfReplaced = 30;
inline constexpr unsigned kStartAttempts = 8;

// The parts of an open box over which chains take turns to look. The fourth takes all of it.
inline constexpr double kNearZoom = 0.02;
inline constexpr double kFarZoom = 0.1;
inline constexpr double kNearestZoom = 0.004;

// How the kinds of move share the effort, which is counted in steps of a descent.
inline constexpr double kEffortOfMove = 2;
inline constexpr double kHeadStart = 10;  // So that a kind's first cheap move does not rank it.
inline constexpr double kWideMovesUpTo = 200;  // Beyond this n they seldom do no harm anywhere.
inline constexpr double kFirstShare = 0.5;     // Of sweeps and fresh points. It has halved
inline constexpr double kYouth = 20;           // after so many iterations,
inline constexpr double kLateShare = 0.1;      // and falls no lower than this.

// Kicks of all the variables, on top of xi_k.
inline constexpr double kFirstKick = 1.28;
inline constexpr double kMostKick = 1e2;
inline constexpr double kNoisesOfDescent = 10;  // By which a descent that fell back may differ.

inline constexpr int kSharingNormals = 16;  // Coordinates of a sweep, since normals are costly.

// Relocations of points in space. Lengths are in their usual spacing.
inline constexpr int kLeastPoints = 8;
inline constexpr int kMostPoints = 2000;
inline constexpr double kShareOfRelocations = 3;
inline constexpr double kPatienceOfPoints = 10;  // If replaced. They reach a funnel's floor sooner.
inline constexpr double kMostRelocated = 4;      // In one move; most move one.
inline constexpr double kPartIntoMiddle = 0.35;
inline constexpr double kCrowdedSpacing = 0.6;   // At which a point is put in the middle.
inline constexpr double kChanceOfLoosest = 0.5;  // The noise in a count of contacts, when a point
inline constexpr double kChanceOfHollow = 0.3;   // and when a hollow is chosen.
inline constexpr double kSoftCore = 0.05;
inline constexpr double kNeighbourSquare = 2.4;  // Across a square face too.
inline constexpr double kSamePlaceSquare = 0.1;
inline constexpr int kMostNeighbours = 20;
inline constexpr double kPartSqueezed = 0.15;  // Of relocations; all other moves are.
inline constexpr double kPressure = 14;  // The spring's most, at the best point, over its value.
inline constexpr double kLogPressureSpread = 1.5;

// Exact moves of a quadratic. They stop at gains that a descent makes faster.
inline constexpr int kExactMovesPerVariable = 10;
inline constexpr double kExactMoveEffort = 0.25;
inline constexpr double kLeastExactGain = 1e-7;
inline constexpr int kJumpRounds = 10;
inline constexpr double kLeastJumpGain = 1e-12;
inline constexpr double kWorthDescending = 1e-5;  // No farther above the best, relatively.
inline constexpr double kPlateauStride = 0.1;     // A level point must be this different.

// When a descent ends.
inline constexpr double kNearZero = 1e9;  // Values below its inverse get a finer tolerance.
inline constexpr int kIdleSteps = 20;     // That lower neither the value nor the gap.
inline constexpr int kMeagreSteps = 3;    // That gain too little to catch the best point.
inline constexpr int kLeastSteps = 1000;  // Its limit, which grows with the size up to a point.
inline constexpr int kStepsPerVariable = 20;
inline constexpr int kMostCountedVariables = 2000;
inline constexpr int kStepAttempts = 30;

// Its pairs of steps, where a whole matrix would be too large.
inline constexpr int kMostHistory = 8;
inline constexpr int kShortHistory = 3;  // For more entries than the next, which fill the cache.
inline constexpr int kMostForLongHistory = 10'000;

// Corners. Pivots that do not move the point give way to a Frank-Wolfe step after a while.
inline constexpr int kFirstPivots = 100;
inline constexpr int kSparePivots = 10;
inline constexpr int kGrowPivots = 4;
// After so many steps in a nearly singular basis, it starts again from nearer the centre.
inline constexpr int kStrainedSteps = 10;
inline constexpr double kFirstRetreat = 0.1;
inline constexpr double kShrinkRetreat = 0.3;
inline constexpr double kLeastRetreat = 1e-12;
inline constexpr int kRepairs = 3;  // Of a point that rounding has taken off the rows.

// On a GPU. A launch gives each thread that the device holds about so many instructions: a tenth of
// a second where double precision is slowest. A display's watchdog allows two seconds.
inline constexpr double kInstructionsOfLaunch = 1e6;
inline constexpr double kInstructionsOfStep = 3000;   // Of a descent in any case,
inline constexpr double kInstructionsOfColumn = 150;  // for each line of its matrices,
inline constexpr double kInstructionsOfWork = 3;      // and for each operation.
// Formulas are compiled up to this size, the most used first, and the rest interpreted. Beyond it
// the compiler's time, and each thread's stack, grow faster than the formula.
inline constexpr double kMostCompiled = 1500;

}  // namespace tuning
}  // namespace spfw::kernels
