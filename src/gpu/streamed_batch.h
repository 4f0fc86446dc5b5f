#pragma once

#include "gpu/streamed_kernels.h"
#include "solver/backend.h"

namespace spfw::detail {

double streamed_bytes_per_chain(const Task& task);

// Throws DeviceOutOfMemory if that many chains do not fit.
std::unique_ptr<Batch> make_streamed_batch(const Task& task, const StreamedKernels& kernels,
                                           Index capacity);

}  // namespace spfw::detail
