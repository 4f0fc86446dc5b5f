// The patch form: f(x) = outer(S_0, ..., S_k), where each S_j is a sum of terms that read a few
// variables each. Terms of one formula are a group, and are numbered group by group.
//
// `Terms` runs a group's programs, as tapes or as CUDA:
//   run<kProgram>(group, smoothing, read, datum, out)
// where read(k) and datum(c) supply a term's inputs. out[0] is a value, and out[1 + k] its
// derivative by input k. It may also bind(problem, patch), which looks the operands of a patch's
// terms up once; runs_bound<kProgram>(t, x, out) then runs the t-th, or returns false.
//
// A `Machine` makes the passes that take nearly all the arithmetic:
//   evaluate(pass)  propose(sweep)  linearise(sweep, is_first)  update_drift()
// and its outer(sums, gradient) is the outer function, for any thread by itself.
#pragma once

#include "engines/patches/kernels/tuning.h"
#include "kernels/random.h"
#include "kernels/single.h"
#include "presolve/kernels/row_sums.h"

namespace spfw::kernels {

enum class TermProgram {
  kExact,  // The term.
  kFast,   // The same, in the precision of the search.
  kKink    // What vanishes at the term's nearest kink.
};

struct TermGroup {
  int count;
  int inputs;
  int sum;
  bool has_kinks;
  int first_term;
  int first_input;   // In `sources`, and among the partial derivatives: [input][term].
  Size first_datum;  // In `data`: [column][term].
};

// Consecutive terms of one group, whose values are added up together.
struct TermTile {
  static constexpr int kMost = 256;

  int group;
  int first;
  int count;
};

// Which terms read which variables.
struct TermIndex {
  int group_count, tile_count, term_count, source_count, sum_count;
  const TermGroup* groups;
  const TermTile* tiles;
  const int* sources;
  const double* data;
  // For each variable, the terms that read it and its places in `sources`, group by group.
  const int* reader_starts;
  const int* reader_terms;
  const int* reader_places;

  [[nodiscard]] SPFW_INLINE int degree(int i) const {
    return reader_starts[i + 1] - reader_starts[i];
  }
  [[nodiscard]] SPFW_INLINE int group_of(int term) const {
    int g = 0;
    while (term >= groups[g].first_term + groups[g].count) ++g;
    return g;
  }

  // Each input of each term that reads variable i.
  template <class Use>
  SPFW_INLINE void for_each_neighbour(int i, Use use) const {
    const TermGroup* group = groups;
    for (int r = reader_starts[i]; r < reader_starts[i + 1]; ++r) {
      while (reader_terms[r] >= group->first_term + group->count) ++group;
      const int* own = sources + group->first_input + (reader_terms[r] - group->first_term);
      for (int k = 0; k < group->inputs; ++k) use(own[k * group->count]);
    }
  }
};

// What the terms are like.
struct TermTraits {
  int largest_component = 0;    // Of variables that terms or short rows tie together.
  bool has_lone_kinks = false;  // In terms of one variable.
  bool has_tied_kinks = false;

  [[nodiscard]] SPFW_INLINE bool has_kinks() const { return has_lone_kinks || has_tied_kinks; }
};

struct PatchProblem : TermIndex, TermTraits, RegionView {
  bool single;         // Trials are computed in single precision.
  bool moves_regions;  // By kicks, and if it has no rows by annealing.
  bool is_floppy;      // It anneals, and most variables have no term of their own to hold them.
  int wide_steps;      // Of the first descent, if there are wide terms; otherwise 0.
  double usual_reach;
  const double* reach;      // How far a variable is kicked, at least.
  const double* row_reach;  // How far such kicks can move a row.
  const double* inside;     // A feasible point.
  const double* start;      // May be null.

  [[nodiscard]] SPFW_INLINE bool is_free(int i) const { return lower[i] < upper[i]; }
};

// What a chain keeps between iterations.
struct PatchVectors {
  double* best;      // Feasible, and never rises.
  double* walker;    // Within the bounds, but held to the rows only by penalties.
  double* softness;  // 1 / the objective's curvature in each variable; 0 on a kink.
  double* prices;    // The rows' multipliers.
};

// A number for each sum.
struct BySum {
  double of[patching::kMaxSums];
};

// What each patch of a sweep proposes.
struct Proposals {
  double* gains;    // 0 if it has no proposal, and then the next three are not written.
  int* variables;   // [patch][size]: those that move, and -1 after the last.
  double* values;   // [patch][size]
  double* changes;  // [patch][sum]
  double* excess;   // How far its first variable's terms are above the least of each in any trial.
  double* other_wells;  // By variable: the best place outside its own well, or else its value.
};

// One pass, in which each of `count` patches looks for a better place from the same point.
struct Sweep : Proposals {
  Draw draw;
  double chain;
  double xi;
  int count;
  int size;           // Of a patch, at most.
  const int* firsts;  // The variable that each grows from.
  int steps;          // Of each trial's descent. With none, it only measures curvature.
  bool snaps;         // Whether every other step is one toward a kink.
  enum class Wells {
    kIgnore,
    kFind,    // Lone variables note their second best wells.
    kChange,  // The trials move runs of variables there.
  } wells;
  double energy;  // What moving one variable across its reach typically changes f by.
  double least_gain;
  double stiffness;  // Of the wide terms, at most, as that of a row is counted.
  BySum weights;     // The outer function's gradient.
  double smoothing;  // The length over which kinks that tie variables together are rounded off.
  const double* x;
  const Single *single_x, *single_data;  // For a machine whose trials are in single precision.
  const double* row_slopes;              // Of each variable: the gradient of the rows' penalties.
  const double* row_stiffness;           // Of each row: its penalty's curvature.
  double* softness;                      // By variable, and written for the first of each patch.
};

// Of the terms that no patch evaluates, by variable. All are null if there are none.
struct WideSlopes {
  double* x;                // The sweep's point, to which the batches' moves are added.
  const double* drift;      // The gradient there at update_drift(), less that which patches saw.
  const double* curvature;  // Which patches saw.
};

// What a machine that takes no such terms does with them.
struct NoWideTerms {
  static SPFW_INLINE WideSlopes linearise(const Sweep& /*sweep*/, bool /*is_first*/) { return {}; }
  static SPFW_INLINE void update_drift() {}
};

// Where an evaluation of all the terms goes.
struct TermPass {
  const double* x;
  double smoothing;
  double* tile_totals;
  double* partials;  // Laid out as the sources are.
  double* terms;     // Null unless the value of each is wanted.
  bool omits_wide;
};

}  // namespace spfw::kernels
