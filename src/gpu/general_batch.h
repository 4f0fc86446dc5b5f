#pragma once

#include "solver/backend.h"

namespace spfw::detail {

struct GeneralKernels {
  const void* chains;
  const void* draw_normals;
};

// The threads that run one chain: 1, a warp or a block. It depends on the problem alone, so that
// the bits do not depend on the device.
int team_size(const GeneralTask& task);

double general_bytes_per_chain(const Task& task);

// Throws DeviceOutOfMemory if that many chains do not fit.
std::unique_ptr<Batch> make_general_batch(const Task& task, const GeneralKernels& kernels,
                                          Index capacity);

}  // namespace spfw::detail
