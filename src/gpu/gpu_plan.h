#pragma once

#include <limits>

#include "solver/backend.h"

namespace spfw::detail {

class Module;

// How a GPU runs one task.
struct GpuPlan {
  double bytes_per_chain;
  Index threads_per_chain;
  // CUDA source of the task's kernels; null if they are compiled ahead of time.
  std::string (*source)(const Task& task);
  // On the current GPU. Throws DeviceOutOfMemory if that many chains do not fit.
  std::unique_ptr<Batch> (*make_batch)(const Task& task, const Module* module, Index capacity);
  Index most_at_once =
      std::numeric_limits<Index>::max();  // Of the chains. The others wait their turn.
};

}  // namespace spfw::detail
