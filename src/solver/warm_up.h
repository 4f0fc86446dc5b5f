// Finds a better start for a run's chains, where the model's form allows a faster way than theirs.
#pragma once

#include "solver/backend.h"
#include "solver/prepare.h"

namespace spfw::detail {

// A model that falls into small blocks is searched block by block, and another with nonlinear rows
// may be with those priced. One whose engine descends slowly from the given start gets Newton
// steps. Every process of a run finds the same point.
void warm_up(Preparation& preparation, Engines engines, const OpenOnHost& open_on_host);

}  // namespace spfw::detail
