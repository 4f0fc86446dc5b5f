#include "gpu/quasi_newton.h"

#include "gpu/descent_kernel.h"
#include "gpu/teams.h"
#include "presolve/projection.h"

namespace spfw::detail {
namespace {

using kernels::QuasiNewtonState;

class GpuSteps final : public RemoteSteps {
 public:
  GpuSteps(DeviceEvaluator& evaluator, const Region& box, const Rows& rows, const Balls& balls,
           int history)
      : evaluator_(evaluator),
        teams_(kernel_at(kernels::descent_kernel()), 1, box.n()),
        gradient_(box.n()),
        vectors_{{box.n(), history}} {
    const auto place = [&](const auto& vector) { return memory_.copy_of(std::span(vector)); };
    const DeviceEvaluator::Places function = evaluator.places();
    launch_ = {.state = memory_.allocate<kernels::ResidentDescent>(1),
               .set = balls.beside(rows_in_box(box.lower, box.upper, rows, place), place),
               .trial_gradient = function.gradient,
               .totals = function.totals,
               .total_count = function.total_count};
    kernels::Workspace measured;
    take_vectors(measured);
    char* block = memory_.allocate<char>(measured.bytes());
    DeviceMemory::clear(block, measured.bytes());
    kernels::Workspace workspace(block);
    take_vectors(workspace);
    vectors_.trial = function.x;
  }

  void load_pairs(std::span<const double> pairs) override {
    DeviceMemory::upload(vectors_.metric + vectors_.n, pairs);
  }
  void store_pairs(std::span<double> pairs) override {
    DeviceMemory::download(pairs.data(), vectors_.metric + vectors_.n, pairs.size());
  }

  void run(QuasiNewtonState& host, const StopSignal& stop) override {
    constexpr int kStepsOfLook = 8;
    const std::size_t n = host.n;
    kernels::ResidentDescent state = vectors_;
    state.curvatures = host.curvatures;
    state.limits = host.limits;
    state.at = {host.at.value, state.gradient};
    DeviceMemory::upload<double>(state.x, {host.x, n});
    DeviceMemory::upload<double>(state.gradient, {host.at.gradient, n});
    DeviceMemory::upload<double>(state.metric, {host.metric, n});
    DeviceMemory::upload<kernels::ResidentDescent>(launch_.state, {&state, 1});
    enqueue_step(/*begins=*/true);
    do {
      for (int k = 0; k < std::min<Index>(kStepsOfLook, state.limits.steps - state.steps); ++k) {
        evaluator_.enqueue_gradient();
        enqueue_step(/*begins=*/false);
      }
      DeviceMemory::download(&state, launch_.state, 1);
    } while (!state.has_ended() && !stop.requested());
    DeviceMemory::download(host.x, state.x, n);
    DeviceMemory::download(gradient_.data(), state.gradient, n);
    DeviceMemory::download(host.metric, state.metric, n);
    host.curvatures = state.curvatures;
    host.phase = state.phase;
    host.at = {state.at.value, gradient_.data()};
    evaluations += state.evaluations;
  }

 private:
  void take_vectors(kernels::Workspace& workspace) {
    launch_.set.take_vectors(workspace);
    vectors_.take_vectors(workspace);
    vectors_.x = workspace.take(vectors_.n);
    vectors_.gradient = workspace.take(vectors_.n);
    vectors_.metric = workspace.take(QuasiNewtonState::lasting_size(vectors_.n, vectors_.history));
  }

  void enqueue_step(bool begins) {
    launch_.begins = begins;
    teams_.enqueue(1, launch_);
  }

  DeviceEvaluator& evaluator_;
  DeviceMemory memory_;
  Teams teams_;
  std::vector<double> gradient_;
  kernels::ResidentDescent vectors_;  // A state with nothing but their places.
  kernels::DescentLaunch launch_{};
};

}  // namespace

std::unique_ptr<RemoteSteps> make_gpu_steps(DeviceEvaluator& evaluator, const Region& box,
                                            const Rows& rows, const Balls& balls, int history) {
  return std::make_unique<GpuSteps>(evaluator, box, rows, balls, history);
}

}  // namespace spfw::detail
