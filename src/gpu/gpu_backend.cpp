// The GPU back end, and the entry point of its plug-in.
#include <fmt/core.h>

#include <algorithm>
#include <map>

#include "gpu/general_batch.h"
#include "gpu/nvrtc.h"
#include "gpu/plugin.h"
#include "gpu/ranking.h"
#include "gpu/runtime.h"
#include "gpu/source.h"
#include "gpu/streamed_batch.h"
#include "system/fail.h"
#include "system/memory.h"

namespace spfw::detail {
namespace {

// Kernels compiled at run time.
class Module {
 public:
  Module(const std::string& source, int capability) : ptx_(compile_to_ptx(source, capability)) {
    check_cuda(
        cudaLibraryLoadData(&library_, ptx_.c_str(), nullptr, nullptr, 0, nullptr, nullptr, 0),
        "loading the model's kernels");
  }
  Module(const Module&) = delete;
  Module& operator=(const Module&) = delete;
  ~Module() {
    if (cudaLibraryUnload(library_) != cudaSuccess) static_cast<void>(cudaGetLastError());
  }

  const void* kernel(const char* name) const {
    cudaKernel_t kernel = nullptr;
    check_cuda(cudaLibraryGetKernel(&kernel, library_, name), "finding a kernel");
    return kernel;
  }

 private:
  std::string ptx_;
  cudaLibrary_t library_ = nullptr;
};

class GpuBackend final : public Backend {
 public:
  explicit GpuBackend(int gpu) : gpu_(gpu) {
    constexpr int kOldestCapability = 75;
    check_cuda(cudaGetDeviceProperties(&properties_, gpu), "reading its properties");
    if (capability() < kOldestCapability) {
      throw DeviceError(fmt::format("no GPU is usable: {} is older than compute capability 7.5",
                                    properties_.name));
    }
    use_gpu(gpu);
  }

  [[nodiscard]] Device device() const override { return Device::kGpu; }
  [[nodiscard]] std::string hardware() const override { return properties_.name; }

  std::unique_ptr<Batch> make_batch(const Task& task, Index chains) override {
    require_memory(sizeof(double) * static_cast<double>(task.n), "a solution of n = {}", task.n);
    use_gpu(gpu_);
    if (task.general) {
      const Module& module = load(general_source(task, team_size(*task.general)));
      const GeneralKernels kernels{module.kernel("model_chains"), module.kernel("draw_normals")};
      return largest_batch(task.n, chains, general_bytes_per_chain(task), [&](Index capacity) {
        return make_general_batch(task, kernels, capacity);
      });
    }
    const StreamedKernels kernels = streamed_kernels(task);
    return largest_batch(task.n, chains, streamed_bytes_per_chain(task), [&](Index capacity) {
      return make_streamed_batch(task, kernels, capacity);
    });
  }

  [[nodiscard]] Index chains_to_fill(const Task& task) const override {
    constexpr Index kThreadsPerMultiprocessor = 1024;
    const Index threads_per_chain = task.general
                                        ? team_size(*task.general)
                                        : (task.n <= kernels::kMaxThreadChain ? 1 : task.n / 4);
    return std::max<Index>(
        1, properties_.multiProcessorCount * kThreadsPerMultiprocessor / threads_per_chain);
  }

  bool can_be_timed() override {
    use_gpu(gpu_);
    cudaEvent_t event = nullptr;
    check_cuda(cudaEventCreate(&event), "creating an event");
    float milliseconds = 0;
    const bool timed = cudaEventRecord(event, nullptr) == cudaSuccess &&
                       cudaEventSynchronize(event) == cudaSuccess &&
                       cudaEventElapsedTime(&milliseconds, event, event) == cudaSuccess;
    static_cast<void>(cudaGetLastError());
    check_cuda(cudaEventDestroy(event), "destroying an event");
    return timed;
  }

 private:
  [[nodiscard]] int capability() const { return properties_.major * 10 + properties_.minor; }

  const Module& load(const std::string& source) {
    return modules_.try_emplace(source, source, capability()).first->second;
  }

  StreamedKernels streamed_kernels(const Task& task) {
    const auto* form = std::get_if<CompiledForm>(&task.objective.code);
    if (form != nullptr && !task.single) return compiled_kernels(*form);
    const bool tiled = task.n > kernels::kMaxThreadChain;
    const Module& module = load(streamed_source(task, tiled));
    StreamedKernels kernels{};
    if (!tiled) return {.thread_chains = module.kernel("model_thread_chains")};
#define SPFW_FIND(name, ...) \
  kernels.name = {module.kernel("model_" #name), module.kernel("model_finish_" #name)};
    SPFW_TILED_STEPS(SPFW_FIND, )
#undef SPFW_FIND
    return kernels;
  }

  // Halves the wave until it fits: others may be using the device too.
  template <class Make>
  static std::unique_ptr<Batch> largest_batch(Index n, Index chains, double chain_bytes,
                                              Make make) {
    // More coordinates than this would be no faster, and would make a single iteration long.
    constexpr Index kFullWave = Index{1} << 28;
    std::size_t free = 0;
    std::size_t total = 0;
    check_cuda(cudaMemGetInfo(&free, &total), "reading its free memory");
    const auto fitting = static_cast<Index>(0.9 * static_cast<double>(free) / chain_bytes);
    Index capacity =
        std::max<Index>(1, std::min<Index>({chains, fitting, kFullWave / n, kMaxResidentChains}));
    for (; capacity > 0; capacity /= 2) {
      try {
        return make(capacity);
      } catch (const DeviceOutOfMemory&) {
        continue;
      }
    }
    refuse(
        "the GPU is out of memory: one chain of n = {} needs about {} beside the problem's data, "
        "and {} is free; try the cpu device",
        n, format_bytes(chain_bytes + kRankingScratchBytes),
        format_bytes(static_cast<double>(free)));
  }

  int gpu_;
  cudaDeviceProp properties_{};
  std::map<std::string, Module> modules_;
};

}  // namespace

extern "C" __attribute__((visibility("default"))) int spfw_count_gpus() {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaSuccess && count > 0) return count;
  throw DeviceError(
      fmt::format("no GPU is usable: {}",
                  cudaGetErrorString(status == cudaSuccess ? cudaErrorNoDevice : status)));
}

extern "C" __attribute__((visibility("default"))) Backend* spfw_new_gpu_backend(int gpu) {
  return new GpuBackend(gpu);
}

}  // namespace spfw::detail
