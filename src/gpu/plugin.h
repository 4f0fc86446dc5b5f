// The GPU back end is a plug-in, so that the program starts on machines with no CUDA libraries.
#pragma once

#include "solver/backend.h"

namespace spfw::detail {

// Quick, where loading the plug-in and the CUDA runtime to ask them takes a millisecond.
bool may_have_gpu();

// Both throw DeviceError, saying why, if no GPU is usable.
int count_gpus();
std::unique_ptr<Backend> open_gpu_backend(int gpu);

// What the plug-in exports. The caller owns the back end.
extern "C" int spfw_count_gpus();
extern "C" Backend* spfw_new_gpu_backend(int gpu);

}  // namespace spfw::detail
