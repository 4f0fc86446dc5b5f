#pragma once

#include "report/report.h"

namespace spfw::detail {

// For two variables and a result with a point: the objective, the feasible set and some chains'
// paths, as SVG.
std::string landscape(const Study& study);

}  // namespace spfw::detail
