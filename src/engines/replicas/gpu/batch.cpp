// Chains that stay on a GPU, and are all swept at once. With a dense Q nearly all the work is GEMM.
#include <algorithm>

#include "engines/list.h"
#include "engines/replicas/cooling.h"
#include "engines/replicas/gpu/kernel.h"
#include "engines/replicas/machine.h"
#include "gpu/cublas.h"
#include "gpu/device_batch.h"
#include "gpu/teams.h"

namespace spfw::detail {
namespace {

using namespace kernels::annealing;

class ReplicaBatch final : public DeviceBatch {
 public:
  ReplicaBatch(const ReplicaTask& task, Index capacity)
      : DeviceBatch(task, capacity),
        task_(task),
        groups_(task.spins->groups),
        teams_(chain_kernel(), capacity, task.n),
        dense_(memory().copy_of(std::span(task.spins->dense))),
        spins_(memory().allocate<float>(task.n * capacity * kReplicas)),
        slopes_(memory().allocate<float>(task.n * capacity * kReplicas)) {
    launch_.problem =
        task.problem([&](const auto& vector) { return memory().copy_of(std::span(vector)); });
    launch_.keys = memory().allocate<kernels::ReplicaChain>(capacity);
    launch_.points = memory().allocate<double>(capacity * task.n);
    launch_.workspace_bytes = workspace_bytes(task);
    launch_.workspaces = memory().allocate<char>(capacity * launch_.workspace_bytes);
    keep_chains_in({launch_.points, static_cast<std::size_t>(task.n)}, /*interleaved=*/false);
    if (dense_ == nullptr) return;
    products_ = memory().allocate<float>(capacity * kReplicas * kDenseBlock);
    cublas_.emplace();
  }

 private:
  void enqueue(const Running& running, const Stint& stint) override {
    enqueue_singly(running, stint, launch_, [&](kernels::ReplicaChainLaunch launch) {
      const StopSignal clock;
      const StopSignal finish_by = time_to_finish(stint.stop);
      if (!launch.start) launch.cooled = cool_all(launch, stint.stop);
      teams_.run(static_cast<int>(launch.running), launch, finish_by);
      last_seconds_ = launch.start ? 0 : clock.elapsed();
    });
  }

  kernels::Cooled cool_all(const kernels::ReplicaChainLaunch& launch, const StopSignal& stop) {
    const Index width = Index{launch.running} * kReplicas;
    launch_threads(key_kernel(), launch.running, launch);
    const auto sweep = [&](kernels::Word number, std::span<const float> temperatures,
                           bool is_last) {
      const std::size_t most = has_work_for_blocks(launch.running) ? kSweepsOfLaunch : 1;
      for (std::size_t k = 0; k < temperatures.size(); k += most) {
        const auto own = temperatures.subspan(k, std::min(most, temperatures.size() - k));
        const bool ends = is_last && k + most >= temperatures.size();
        const kernels::ReplicaSweep first{static_cast<kernels::Word>(number + k),
                                          own[0],
                                          width,
                                          spins_,
                                          ends ? slopes_ : nullptr,
                                          products_};
        most > 1 ? cool_by_blocks(first, own) : sweep_by_groups(first);
      }
      if (!is_last) wait_for_gpu();
    };
    return {spins_, slopes_, width,
            cool(task_,
                 {launch.iteration, stop.remaining(), last_seconds_, sweeps_at_once(launch.running),
                  sweep},
                 stop)};
  }

  // The clock must be read often, and a block may have all of a chain's work.
  [[nodiscard]] int sweeps_at_once(Index chains) const {
    constexpr double kWorkOfBlock = 5e7;
    const SpinModel& model = *task_.spins;
    const Index turns = 1 + chains * kernels::kCoolingThreads / threads_to_fill_;
    const auto work = static_cast<double>(task_.n + model.values.size() + model.dense.size());
    const double fitting = std::clamp<double>(kWorkOfBlock / work, 1, kSweepsOfLaunch);
    return static_cast<int>(std::max(kWorkOfBlock / work / static_cast<double>(turns), fitting));
  }

  // Unless the chains are few and large. Then a launch for each group fills the device better.
  [[nodiscard]] bool has_work_for_blocks(Index chains) const {
    constexpr Index kGroupLikeLaunch = 512;
    const Index group = task_.n / std::ssize(groups_);
    return !cublas_ &&
           (group <= kGroupLikeLaunch || 2 * chains * kernels::kCoolingThreads >= threads_to_fill_);
  }

  void cool_by_blocks(const kernels::ReplicaSweep& first, std::span<const float> temperatures) {
    const auto group_count = static_cast<int>(groups_.size() - 1);
    kernels::CoolingLaunch launch{launch_.problem.spins, first,
                                  launch_.keys,          launch_.problem.quadratic.groups,
                                  group_count,           static_cast<int>(temperatures.size())};
    std::ranges::copy(temperatures, launch.temperatures);
    const int warps = std::clamp(static_cast<int>(task_.n) / group_count, 1,
                                 kernels::kCoolingThreads / kReplicas);
    launch_kernel(cooling_kernel_, first.width / kReplicas, warps * kReplicas, launch);
  }

  void sweep_by_groups(kernels::ReplicaSweep sweep) {
    const int n = static_cast<int>(task_.n);
    const auto width = static_cast<int>(sweep.width);
    for (std::size_t g = 0; g + 1 < groups_.size(); ++g) {
      sweep.first = groups_[g];
      const int size = groups_[g + 1] - sweep.first;
      if (cublas_ && sweep.number > 0) {
        cublas_->multiply<float>(width, size, n, {spins_, width},
                                 {dense_ + Index{sweep.first} * n, n}, {products_, width});
      }
      const int runs = cublas_ ? 1 : size;
      launch_threads(
          kernel_, Index{runs} * width,
          kernels::ReplicaLaunch{launch_.problem.spins, sweep, launch_.keys, runs, size / runs});
    }
  }

  Kernel kernel_ = replica_kernel();
  Kernel cooling_kernel_ = cooling_kernel();
  Index threads_to_fill_ = static_cast<Index>(threads_to_fill());
  const ReplicaTask& task_;
  const std::vector<int>& groups_;
  Teams teams_;
  kernels::ReplicaChainLaunch launch_{};
  const float* dense_;
  float *spins_, *slopes_, *products_ = nullptr;
  std::optional<Cublas> cublas_;
  double last_seconds_ = 0;  // That an iteration took.
};

std::unique_ptr<Batch> make_batch(const Task& task, const Module* /*module*/, Index capacity) {
  constexpr Index kMostVariables =
      1 << 26;  // Of all the chains, so that a Word counts their replicas'.
  return std::make_unique<ReplicaBatch>(as_replicas(task),
                                        std::clamp<Index>(kMostVariables / task.n, 1, capacity));
}

}  // namespace

GpuPlan replicas::plan_for_gpu(const Task& any) {
  // A warp of a dense block brings a GEMM with it, so one block on each multiprocessor is enough.
  constexpr Index kThreadsOfDenseChain = 8 * Index{kReplicas};
  const ReplicaTask& task = as_replicas(any);
  const Index usual_group = task.n / std::ssize(task.spins->groups) + 1;
  return {static_cast<double>(sizeof(float) * kReplicas * (2 * task.n + kDenseBlock) +
                              sizeof(double) * task.n + workspace_bytes(task)),
          task.is_dense() ? kThreadsOfDenseChain : usual_group * kReplicas, nullptr, make_batch};
}

}  // namespace spfw::detail
