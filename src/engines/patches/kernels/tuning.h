// The tuning constants of the patch engine.
#pragma once

namespace spfw::kernels::patching {

// Limits of the form. They size the arrays of one patch, which a GPU keeps in shared memory.
#ifndef SPFW_TERM_INPUTS  // A GPU's kernels are compiled for the model's own numbers.
#define SPFW_TERM_INPUTS 64
#define SPFW_SUMS 16
#endif
inline constexpr int kMaxInputs = SPFW_TERM_INPUTS;  // Variables that one term reads.
inline constexpr int kMaxSums = SPFW_SUMS;  // Under an outer function, the plain sum among them.
inline constexpr int kMaxPatch = 8;
inline constexpr int kListedTerms = 128;  // Those of a larger patch are found again for each trial.
inline constexpr int kHubDegree =
    64;  // A variable in more terms joins only the patches of its like.
inline constexpr int kMaxGroups = 256;
inline constexpr int kWatchedParts = 8;
inline constexpr int kTrialsOfPatch = 32;  // A warp, or the widest SIMD number.

// Which models it takes. Below these sizes the general engine's whole descents are the faster way.
inline constexpr int kLeastVariables = 256;
inline constexpr int kLeastWithKinks = 24;    // Which that engine's descents stall at.
inline constexpr int kLeastQuadratic = 2000;  // It has exact moves for quadratics,
inline constexpr int kMostForBasis = 10'000;  // and is exact under any rows while a basis is cheap.
inline constexpr double kMostHubs =
    0.1;  // With more, the model is dense, unless it falls into small blocks.
inline constexpr double kMostMeanInputs = 16;

// A patch. Its sizes are 1, 2, 4 and 8.
inline constexpr int kSizes = 4;
inline constexpr int kShortRow = 64;    // A longer row ties its variables too weakly to join them.
inline constexpr double kHalvings = 8;  // Of xi_k, over which its kicks are spread; most are large.
inline constexpr double kFreshTrials = 20;    // Of a lone variable, one in each part of its reach.
inline constexpr double kFreeTrials = 4;      // Of several. The rest follow valleys,
inline constexpr double kNearby = 1e-2;       // as those are this part of a kick away.
inline constexpr double kFreshValley = 0.3;   // The fresh ones go anywhere this far along them.
inline constexpr double kFirstOwnTrial = 28;  // The last few reach no farther than
inline constexpr double kOwnReach = 16;       // this many times the value itself.
inline constexpr double kOpenReach = 8;       // Of a free variable's size.
inline constexpr int kLeastSteps = 2;  // Of a trial's descent in the survey. Later ones take one
                                       // more, and another for each doubling of the patch.
inline constexpr double kMostRescale = 4;  // Of its stride, by one step.
// Curvature is found from slopes this far apart, relative to the value and to the reach.
inline constexpr double kProbeOfValue = 1e-7;
inline constexpr double kProbeOfReach = 1e-10;
inline constexpr double kFarProbe = 8;  // Across a kink, slopes this much farther differ no more.
inline constexpr double kLeastPivot = 1e-4;       // Of a diagonal entry, where that is not convex.
inline constexpr double kLeastCurvature = 1e-3;   // Of the typical one.
inline constexpr double kLeastPatchGain = 1e-12;  // Of the energy. Descents make smaller ones.

// Proposals that share a term exclude each other, so a sweep holds only this part of the variables.
inline constexpr int kInterleaved = 8;
inline constexpr int kMostRounds = 12;  // Of claims. Proposals that still wait are then dropped.
inline constexpr int kRoundsOfLargerGains = 5;  // Than the mean of those that wait.
inline constexpr double kLossOfBatch =
    0.01;  // What its members may lose as the last, of their gains as the first.

// After the survey of all the variables come sweeps of the doubtful ones, and of any at random.
inline constexpr double kFocusBudget = 6;   // Their patches hold this many times n in all, at most,
inline constexpr double kLeastBlind = 0.5;  // and those at random this many times at least.
inline constexpr int kMostFocusSweeps = 300;
inline constexpr int kIdleFocusSweeps = 12;  // That gain nothing, after which doubts are dropped.
inline constexpr double kLeastDoubt = 1e-7;  // Of the energy,
inline constexpr double kLeastOfMostDoubt = 1e-3;  // and of the largest doubt.
inline constexpr double kFadeDoubt = 0.8;          // When a patch has found nothing.
inline constexpr double kDoubtOfGain = 0.1;        // What a move leaves its neighbours with.
inline constexpr double kBlindPromise = 0.25;      // At first, of that of a sweep of the doubtful.
inline constexpr double kGrowPromise = 1.07;       // Of a kind of sweep, for each that it waits.
inline constexpr double kPlainGain = 1e-4;  // Of the energy. A descent would make a smaller one.
// Sweeps that move runs of variables to their other wells have a patch for so many variables, which
// takes this part of the usual work.
inline constexpr int kStrideOfWells = 16;
inline constexpr double kCostOfWells = 0.4;

// The descent on the whole.
inline constexpr int kHistory = 4;
inline constexpr int kFirstDescentSteps = 100;  // Its limit grows by this with each iteration.
inline constexpr int kMostDescentSteps = 5000;
inline constexpr double kWorkOfWideDescent = 1e10;  // The first, which should end where it can.
inline constexpr double kStepsLikeSweep =
    300;  // It goes on while so many would gain as a sweep did.

// A factorisation is looked into if the cube of the graph's width is below either of these,
// or if hubs hide that.
inline constexpr double kThinCube = 1e7;
inline constexpr double kThinCubeOfVariable = 200;

// Annealing, which needs so many variables tied together.
inline constexpr int kLeastAnnealed = 100;
inline constexpr int kLeastFloppyDegree =
    6;  // With fewer terms to a variable, sweeps carry a move far.
inline constexpr double kFirstAnnealingSteps = 800;
inline constexpr double kMostAnnealingSteps = 8000;
inline constexpr double kTension = 15;  // Of every other cooling, since it may also twist a field.
inline constexpr double kGainOfRelaxing = 3e-6;  // Of the value: it goes on as after such a sweep.

// Kicks of regions, which follow sweeps that have settled.
inline constexpr double kSlowGain = 0.02;  // Of the value: after more, sweeps are the better way.
inline constexpr int kLargestRegion = 64;
inline constexpr double kMostDrawsOfRegion = 1000;  // Of variables, to find a high term.
inline constexpr int kRoomOfRegion =
    50;  // So many variables go with each, and 3 for each of its own.
inline constexpr double kHalvingsOfRegion = 3;   // Of the reach, over which their kicks are spread.
inline constexpr double kWorkOfKicks = 6e5;      // An iteration's rounds, times the terms' inputs.
inline constexpr int kIdlePartOfKicks = 8;       // They end once so many times fewer gain nothing.
inline constexpr double kPartOfFarthest = 0.05;  // Variables that have moved less are in no region.

// The stiffness of the rows' penalties (numerics/kernels/row_stiffness.h).
inline constexpr double kSoftest = 2;
inline constexpr double kFirm = 100;
inline constexpr double kStiffest = 1e4;
inline constexpr double kStiffenBusy = 1.3;    // In an iteration that leaves doubts,
inline constexpr double kStiffenSettled = 4;   // and in one that leaves none.
inline constexpr double kWellsOverHull = 100;  // How much more a well may curve than their hull.
inline constexpr double kKinkSoftness =
    1e-6;                                     // Relative, when the walker is brought onto the rows.
inline constexpr double kSettledGain = 1e-5;  // Of a survey, in energies for each variable.
inline constexpr int kPriceUpdates = 6;       // Once settled, each after a descent.

// Steps across a kink that ties variables together cannot follow it, so such kinks are rounded off
// at first. The length is relative to the reach, and shrinks whenever the sweeps have settled.
inline constexpr double kMostSmoothing = 1e-2;
inline constexpr double kSharpen = 0.05;
inline constexpr double kLeastSmoothing = 1e-10;

// The default search.
inline constexpr double kVariablesOfAllChains = 2000;
inline constexpr double kMostChains = 64;
inline constexpr double kPatience = 3;
inline constexpr double kPatienceWithRows = 8;  // A whole cycle of stiffness.
inline constexpr double kPolishedGap =
    1e-3;  // Of the value. Badly conditioned rows may leave more.
inline constexpr double kLeastRelativeGain = 3e-7;  // Smaller gains do not keep a chain going.

}  // namespace spfw::kernels::patching
