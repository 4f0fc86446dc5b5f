// The tuning constants of the lock-step engine.
#pragma once

namespace spfw::kernels::lockstep {

// Which runs it takes. The limits of the form keep a whole problem within a launch's parameters.
inline constexpr int kLeastChains = 1000;
inline constexpr int kMaxVariables = 24;
inline constexpr int kMaxCoordinates = 10;
inline constexpr int kMaxRows = 24;
inline constexpr double kLargestFormula = 3000;  // With its gradient, by compiled_size().

// A move, one of an iteration's k_sto, is so many evaluations: about one descent.
inline constexpr int kTicksOfMove = 10;
inline constexpr int kUsualMoves = 4;
inline constexpr int kMostMoves = 256;        // An iteration is one launch.
inline constexpr int kTicksBetweenKicks = 2;  // A kick costs all the lanes, however few need one.
inline constexpr double kPatiencePerCoordinate = 2;
inline constexpr double kLeastPatience = 8;

// Lengths are parts of a coordinate's range. A point keeps a little away from each side, so that
// the weights of the sides stay finite.
inline constexpr double kStartMargin = 1e-3;
inline constexpr double kLeastSlack = 1e-12;
inline constexpr double kPartOfRoom = 0.995;  // That one step takes.
inline constexpr double kLeastPrice = 0.02;  // Of a side, relative to the gain that a step expects.

inline constexpr double kGrowRadius = 8;  // Of a step that is taken.

// Curvature.
inline constexpr double kLeastRescale = 0.1;
inline constexpr double kMostFirstRescale = 100;
inline constexpr double kLeastCosine = 1e-5;  // Of a step and its change of gradient.
inline constexpr double kLeastPivot = 1e-14;  // Of its diagonal entry.

// When a descent ends, if it is neither stationary nor hopeless.
inline constexpr double kIdleSteps = 5;
inline constexpr double kMostSteps = 200;  // Unless it leads.

// Kicks. Some are fresh points, which pay early if at all, and some are fresh values of one
// coordinate. The rest are Gaussian.
inline constexpr double kFirstPartAnywhere = 0.3;  // It has halved
inline constexpr double kYouth = 10;               // after so many iterations.
inline constexpr double kPartSparse = 0.35;
inline constexpr double kFirstKick = 0.5;
inline constexpr double kMostKick = 4;

}  // namespace spfw::kernels::lockstep
