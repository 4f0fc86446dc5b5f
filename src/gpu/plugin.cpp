#include "gpu/plugin.h"

#include <dlfcn.h>

#include "system/shared_library.h"

namespace spfw::detail {

namespace {

const SharedLibrary& plugin() {
  if (!SPFW_HAS_CUDA) throw DeviceError("no GPU is usable: spfw was built without CUDA");
  if (!may_have_gpu()) throw DeviceError("no GPU is usable: no NVIDIA driver is installed");
  static const SharedLibrary library("libspfw_cuda.so", plugin_folders());
  return library;
}

}  // namespace

bool may_have_gpu() {
  static const bool has_driver = SPFW_HAS_CUDA && dlopen("libcuda.so.1", RTLD_LAZY) != nullptr;
  return has_driver;
}

int count_gpus() { return plugin().find<decltype(spfw_count_gpus)>("spfw_count_gpus")(); }

std::unique_ptr<Backend> open_gpu_backend(int gpu) {
  return std::unique_ptr<Backend>(
      plugin().find<decltype(spfw_new_gpu_backend)>("spfw_new_gpu_backend")(gpu));
}

}  // namespace spfw::detail
