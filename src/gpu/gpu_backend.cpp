#include "gpu/gpu_backend.h"

#include <algorithm>

#include "gpu/gpu.h"
#include "gpu/plugin.h"
#include "gpu/ranking.h"
#include "system/fail.h"
#include "system/memory.h"

namespace spfw::detail {
namespace {

std::string version_text(int version) {
  return fmt::format("{}.{}", version / 1000, version % 1000 / 10);
}

// Each call may come from another thread.
class BatchInContext final : public Batch {
 public:
  BatchInContext(const GpuContext& gpu, std::unique_ptr<Batch> batch)
      : gpu_(gpu), batch_(std::move(batch)) {}
  ~BatchInContext() override { gpu_.free(batch_); }

  [[nodiscard]] Index capacity() const override { return batch_->capacity(); }
  void start(std::span<const Chain> chains, const StopSignal& stop) override {
    gpu_.run([&] { batch_->start(chains, stop); });
  }
  void advance(Index first, Index last, const StopSignal& stop) override {
    gpu_.run([&] { batch_->advance(first, last, stop); });
  }
  void resume(const Suspended& suspended) override {
    gpu_.run([&] { batch_->resume(suspended); });
  }
  Standing standing() override {
    return gpu_.run([&] { return batch_->standing(); });
  }
  std::vector<Chain> chains() override {
    return gpu_.run([&] { return batch_->chains(); });
  }
  std::vector<double> point(Index slot) override {
    return gpu_.run([&] { return batch_->point(slot); });
  }
  Suspended suspend() override {
    return gpu_.run([&] { return batch_->suspend(); });
  }

 private:
  const GpuContext& gpu_;
  std::unique_ptr<Batch> batch_;
};

class GpuBackend final : public Backend {
 public:
  GpuBackend(int gpu, GpuPlan (*plan_for)(const Task&))
      : gpu_(gpu), plan_for_(plan_for), threads_(static_cast<Index>(gpu_.threads_to_fill())) {}

  [[nodiscard]] Device device() const override { return Device::kGpu; }
  [[nodiscard]] std::string hardware() const override { return gpu_.properties.name; }

  std::unique_ptr<Batch> make_batch(const Task& task, Index chains) override {
    require_memory(sizeof(double) * static_cast<double>(task.n), "a solution of n = {}", task.n);
    const GpuPlan plan = plan_for_(task);
    auto batch = gpu_.context().run([&] {
      const Module* module = plan.source != nullptr ? &gpu_.load(plan.source(task)) : nullptr;
      return largest_batch(task.n, chains, plan.bytes_per_chain,
                           [&](Index capacity) { return plan.make_batch(task, module, capacity); });
    });
    return std::make_unique<BatchInContext>(gpu_.context(), std::move(batch));
  }

  [[nodiscard]] Index chains_to_fill(const Task& task) const override {
    const GpuPlan plan = plan_for_(task);
    return std::clamp<Index>(threads_ / plan.threads_per_chain, 1, plan.most_at_once);
  }

  [[nodiscard]] bool is_kept_busy(const Task& task, Index chains) const override {
    constexpr Index kIdleForEachBusy = 7;
    const GpuPlan plan = plan_for_(task);
    return std::min({chains, threads_, plan.most_at_once}) * plan.threads_per_chain >=
           threads_ / (1 + kIdleForEachBusy);
  }

  bool has_kernels_for(const Task& task) override {
    const GpuPlan plan = plan_for_(task);
    return plan.source == nullptr || gpu_.is_compiled(plan.source(task));
  }

  [[nodiscard]] std::string details() const override {
    int driver = 0;
    int runtime = 0;
    check_cuda(cudaDriverGetVersion(&driver), "reading its version");
    check_cuda(cudaRuntimeGetVersion(&runtime), "reading its version");
    return fmt::format(
        "compute capability {}.{}, {} multiprocessors, {}; CUDA: driver {}, runtime {}, build {}",
        gpu_.properties.major, gpu_.properties.minor, gpu_.properties.multiProcessorCount,
        format_bytes(static_cast<double>(gpu_.properties.totalGlobalMem)), version_text(driver),
        version_text(runtime), version_text(CUDART_VERSION));
  }

  bool can_be_timed() override {
    return gpu_.context().run([] {
      cudaEvent_t event = nullptr;
      check_cuda(cudaEventCreate(&event), "creating an event");
      float milliseconds = 0;
      const bool timed = cudaEventRecord(event, current_stream()) == cudaSuccess &&
                         cudaEventSynchronize(event) == cudaSuccess &&
                         cudaEventElapsedTime(&milliseconds, event, event) == cudaSuccess;
      static_cast<void>(cudaGetLastError());
      check_cuda(cudaEventDestroy(event), "destroying an event");
      return timed;
    });
  }

 private:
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

  Gpu gpu_;
  GpuPlan (*plan_for_)(const Task&);
  Index threads_;  // That fill it.
};

}  // namespace

extern "C" __attribute__((visibility("default"))) int spfw_count_gpus() {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status == cudaSuccess) return count;
  if (status == cudaErrorNoDevice) return 0;
  int driver = 0;
  if (status == cudaErrorInsufficientDriver && cudaDriverGetVersion(&driver) == cudaSuccess) {
    throw DeviceError(
        fmt::format("no GPU is usable: the driver is for CUDA {}, and spfw was built for CUDA {}",
                    version_text(driver), CUDART_VERSION / 1000));
  }
  throw DeviceError(fmt::format("no GPU is usable: {}", cudaGetErrorString(status)));
}

extern "C" __attribute__((visibility("default"))) int spfw_cost_of_double(int gpu) {
  int ratio = 0;
  check_cuda(cudaDeviceGetAttribute(&ratio, cudaDevAttrSingleToDoublePrecisionPerfRatio, gpu),
             "reading its properties");
  return ratio;
}

std::unique_ptr<Backend> make_gpu_backend(int gpu, GpuPlan (*plan_for)(const Task&)) {
  return std::make_unique<GpuBackend>(gpu, plan_for);
}

}  // namespace spfw::detail
