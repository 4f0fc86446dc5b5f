// The general form: any objective, on any polytope. A team of threads runs each chain.
//
// The objective is a quadratic part plus stages. A stage runs one program over many elements, each
// of which reads a few values (x, or outputs of earlier stages), and adds them up in segments.
#pragma once

#include "engines/general/kernels/memory.h"
#include "engines/general/kernels/tuning.h"
#include "kernels/chain.h"

namespace spfw::kernels {

// An input's sources are first + element * stride, for a stride of 0 or 1; or irregular.
struct Pattern {
  int first;
  int stride;  // -1 if irregular.
};

struct Stage {
  int count;          // Elements.
  int outputs;        // Segments.
  int inputs;         // Values that an element reads.
  int first_output;   // Among the values.
  int first_input;    // In `sources`, and among the partial derivatives: [input][element].
  int first_datum;    // In `data`: [column][element].
  int first_pattern;  // In `patterns`, one for each input.
  int first_start;    // In `segment_starts`; -1 if each element is its own segment.
};

struct GeneralObjective {
  int stage_count;  // The last stage has one element, which is the result.
  int value_count;
  const Stage* stages;
  const int* sources;
  const double* data;
  const int* segment_starts;
  // For each value, the places in `sources` that read it.
  const int* reader_starts;
  const int* readers;
  // The same for the irregular inputs alone; null if there are none.
  const int* irregular_starts;
  const int* irregular_readers;
  const Pattern* patterns;
  // Every stage but the last reads only x and has one output, so a change of one coordinate can be
  // priced from the few elements that read it.
  bool scannable;
  double scan_cost;  // Of one trial, in evaluations.

  // The values after x are forms x + offsets: sums that are linear need no stage.
  int form_count;
  Matrix forms, forms_transposed;
  const double* offsets;

  // constant + linear.x + x'Qx / 2; `linear` is null if there is no such part.
  double constant;
  const double* linear;
  Matrix hessian;
};

// How x is made of interchangeable points; it is not if there are none.
struct Points {
  int count, dimensions;
  bool is_by_point;  // Or else all the first coordinates come first.
  bool are_held;     // So where they are as a whole matters.

  [[nodiscard]] SPFW_INLINE int variable(int point, int coordinate) const {
    return is_by_point ? dimensions * point + coordinate : coordinate * count + point;
  }
};

struct GeneralProblem : SetData {
  const double* start;  // Of z; null for random starts.
  int history;          // Steps that a quasi-Newton descent remembers.
  int descent_limit;    // Steps of one descent.
  Points points;
  GeneralObjective objective;
  Layout layout;
};

enum MoveKind { kSweep, kFewVariables, kAllVariables, kFreshPoint, kMoveKinds };

struct SPFW_OWN_STATE GeneralState {
  double effort_on[kMoveKinds];
  double kick_scale;  // Of a move of all the variables, on top of xi_k.
};

// Slopes are cut to this, so that a row can combine an infinite one with others.
inline constexpr double kSteepest = 1e45;

}  // namespace spfw::kernels
