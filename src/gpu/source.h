// CUDA source for a model's programs. It holds only numbers and fixed words, never a model's names.
#pragma once

#include <string>

#include "model/streamed_objective.h"

namespace spfw::detail {

// Defines the kernels `model_...` for a thread a chain, or for tiles.
std::string streamed_source(const StreamedPrograms& programs, int columns, bool tiled);

}  // namespace spfw::detail
