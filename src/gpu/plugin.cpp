#include "gpu/plugin.h"

#include "system/shared_library.h"

namespace spfw::detail {

std::unique_ptr<Backend> open_gpu_backend() {
  if (!SPFW_HAS_CUDA) throw DeviceError("no GPU is usable: spfw was built without CUDA");
  static const SharedLibrary plugin("libspfw_cuda.so", folder_of_this_code());
  return std::unique_ptr<Backend>(
      plugin.find<decltype(spfw_new_gpu_backend)>("spfw_new_gpu_backend")());
}

}  // namespace spfw::detail
