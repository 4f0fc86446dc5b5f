// The GPU back end is a plug-in, so that the program starts on machines with no CUDA libraries.
#pragma once

#include "solver/backend.h"

namespace spfw::detail {

// Throws DeviceError, saying why, if no GPU is usable.
std::unique_ptr<Backend> open_gpu_backend();

// What the plug-in exports. The caller owns the back end.
extern "C" Backend* spfw_new_gpu_backend();

}  // namespace spfw::detail
