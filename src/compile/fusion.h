// Decides which nodes of a graph are stored. The rest are computed where they are used.
#pragma once

#include "model/graph.h"

namespace spfw::detail {

struct Fusion {
  struct Term {
    const Node* node;
    double weight;
  };

  std::vector<const Node*> stored;  // Each after those that it reads.
  std::vector<Term> terms;          // The objective is the weighted sum of all their elements.
};

struct FusionRules {
  bool with_products = false;
  Index longest_fused = 0;  // Sums of at most so many elements are written out.
  // A formula of up to so many operations is computed again by each of its readers. If this is not
  // given, only the cheapest are.
  std::optional<int> longest_repeated;
  // Each input has a list of its places, so what rearranges stored values needs no copy.
  bool lists_inputs = false;
  std::function<bool(const Node&)> is_given;  // Stored already, by other means.
};

// Either root may be null.
Fusion plan_fusion(const Node* objective, const Node* outputs, const FusionRules& rules);

}  // namespace spfw::detail
