// CUDA source for a model's programs. It holds only numbers and fixed words, never a model's names.
#pragma once

#include <string>

#include "solver/task.h"

namespace spfw::detail {

// Defines the kernels `model_...` for a thread a chain, or for tiles.
std::string streamed_source(const Task& task, bool tiled);

// Defines the kernels `model_chains`, for teams of this size, and `draw_normals`.
std::string general_source(const Task& task, int team_size);

}  // namespace spfw::detail
