// What a back end runs: a bounded problem in an engine's form, and the settings of all its chains.
#pragma once

#include <cmath>
#include <memory>
#include <string>
#include <vector>

#include "presolve/search_box.h"

namespace spfw::detail {

// What an engine knows of how its task is best searched. It is the same on every machine, so that
// a seed means one thing everywhere.
struct Advice {
  Index chains = 1;
  Index moves = 16;     // The k_sto of `auto`.
  Index dimension = 0;  // Of the set.
  // Iterations that a chain waits for a gain: alone, and if a new chain would take its place.
  double patience = 0;
  double patience_if_replaced = 0;
  // Or the effort that all the chains wait for: by default, and under a time limit.
  double spare_effort = HUGE_VAL;
  double spare_effort_with_time = HUGE_VAL;
  // A search that is over in a moment; there is none if it has no iterations.
  Index quick_chains = 1;
  Index quick_iterations = 0;
  // The next engine polishes a best point whose gap is above this part of its value; any, if it is
  // negative.
  double polished_gap = HUGE_VAL;
  bool one_basin = false;
  bool is_convex = false;               // As shown by its form, so one stationary chain is enough.
  bool has_line_search_option = false;  // Even in `auto`.
  bool costly_chains = false;           // A target is met soonest by a few at a time.
  bool may_fall_back = false;           // On an engine with a box, if it fails,
  bool must_fall_back = false;          // or in any case. The better point is kept.
  bool is_best_on_host = false;         // So `auto` does not look for a GPU.
  bool rearranged = false;              // Its values may be rounded otherwise than the model's own.
};

// Numbers that each chain keeps between iterations, as checkpoints name them. A change to what
// they mean takes a new version, and older chains are then rebuilt from their points.
struct Part {
  enum class Home { kOwnNumbers, kMemory };
  std::string name;
  Index version;
  Home home;
  Index first, size;
};

struct Task {
  virtual ~Task() = default;

  // In words, for `spfw check` and the result.
  [[nodiscard]] virtual std::string describe_objective() const = 0;
  [[nodiscard]] virtual std::string describe_oracle() const = 0;
  // Why a GPU cannot run it; empty if one can.
  [[nodiscard]] virtual std::string needs_host() const { return {}; }
  // A feasible point well inside the set; empty if the middle of the box, or its anchor, is one.
  [[nodiscard]] virtual std::span<const double> centre() const { return {}; }
  // All that a chain keeps but its point.
  [[nodiscard]] virtual std::vector<Part> parts() const = 0;

  // Filled in by the engine.
  Advice advice;
  Index lasting = 0;  // The numbers of a chain's memory that last. They begin with its point.
  int row_count = 0;
  bool keeps_multipliers = false;  // Those of the model's rows follow the point in that memory.
  bool single = false;             // Its terms are computed in single precision.

  // Filled in by Preparation; but an engine that needs no box gives its own idea of the sides.
  std::string_view engine;
  Index n = 0;
  Numbers lower, upper;
  Numbers scale{1.0};                    // The model's x is scale times a point of the task.
  std::shared_ptr<const SearchBox> box;  // Null for a plain bounded box.
  kernels::Settings settings{};
};

}  // namespace spfw::detail
