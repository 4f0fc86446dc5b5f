// The GPU back end is a plug-in, so that the program starts on machines with no CUDA libraries.
#pragma once

#include "lanes/descents.h"
#include "solver/backend.h"
#include "system/shared_library.h"

namespace spfw::detail {

// One of NVIDIA's, such as "cublas": from its Python packages, under a folder of SPFW_NVIDIA_PATH
// or beside this one; from the system; or from the toolkit of the build.
SharedLibrary cuda_library(const std::string& name);

// 0 if there is no driver, or it finds none. These throw DeviceError, saying why, if a GPU is not
// usable.
int count_gpus();
// Those that are named, or else all.
std::vector<int> chosen_gpus(const std::vector<int>& named);
std::unique_ptr<Backend> open_gpu_backend(int gpu);
std::unique_ptr<lanes::Descents> open_gpu_descents(int gpu, const lanes::Terms& terms);
bool has_driver();
// Whether its double precision has less than an eighth of the speed of its float.
bool is_slow_at_double(int gpu);

// What the plug-in exports. The caller owns what is made.
extern "C" int spfw_count_gpus();
extern "C" int spfw_cost_of_double(int gpu);
extern "C" Backend* spfw_new_gpu_backend(int gpu);
extern "C" lanes::Descents* spfw_new_gpu_descents(int gpu, const lanes::Terms& terms);

}  // namespace spfw::detail
