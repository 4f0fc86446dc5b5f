// Quick tests of what kind of method a problem needs.
#pragma once

#include "model/graph.h"
#include "presolve/region.h"

namespace spfw::detail {

// Whether products with the matrix are slow to get through the rows, as they are through dynamics,
// differences and grids: conjugate gradients on A A' do not converge in so many steps.
bool are_rows_stiff(const Rows& rows, Index n, int most_steps);

// The part of the variables along which the objective curves down, across their ranges or near a
// bound.
double share_curving_down(const NodePtr& objective, const Region& region);
// From this share on, moves of a few variables are worth much.
inline constexpr double kManyWells = 0.15;

}  // namespace spfw::detail
