// Limited-memory BFGS (kernels/quasi_newton.h) on the host, for any function and set.
#pragma once

#include <cstddef>

#include "model/numbers.h"
#include "numerics/kernels/quasi_newton.h"
#include "sets/convex_set.h"
#include "system/loops.h"
#include "system/stop_signal.h"

namespace spfw::detail {

// A function that keeps two evaluations: the present one, and a trial.
class SmoothFunction {
 public:
  struct Sample {
    double value;  // Infinite in place of NaN.
    std::span<const double> gradient;
  };

  virtual ~SmoothFunction() = default;
  virtual Sample try_at(std::span<const double> x) = 0;
  virtual void accept_trial() = 0;
};

// The same, as kernels call it.
struct FunctionOfKernels {
  SmoothFunction& function;
  std::size_t n;

  kernels::Sample try_at(const double* x) const {
    const auto [value, gradient] = function.try_at({x, n});
    return {value, gradient.data()};
  }
  void accept_trial() const { function.accept_trial(); }
};

// Makes a descent's steps on another device, where the function and the set are too.
class RemoteSteps {
 public:
  virtual ~RemoteSteps() = default;
  // The pairs stay there in between.
  virtual void load_pairs(std::span<const double> pairs) = 0;
  virtual void store_pairs(std::span<double> pairs) = 0;
  // Goes on from the x, sample and limits of the state, whose vectors are the host's, until it has
  // no trial.
  virtual void run(kernels::QuasiNewtonState& state, const StopSignal& stop) = 0;

  double evaluations = 0;
};

class LimitedMemoryDescent {
 public:
  using Limits = kernels::DescentLimits;

  // The numbers that a descent keeps between its steps, so that it can be taken up again.
  static Index memory_size(int n, int history) {
    return kHead + history + kernels::QuasiNewtonState::lasting_size(n, history);
  }

  LimitedMemoryDescent(int n, int history, SmoothFunction& function, ProjectableSet& set,
                       const Threads& threads, RemoteSteps* remote = nullptr);

  // Works in this memory from now on. With remote steps, it is whole again only once detached.
  void attach(std::span<double> memory);
  void detach();
  // The diagonal of the inverse Hessian, as far as it is known. 0 holds a variable still.
  [[nodiscard]] std::span<double> metric() const {
    return {state_.metric, state_.metric + state_.n};
  }
  [[nodiscard]] double stretch() const { return state_.curvatures.stretch; }
  // Forgets the curvature. The first step is `stretch` times the metric's.
  void restart(double stretch, bool learns_metric);

  // `at` is the sample at x, before and after. Returns whether it can gain no more.
  bool run(std::span<double> x, SmoothFunction::Sample& at, const Limits& limits,
           const StopSignal& stop);

 private:
  // The memory begins with the Curvatures, as far as its history goes.
  static constexpr int kHead = offsetof(kernels::Curvatures, inverses) / sizeof(double);
  void keep_curvatures();
  [[nodiscard]] std::span<double> pairs() const;
  void run_here(const Limits& limits, const StopSignal& stop);

  SmoothFunction& function_;
  ProjectableSet& set_;
  const Threads& threads_;
  RemoteSteps* remote_;
  kernels::QuasiNewtonState state_;
  HostWorkspace vectors_;
  std::span<double> head_;
};

}  // namespace spfw::detail
