// The sets that nonlinear constraints may turn out to be. Each has a file, and a place in this
// list.
#pragma once

#include <functional>
#include <memory>

#include "model/graph.h"
#include "sets/box_with_rows.h"

namespace spfw::detail {

struct CurvedSet {
  const char* oracle;  // In words.
  bool is_convex;
  bool has_flat_faces;
  // The set within a box, beside rows that it shares no variable with. All must outlive that.
  std::function<std::unique_ptr<ProjectableSet>(const Region&, const Rows&, const Threads&)> make;
  std::shared_ptr<const Balls> balls;  // If that is what it is. A GPU can project on those.
};

// None unless the outputs are such a set, which no bound cuts and no linear row touches. They are
// these rows of the region, which has their sides.
using FindSet = std::optional<CurvedSet>(const NodePtr& outputs, const std::vector<int>& rows,
                                         const Region& region);

FindSet find_balls, find_nuclear_ball;
inline constexpr FindSet* kCurvedSets[] = {find_balls, find_nuclear_ball};

}  // namespace spfw::detail
