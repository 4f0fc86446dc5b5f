#include "engines/general/gpu/source.h"
#include "engines/general/kernels/launch.h"
#include "engines/list.h"
#include "gpu/cublas.h"
#include "gpu/device_batch.h"
#include "gpu/modules.h"

namespace spfw::detail {
namespace {

using kernels::kBlockSize;
using kernels::Word;

// The threads that run one chain: 1, a warp or a block. It depends on the problem alone, so that
// the bits do not depend on the device.
int team_size(const GeneralTask& task) {
  Index longest = task.width();
  for (const kernels::Stage& stage : task.objective->stages)
    longest = std::max<Index>(longest, stage.count);
  return longest <= 12 ? 1 : (longest <= 1024 ? kernels::kWarpSize : kBlockSize);
}

// The candidates that one GEMM turns into null-space directions, for each chain.
Index projected_candidates(const GeneralTask& task) {
  return task.set.null_space.empty() ? 0 : task.settings.max_k_sto;
}

// Whether a dense Q multiplies all the chains' points in one GEMM, which reads Q once, not once a
// chain.
bool multiplies_batch(const GeneralTask& task) {
  const StagedObjective& objective = *task.objective;
  return objective.stages.empty() && !objective.hessian.dense.empty() && task.n >= 64;
}

// Of one thread, roughly.
double instructions_of_step(const GeneralTask& task) {
  using namespace kernels::tuning;
  const int columns = (task.has_whole_matrix() ? task.dimension() : 0) + task.row_count;
  return kInstructionsOfStep + kInstructionsOfColumn * columns +
         kInstructionsOfWork * task.work() / team_size(task);
}

class GeneralBatch final : public DeviceBatch {
 public:
  GeneralBatch(const GeneralTask& task, const Module& module, Index capacity)
      : DeviceBatch(task, capacity),
        module_(module),
        chains_kernel_(module.kernel("model_chains")),
        team_size_(team_size(task)),
        candidates_(projected_candidates(task)),
        step_(instructions_of_step(task)) {
    launch_.problem =
        task.problem([&](const auto& vector) { return memory().copy_of(std::span(vector)); });
    launch_.settings = task.settings;
    launch_.memory = memory().allocate<double>(capacity * launch_.problem.layout.total);
    keep_chains_in({launch_.memory, static_cast<std::size_t>(launch_.problem.layout.total)},
                   /*interleaved=*/false);
    launch_.bookmarks = memory().allocate<kernels::Bookmark>(capacity);
    launch_.paused = memory().allocate<Word>(1);
    const Tapes tapes = tapes_of(*task.objective);
    launch_.tapes = memory().copy_of(std::span(tapes.steps));
    launch_.registers =
        memory().allocate<double>((capacity * team_size_ + kBlockSize) * tapes.registers);
    if (multiplies_batch(task)) {
      launch_.at_points = at_points_ = memory().allocate<double>(capacity * task.n);
      launch_.at_vertices = at_vertices_ = memory().allocate<double>(capacity * task.n);
    }
    if (at_points_ != nullptr || candidates_ > 0) cublas_.emplace();
    if (candidates_ == 0) return;
    launch_.normals =
        memory().allocate<double>(capacity * candidates_ * launch_.problem.nonbasic_count);
    launch_.directions = directions_ = memory().allocate<double>(capacity * candidates_ * task.n);
  }

 private:
  void enqueue(const Running& running, const Stint& stint) override {
    auto [start, first, last, stop] = stint;
    launch_.chains = running.chains;
    launch_.slots = running.slots;
    launch_.running = running.count;
    launch_.start = start;
    // Between a batch's products, the chains keep in step.
    const Index stride = cublas_ ? 1 : last - first;
    do {
      launch_.first = static_cast<Word>(first);
      launch_.last = static_cast<Word>(std::min(first + stride, last));
      if (candidates_ > 0 && !start) enqueue_directions(running.count * candidates_);
      run_chains(stop);
      if (at_points_ != nullptr) {
        enqueue_product(launch_.problem.layout.point, running.loaded, at_points_);
        launch_.linearises = true;
        enqueue_chains();
        enqueue_product(launch_.problem.layout.vertex, running.loaded, at_vertices_);
      }
      first += stride;
    } while (first < last && !stop.requested());
  }

  void enqueue_recovery(Word loaded) override {
    if (at_points_ == nullptr) return;
    enqueue_product(launch_.problem.layout.point, loaded, at_points_);
    enqueue_product(launch_.problem.layout.vertex, loaded, at_vertices_);
  }

  void enqueue_chains() const {
    launch_threads(chains_kernel_, Index{launch_.running} * team_size_, launch_);
  }

  // Launches until none has paused. Only descents do, and where makes no difference to a chain.
  void run_chains(const StopSignal& stop) {
    using namespace kernels::tuning;
    const double rounds = std::ceil(1.0 * launch_.running * team_size_ / resident_threads_);
    launch_.steps = static_cast<int>(std::ceil(kInstructionsOfLaunch / rounds / step_));
    launch_.linearises = launch_.continues = launch_.stopping = false;
    if (launch_.start || launch_.settings.perturbation != kernels::Perturbation::kStructured)
      return enqueue_chains();
    for (Word paused = 1; paused > 0;) {
      paused = 0;
      DeviceMemory::upload<Word>(launch_.paused, {&paused, 1});
      enqueue_chains();
      DeviceMemory::download(&paused, launch_.paused, 1);
      launch_.continues = true;
      launch_.stopping = stop.requested();
    }
    launch_.stopping = false;
  }

  // One vector of each chain's memory is a column of a matrix.
  void enqueue_product(Index vector, Index chains, double* products) {
    const kernels::GeneralProblem& problem = launch_.problem;
    cublas_->multiply<double>(problem.n, static_cast<int>(chains), problem.n,
                              {problem.objective.hessian.values, problem.n},
                              {launch_.memory + vector, static_cast<int>(problem.layout.total)},
                              {products, problem.n});
  }

  void enqueue_directions(Index count) {
    const int n = launch_.problem.n;
    const int k = launch_.problem.nonbasic_count;
    launch_threads(module_.kernel("draw_normals"), count, launch_);
    cublas_->multiply<double>(n, static_cast<int>(count), k, {launch_.problem.null_space, n},
                              {launch_.normals, k}, {directions_, n});
  }

  const Module& module_;
  Kernel chains_kernel_;
  int team_size_;
  Index candidates_;
  double step_;
  double resident_threads_ = static_cast<double>(threads_to_fill());
  kernels::GeneralLaunch launch_{};
  double* directions_ = nullptr;
  double* at_points_ = nullptr;
  double* at_vertices_ = nullptr;
  std::optional<Cublas> cublas_;
};

std::string source_of(const Task& task) {
  return general_source(as_general(task), team_size(as_general(task)));
}

std::unique_ptr<Batch> make_batch(const Task& task, const Module* module, Index capacity) {
  return std::make_unique<GeneralBatch>(as_general(task), *module, capacity);
}

}  // namespace

GpuPlan general::plan_for_gpu(const Task& any) {
  const GeneralTask& task = as_general(any);
  const Index numbers = task.layout.total + 2 * task.n * (1 + projected_candidates(task)) +
                        team_size(task) * tapes_of(*task.objective).registers;
  return {static_cast<double>(sizeof(double) * numbers + sizeof(Chain) + sizeof(kernels::Bookmark)),
          team_size(task), source_of, make_batch};
}

}  // namespace spfw::detail
