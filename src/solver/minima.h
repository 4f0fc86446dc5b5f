// The best distinct points at which chains ended.
#pragma once

#include <functional>
#include <vector>

#include "solver/backend.h"
#include "spfw/result.h"

namespace spfw::detail {

// Counts a chain toward the minimum that it reached, or lists a new one, keeping the best `most`.
// `point` is called only if the chain may matter; an empty point does not.
void note_minimum(const Task& task, const Chain& chain,
                  const std::function<std::vector<double>()>& point, Index most,
                  std::vector<Minimum>& minima);

}  // namespace spfw::detail
