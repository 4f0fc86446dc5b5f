#include "numerics/quasi_newton.h"

#include <cstring>

namespace spfw::detail {
namespace {

// A set of the host has threads of its own.
struct SetOfKernels {
  ProjectableSet& set;
  std::size_t n;

  [[nodiscard]] bool has_flat_faces() const { return set.has_flat_faces(); }
  void project(const Loops& /*team*/, double* x, kernels::WeightsOnFace on) const {
    set.project_on_face({x, n}, {on.weights, n}, {on.free, n});
  }
  void vertex(const Loops& /*team*/, const double* x, const double* gradient, double* s) const {
    set.vertex({x, n}, {gradient, n}, {s, n});
  }
  double choose_face(const Loops& /*team*/, const double* x, const double* gradient,
                     const double* weights, double stretch, double* free, double* reduced) const {
    return set.choose_face({x, n}, {gradient, n}, {weights, n}, stretch, {free, n}, {reduced, n});
  }
  void keep_to_face(const Loops& /*team*/, double* move, const double* weights,
                    const double* free) const {
    set.keep_to_face({move, n}, {weights, n}, {free, n});
  }
};

}  // namespace

LimitedMemoryDescent::LimitedMemoryDescent(int n, int history, SmoothFunction& function,
                                           ProjectableSet& set, const Threads& threads,
                                           RemoteSteps* remote)
    : function_(function),
      set_(set),
      threads_(threads),
      remote_(remote),
      state_{n, history},
      vectors_([&](auto& workspace) { state_.take_vectors(workspace); }) {}

void LimitedMemoryDescent::attach(std::span<double> memory) {
  head_ = memory.first(kHead + state_.history);
  std::memcpy(&state_.curvatures, head_.data(), head_.size_bytes());
  state_.metric = memory.data() + head_.size();
  if (remote_ != nullptr && state_.curvatures.pair_count > 0) remote_->load_pairs(pairs());
}

void LimitedMemoryDescent::detach() {
  if (remote_ != nullptr && state_.curvatures.pair_count > 0) remote_->store_pairs(pairs());
}

std::span<double> LimitedMemoryDescent::pairs() const {
  return {state_.metric + state_.n, std::size_t{2} * state_.history * state_.n};
}

void LimitedMemoryDescent::keep_curvatures() {
  std::memcpy(head_.data(), &state_.curvatures, head_.size_bytes());
}

void LimitedMemoryDescent::restart(double stretch, bool learns_metric) {
  state_.restart(stretch, learns_metric);
  keep_curvatures();
}

void LimitedMemoryDescent::run_here(const Limits& limits, const StopSignal& stop) {
  const Loops loops(threads_, &stop);
  const SetOfKernels set{set_, metric().size()};
  const FunctionOfKernels function{function_, set.n};
  kernels::QuasiNewton descent(loops, set, state_);
  descent.run(function, state_.x, state_.at, limits);
  state_ = descent;
}

bool LimitedMemoryDescent::run(std::span<double> x, SmoothFunction::Sample& at,
                               const Limits& limits, const StopSignal& stop) {
  using Phase = kernels::QuasiNewtonState::Phase;
  state_.x = x.data();
  state_.at = {at.value, at.gradient.data()};
  state_.limits = limits;
  remote_ != nullptr ? remote_->run(state_, stop) : run_here(limits, stop);
  at = {state_.at.value, {state_.at.gradient, x.size()}};
  keep_curvatures();
  return state_.phase == Phase::kStationary;
}

}  // namespace spfw::detail
