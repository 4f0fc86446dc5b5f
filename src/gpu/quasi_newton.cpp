#include "gpu/quasi_newton.h"

#include <algorithm>
#include <cstring>

#include "gpu/descent_kernel.h"
#include "gpu/teams.h"
#include "presolve/projection.h"

namespace spfw::detail {
namespace {

using kernels::QuasiNewtonState;
using kernels::ResidentDescent;

// What the slots share.
class ResidentDescents {
 public:
  ResidentDescents(DeviceFunction& function, Cohort& cohort, const Region& box, const Rows& rows,
                   const Balls& balls, int history)
      : cohort(cohort),
        function_(function),
        teams_(kernel_at(kernels::descent_kernel()), cohort.width, box.n()) {
    const auto place = [&](const auto& vector) { return memory_.copy_of(std::span(vector)); };
    const DeviceFunction::Places places = function.places();
    launch_ = {.set = balls.beside(rows_in_box(box.lower, box.upper, rows, place), place),
               .trial_gradients = places.gradient,
               .stride = places.stride,
               .totals = places.totals,
               .total_count = places.total_count};
    kernels::Workspace measured;
    idle_state(box.n(), history, measured);
    char* block = memory_.allocate<char>(cohort.width * measured.bytes());
    DeviceMemory::clear(block, cohort.width * measured.bytes());
    kernels::Workspace workspace(block);
    for (int slot = 0; slot < cohort.width; ++slot) {
      states.push_back(idle_state(box.n(), history, workspace));
      states.back().trial = places.x + slot * places.stride;
    }
    launch_.states = memory_.copy_of<ResidentDescent>(states);
  }

  // Takes every descent that has not ended a few steps further.
  void advance() {
    constexpr Index kStepsOfLook = 8;
    DeviceMemory::upload<ResidentDescent>(launch_.states, states);
    if (std::ranges::any_of(states, &ResidentDescent::is_new)) enqueue_step(/*begins=*/true);
    Index steps = 0;
    for (const ResidentDescent& state : states) {
      if (!state.has_ended()) steps = std::max<Index>(steps, state.limits.steps - state.steps);
    }
    for (Index k = 0; k < std::min(kStepsOfLook, steps); ++k) {
      function_.enqueue_gradients();
      enqueue_step(/*begins=*/false);
    }
    DeviceMemory::download(states.data(), launch_.states, states.size());
  }

  Cohort& cohort;
  std::vector<ResidentDescent> states;

 private:
  // Its x, gradient and metric lie together, so that one copy moves them.
  ResidentDescent idle_state(int n, int history, kernels::Workspace& workspace) const {
    ResidentDescent state{{n, history}};
    state.phase = QuasiNewtonState::Phase::kCutShort;
    state.take_vectors(workspace);
    state.x = workspace.take(Index{2} * n + QuasiNewtonState::lasting_size(n, history));
    if (state.x != nullptr) state.metric = (state.gradient = state.x + n) + n;
    state.set_memory = workspace.take<char>(0);
    kernels::BallsInBox(launch_.set).take_vectors(workspace);
    return state;
  }

  void enqueue_step(bool begins) {
    launch_.begins = begins;
    teams_.enqueue(cohort.width, launch_);
  }

  DeviceFunction& function_;
  DeviceMemory memory_;
  Teams teams_;
  kernels::DescentLaunch launch_{};
};

class GpuSteps final : public RemoteSteps {
 public:
  GpuSteps(std::shared_ptr<ResidentDescents> all, int slot)
      : all_(std::move(all)), state_(all_->states[slot]), vectors_(Index{3} * state_.n) {}

  void load_pairs(std::span<const double> pairs) override {
    copy([&](int /*place*/) { DeviceMemory::upload(state_.metric + state_.n, pairs); });
  }
  void store_pairs(std::span<double> pairs) override {
    copy([&](int /*place*/) {
      DeviceMemory::download(pairs.data(), state_.metric + state_.n, pairs.size());
    });
  }

  void run(QuasiNewtonState& host, const StopSignal& stop) override {
    const std::size_t n = host.n;
    std::copy_n(host.x, n, vectors_.data());
    std::memmove(&vectors_[n], host.at.gradient, sizeof(double) * n);  // It may be there.
    std::copy_n(host.metric, n, &vectors_[2 * n]);
    state_.curvatures = host.curvatures;
    state_.limits = host.limits;
    state_.at = {host.at.value, state_.gradient};
    state_.phase = QuasiNewtonState::Phase::kNewStep;
    state_.steps = state_.evaluations = 0;
    state_.is_new = true;
    const auto hand_in = [&](int /*place*/) {
      if (state_.is_new) DeviceMemory::upload<double>(state_.x, vectors_);
    };
    const auto take_out = [&](int /*place*/) {
      if (!state_.has_ended() && stop.requested())
        state_.phase = QuasiNewtonState::Phase::kCutShort;
      if (state_.has_ended()) DeviceMemory::download(vectors_.data(), state_.x, vectors_.size());
    };
    while (!state_.has_ended())
      all_->cohort.run({all_.get(), {kSteps}, hand_in, [&] { all_->advance(); }, take_out});
    std::copy_n(vectors_.data(), n, host.x);
    std::copy_n(&vectors_[2 * n], n, host.metric);
    host.curvatures = state_.curvatures;
    host.phase = state_.phase;
    host.at = {state_.at.value, &vectors_[n]};
    evaluations += state_.evaluations;
  }

 private:
  enum Errand : std::uint8_t { kSteps, kCopy };

  void copy(std::function<void(int)> call) {
    all_->cohort.run({all_.get(), {kCopy}, std::move(call), [] {}, [](int /*place*/) {}});
  }

  std::shared_ptr<ResidentDescents> all_;
  ResidentDescent& state_;
  std::vector<double> vectors_;  // x, its gradient and the metric.
};

}  // namespace

std::vector<std::unique_ptr<RemoteSteps>> make_gpu_steps(DeviceFunction& function, Cohort& cohort,
                                                         const Region& box, const Rows& rows,
                                                         const Balls& balls, int history) {
  const auto all = std::make_shared<ResidentDescents>(function, cohort, box, rows, balls, history);
  std::vector<std::unique_ptr<RemoteSteps>> steps(cohort.width);
  for (int slot = 0; slot < cohort.width; ++slot)
    steps[slot] = std::make_unique<GpuSteps>(all, slot);
  return steps;
}

}  // namespace spfw::detail
