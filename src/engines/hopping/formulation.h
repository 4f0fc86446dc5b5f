// A model in the form that its descent needs. The set and the conditioning choose the descent.
#pragma once

#include "numerics/kkt.h"
#include "presolve/lifting.h"
#include "sets/curved_sets.h"
#include "sets/networks.h"
#include "solver/engine.h"

namespace spfw::detail::hopping {

enum class Descending : std::uint8_t {
  kNewton,       // On the KKT system.
  kQuasiNewton,  // On a set that can be projected on, with any other rows priced in.
  kVertices,     // On a set that has only an oracle.
};

struct Formulation {
  SmoothProblem problem;
  // If the problem has other variables than the model: each one's point as a function of the
  // other's.
  NodePtr to_given, from_given;
  bool is_smoothed = false;  // Its last variable is the length over which kinks are rounded off.
  bool is_convex = false, is_concave = false;
  bool is_first_opinion = false;  // An engine with a box searches the model too.
  Descending descending = Descending::kQuasiNewton;
  std::shared_ptr<const Function> function;
  // The objective's terms of one variable each; null unless it has others, and these are not
  // convex.
  NodePtr own_costs;

  std::optional<KktPattern> kkt;
  std::optional<Networks> networks;
  std::optional<CurvedSet> curved_set;
  Rows projected_rows;           // Those that share no variable. The others are left empty here.
  std::vector<int> priced_rows;  // The function's outputs, then the callbacks', then linear ones.
  Index priced_outputs = 0;
};

// Both are null for a model that another engine searches better. The first takes those that no
// other can search, or that plainly need a factorisation or an oracle.
std::unique_ptr<Formulation> formulate_if_needed(const Analysis& analysis);
// The second takes those whose time goes into a large formula.
std::unique_ptr<Formulation> formulate_if_large(const Analysis& analysis);

}  // namespace spfw::detail::hopping
