// The sweeps on a GPU, for all the chains at once. With a dense Q nearly all the work is GEMM.
#include <algorithm>

#include "engines/list.h"
#include "engines/replicas/gpu/kernel.h"
#include "engines/replicas/machine.h"
#include "gpu/cublas.h"

namespace spfw::detail {
namespace {

using namespace kernels::annealing;

class GpuAnnealer final : public Annealer {
 public:
  GpuAnnealer(const ReplicaTask& task, Index capacity)
      : threads(task.threads),
        groups_(task.spins->groups),
        work_(static_cast<double>(task.n + task.spins->values.size() + task.spins->dense.size())),
        problem_(
            task.problem([&](const auto& vector) { return memory_.copy_of(std::span(vector)); })),
        dense_(memory_.copy_of(std::span(task.spins->dense))),
        chains_(memory_.allocate<kernels::ReplicaChain>(capacity)),
        spins_(memory_.allocate<float>(task.n * capacity * kReplicas)),
        slopes_(memory_.allocate<float>(task.n * capacity * kReplicas)) {
    if (dense_ == nullptr) return;
    products_ = memory_.allocate<float>(capacity * kReplicas * kDenseBlock);
    cublas_.emplace();
  }

  // A launch must be short, and in it a block may have all of a chain's work.
  [[nodiscard]] int sweeps_at_once() const override {
    constexpr double kWorkOfBlock = 5e7;
    return static_cast<int>(std::clamp<double>(kWorkOfBlock / work_, 1, kSweepsOfLaunch));
  }

  void sweep(Replicas& replicas, kernels::Word number, std::span<const float> temperatures,
             bool is_last) override {
    if (number == 0) DeviceMemory::upload<kernels::ReplicaChain>(chains_, replicas.chains);
    const Index width = replicas.width();
    kernels::ReplicaSweep sweep{number, 0, width, spins_, is_last ? slopes_ : nullptr, products_};
    if (has_work_for_blocks(std::ssize(replicas.chains))) {
      cool_by_blocks(sweep, temperatures);
    } else {
      for (const float temperature : temperatures) {
        sweep.temperature = temperature;
        sweep_by_groups(sweep);
        ++sweep.number;
      }
    }
    if (!is_last) return wait_for_gpu();
    DeviceMemory::download(replicas.spins.data(), spins_, problem_.n * width);
    DeviceMemory::download(replicas.slopes.data(), slopes_, problem_.n * width);
  }

  const Threads threads;  // For the rest of the search.

 private:
  // Unless the chains are few and large. Then a launch for each group fills the device better.
  [[nodiscard]] bool has_work_for_blocks(Index chains) const {
    constexpr Index kGroupLikeLaunch = 512;
    const Index group = problem_.n / std::ssize(groups_);
    return !cublas_ &&
           (group <= kGroupLikeLaunch || 2 * chains * kernels::kCoolingThreads >= threads_to_fill_);
  }

  void cool_by_blocks(const kernels::ReplicaSweep& first, std::span<const float> temperatures) {
    const auto group_count = static_cast<int>(groups_.size() - 1);
    kernels::CoolingLaunch launch{problem_,    first,
                                  chains_,     group_starts_,
                                  group_count, static_cast<int>(temperatures.size())};
    std::ranges::copy(temperatures, launch.temperatures);
    const int warps = std::clamp(problem_.n / group_count, 1, kernels::kCoolingThreads / kReplicas);
    launch_kernel(cooling_kernel_, first.width / kReplicas, warps * kReplicas, launch);
  }

  void sweep_by_groups(kernels::ReplicaSweep sweep) {
    const int n = problem_.n;
    const auto width = static_cast<int>(sweep.width);
    for (std::size_t g = 0; g + 1 < groups_.size(); ++g) {
      sweep.first = groups_[g];
      const int size = groups_[g + 1] - sweep.first;
      if (cublas_ && sweep.number > 0) {
        cublas_->multiply<float>(width, size, n, {spins_, width},
                                 {dense_ + Index{sweep.first} * n, n}, {products_, width});
      }
      const int runs = cublas_ ? 1 : size;
      launch_threads(kernel_, Index{runs} * width,
                     kernels::ReplicaLaunch{problem_, sweep, chains_, runs, size / runs});
    }
  }

  Kernel kernel_ = replica_kernel();
  Kernel cooling_kernel_ = cooling_kernel();
  Index threads_to_fill_ = static_cast<Index>(threads_to_fill());
  const std::vector<int>& groups_;
  double work_;  // Of a sweep, in entries of Q.
  DeviceMemory memory_;
  const int* group_starts_ = memory_.copy_of<int>(groups_);
  kernels::ReplicaProblem problem_;
  const float* dense_;
  kernels::ReplicaChain* chains_;
  float* spins_;
  float* slopes_;
  float* products_ = nullptr;
  std::optional<Cublas> cublas_;
};

// The chains' points wait in host memory.
std::unique_ptr<Batch> make_batch(const Task& any, const Module* /*module*/, Index capacity) {
  const ReplicaTask& task = as_replicas(any);
  constexpr Index kMostVariables =
      1 << 24;  // Of all the chains. The host gets a copy of each replica.
  capacity = std::clamp<Index>(kMostVariables / task.n, 1, capacity);
  auto annealer = std::make_unique<GpuAnnealer>(task, capacity);
  const Threads& threads = annealer->threads;
  return make_host_batch(task, make_replica_runner(task, threads, std::move(annealer), true),
                         capacity, static_cast<int>(capacity));
}

}  // namespace

GpuPlan replicas::plan_for_gpu(const Task& any) {
  // A warp of a dense block brings a GEMM with it, so one block on each multiprocessor is enough.
  constexpr Index kThreadsOfDenseChain = 8 * Index{kReplicas};
  const ReplicaTask& task = as_replicas(any);
  const Index usual_group = task.n / std::ssize(task.spins->groups) + 1;
  return {static_cast<double>(sizeof(float) * kReplicas * (2 * task.n + kDenseBlock)),
          task.is_dense() ? kThreadsOfDenseChain : usual_group * kReplicas, nullptr, make_batch};
}

}  // namespace spfw::detail
