#include "engines/assignment/task.h"
#include "engines/list.h"
#include "gpu/device_batch.h"
#include "gpu/modules.h"

namespace spfw::detail {
namespace {

int team_size(const Task& task) {
  return as_assignment(task).data->m <= kernels::matching::kMostForWarp ? kernels::kWarpSize
                                                                        : kernels::kBlockSize;
}

Index numbers_of(const Task& task) {
  return kernels::AssignmentMemory::total(as_assignment(task).data->m);
}

std::string source_of(const Task& task) {
  return "#define SPFW_TEAM " + std::to_string(team_size(task)) +
         "\n#include \"engines/assignment/kernels/chains.cuh\"\n";
}

class AssignmentBatch final : public DeviceBatch {
 public:
  AssignmentBatch(const Task& task, const Module& module, Index capacity)
      : DeviceBatch(task, capacity),
        kernel_(module.kernel("assignment_chains")),
        team_size_(team_size(task)),
        launch_{.problem = as_assignment(task).problem(
                    [&](const auto& vector) { return memory().copy_of(std::span(vector)); }),
                .settings = task.settings,
                .memory = memory().allocate<double>(capacity * numbers_of(task))} {
    keep_chains_in({launch_.memory, static_cast<std::size_t>(numbers_of(task))},
                   /*interleaved=*/false);
  }

 private:
  void enqueue(const Running& running, const Stint& stint) override {
    enqueue_singly(running, stint, launch_, [&](const auto& launch) {
      launch_threads(kernel_, std::size_t{1} * team_size_ * launch.running, launch);
    });
  }

  Kernel kernel_;
  Index team_size_;
  kernels::AssignmentLaunch launch_;
};

std::unique_ptr<Batch> make_batch(const Task& task, const Module* module, Index capacity) {
  return std::make_unique<AssignmentBatch>(task, *module, capacity);
}

}  // namespace

GpuPlan assignment::plan_for_gpu(const Task& task) {
  return {static_cast<double>(sizeof(double) * numbers_of(task) + sizeof(Chain)), team_size(task),
          source_of, make_batch};
}

}  // namespace spfw::detail
