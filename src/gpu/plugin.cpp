#include "gpu/plugin.h"

#include <dlfcn.h>
#include <fmt/core.h>

#include <cstdlib>
#include <numeric>
#include <sstream>

#include "system/fail.h"

namespace spfw::detail {
namespace {

const SharedLibrary& plugin() {
  if (SPFW_CUDA_MAJOR == 0) throw DeviceError("no GPU is usable: spfw was built without CUDA");
  static const SharedLibrary runtime = cuda_library("cudart");
  static const SharedLibrary library("libspfw_cuda.so", plugin_folders());
  return library;
}

}  // namespace

SharedLibrary cuda_library(const std::string& name) try {
  std::vector<std::string> folders;
  const char* named = std::getenv("SPFW_NVIDIA_PATH");
  std::istringstream roots(
      fmt::format("{}:{}/../nvidia", named != nullptr ? named : "", plugin_folders().front()));
  for (std::string root; std::getline(roots, root, ':');) {
    for (const char* package : {"cu13", "cuda_runtime", "cuda_nvrtc", "cublas"}) {
      if (!root.empty()) folders.push_back(fmt::format("{}/{}/lib", root, package));
    }
  }
  folders.insert(folders.end(), {"", SPFW_CUDA_LIBRARY_DIR});
  return {fmt::format("lib{}.so.{}", name, SPFW_CUDA_MAJOR), folders};
} catch (const DeviceError& error) {
  throw DeviceError(fmt::format("{} (it comes with CUDA {}, or with pip install 'spfw[cuda{}]')",
                                error.what(), SPFW_CUDA_MAJOR, SPFW_CUDA_MAJOR));
}

bool has_driver() {
  static const bool found = dlopen("libcuda.so.1", RTLD_LAZY) != nullptr;
  return found;
}

int count_gpus() {
  return has_driver() ? plugin().find<decltype(spfw_count_gpus)>("spfw_count_gpus")() : 0;
}

std::vector<int> chosen_gpus(const std::vector<int>& named) {
  const int present = count_gpus();
  if (present == 0) {
    throw DeviceError(has_driver() ? "no GPU is usable: the driver finds none"
                                   : "no GPU is usable: no NVIDIA driver is installed");
  }
  for (const int gpu : named) {
    if (gpu >= present)
      refuse("gpus names GPU {}, but this machine has only GPUs 0 to {}", gpu, present - 1);
  }
  std::vector<int> all(present);
  std::iota(all.begin(), all.end(), 0);
  return named.empty() ? all : named;
}

bool is_slow_at_double(int gpu) {
  return plugin().find<decltype(spfw_cost_of_double)>("spfw_cost_of_double")(gpu) > 8;
}

std::unique_ptr<lanes::Descents> open_gpu_descents(int gpu, const lanes::Terms& terms) {
  return std::unique_ptr<lanes::Descents>(
      plugin().find<decltype(spfw_new_gpu_descents)>("spfw_new_gpu_descents")(gpu, terms));
}

std::unique_ptr<Backend> open_gpu_backend(int gpu) {
  return std::unique_ptr<Backend>(
      plugin().find<decltype(spfw_new_gpu_backend)>("spfw_new_gpu_backend")(gpu));
}

}  // namespace spfw::detail
