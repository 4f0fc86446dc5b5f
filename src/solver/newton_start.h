// A first descent by Newton steps, for a model on which those of its engine crawl.
#pragma once

#include <optional>

#include "solver/engine.h"

namespace spfw::detail {

// From x, in a model with no rows. None if a factorisation would cost too many gradients.
std::optional<std::vector<double>> descend_by_newton(const Analysis& analysis,
                                                     std::vector<double> x, const StopSignal& stop);

}  // namespace spfw::detail
