// What the kernels need of a bounded polytope whose rows overlap.
#pragma once

#include <optional>

#include "presolve/region.h"
#include "system/stop_signal.h"

namespace spfw::detail {

struct PolytopeSetup {
  Region region;           // With implied equalities made explicit, and dependent ones dropped.
  SparseMatrix columns;    // Unless dense.
  std::vector<int> basis;  // The basic variables, then the nonbasic ones that are not fixed.
  std::vector<double> centre;
  std::optional<std::vector<double>> start;
  bool dense = false;
  std::vector<double> tableau;     // If dense.
  std::vector<double> null_space;  // If dense, asked for, and there are equalities.

  [[nodiscard]] int nonbasic_count() const {
    return static_cast<int>(basis.size()) - region.rows.count();
  }
};

// The centre lies near `anchor` where `open`. A `start` is moved to the nearest feasible point.
// Throws NoPoint.
PolytopeSetup set_up_polytope(Region region, const std::vector<double>& anchor,
                              const std::vector<unsigned char>& open,
                              const std::optional<std::vector<double>>& start, bool with_null_space,
                              const StopSignal& stop);

// A feasible z that is not far from x. Throws NoPoint.
std::vector<double> feasible_near(const Region& region, const std::vector<double>& x,
                                  const StopSignal& stop);

}  // namespace spfw::detail
