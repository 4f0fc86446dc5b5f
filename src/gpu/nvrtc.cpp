#include "gpu/nvrtc.h"

#include <cuda_runtime_api.h>
#include <fmt/core.h>
#include <nvrtc.h>

#include <algorithm>
#include <memory>
#include <vector>

#include "system/embedded_files.h"
#include "system/file_cache.h"
#include "system/shared_library.h"

namespace spfw::detail {
namespace {

// Loaded on first use: the library is large, and the built-in problems never need it.
const SharedLibrary& library() {
  static const SharedLibrary nvrtc(fmt::format("libnvrtc.so.{}", CUDART_VERSION / 1000),
                                   {"", SPFW_CUDA_LIBRARY_DIR});
  return nvrtc;
}

#define SPFW_NVRTC(function) library().find<decltype(function)>(#function)

void check(nvrtcResult result) {
  if (result == NVRTC_SUCCESS) return;
  throw DeviceError(fmt::format("NVRTC failed: {}", SPFW_NVRTC(nvrtcGetErrorString)(result)));
}

// A device newer than this NVRTC runs the PTX of the newest one that it knows.
int known_capability(int capability) {
  int count = 0;
  check(SPFW_NVRTC(nvrtcGetNumSupportedArchs)(&count));
  std::vector<int> known(count);
  check(SPFW_NVRTC(nvrtcGetSupportedArchs)(known.data()));
  const auto above = std::ranges::upper_bound(known, capability);
  return above == known.begin() ? capability : *(above - 1);
}

std::string run_nvrtc(const std::string& source, int capability) {
  std::vector<const char*> names;
  std::vector<const char*> texts;
  for (const EmbeddedFile& header : embedded_headers()) {
    names.push_back(header.name);
    texts.push_back(header.text);
  }
  nvrtcProgram program = nullptr;
  check(SPFW_NVRTC(nvrtcCreateProgram)(&program, source.c_str(), "model.cu",
                                       static_cast<int>(names.size()), texts.data(), names.data()));
  const std::unique_ptr<nvrtcProgram, decltype(&nvrtcDestroyProgram)> owner(
      &program, SPFW_NVRTC(nvrtcDestroyProgram));
  const auto fetch = [&](auto get_size, auto get_text) {
    std::size_t size = 0;
    check(get_size(program, &size));
    std::string text(size, '\0');
    check(get_text(program, text.data()));
    text.pop_back();
    return text;
  };

  const std::string architecture = fmt::format("-arch=compute_{}", known_capability(capability));
  // cmake/Cuda.cmake says why nothing is fused implicitly.
  const char* options[] = {architecture.c_str(), "-std=c++20", "--fmad=false", "-default-device"};
  if (SPFW_NVRTC(nvrtcCompileProgram)(program, std::size(options), options) != NVRTC_SUCCESS) {
    throw DeviceError("NVRTC could not compile the model:\n" +
                      fetch(SPFW_NVRTC(nvrtcGetProgramLogSize), SPFW_NVRTC(nvrtcGetProgramLog)));
  }
  return fetch(SPFW_NVRTC(nvrtcGetPTXSize), SPFW_NVRTC(nvrtcGetPTX));
}

}  // namespace

std::string compile_to_ptx(const std::string& source, int capability) {
  std::string key = fmt::format("{} {}\n{}", CUDART_VERSION, capability, source);
  for (const EmbeddedFile& header : embedded_headers()) key += header.text;
  return cached(key, [&] { return run_nvrtc(source, capability); });
}

}  // namespace spfw::detail
