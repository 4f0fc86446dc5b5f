// A quadratic on a box, in host memory.
#pragma once

#include "engines/replicas/kernels/chain.h"
#include "model/quadratic.h"
#include "solver/task.h"

namespace spfw::detail {

// The form of kernels/sweep.h. Its variables are in the order of a sweep.
struct SpinModel {
  SpinModel(const Quadratic& quadratic, const std::vector<double>& lower,
            const std::vector<double>& upper);

  std::vector<int> order;  // The model's number of each.
  // Where each group begins, and then n: a block of a dense Q, or variables that share no entry.
  std::vector<int> groups;
  std::vector<float> linear, diagonal, values;
  std::vector<int> starts, columns;
  std::vector<float> dense;  // Without the blocks; empty if Q is sparse.
  double usual_spread = 0, low_spread = 0;
};

struct ReplicaTask : Task {
  std::shared_ptr<const Quadratic> quadratic;
  std::shared_ptr<const SpinModel> spins;
  std::vector<float> noise;
  std::vector<double> lower_bounds, upper_bounds, diagonal;
  std::vector<double> start;  // May be empty.
  bool is_mixed = false;
  double flips_of_sweep = 0;  // Of the tabu search that follows a cooling.
  double most_sweeps = 0;
  bool fills_time = false;

  [[nodiscard]] bool is_dense() const { return !spins->dense.empty(); }
  [[nodiscard]] std::string describe_objective() const override {
    return is_dense() ? "dense quadratic" : "sparse quadratic";
  }
  [[nodiscard]] std::string describe_oracle() const override { return "sign test"; }
  [[nodiscard]] std::vector<Part> parts() const override { return {}; }

  // The problem as kernels see it; `place` says where a vector is for the device.
  template <class Place>
  [[nodiscard]] kernels::ReplicaSearchProblem problem(Place place) const {
    const auto size = static_cast<int>(n);
    const auto& [sparse, dense] = quadratic->hessian;
    return {{size, place(spins->linear), place(spins->diagonal), place(spins->starts),
             place(spins->columns), place(spins->values), place(noise)},
            {{size, place(lower_bounds), place(upper_bounds)},
             is_dense() ? kernels::Matrix{.values = place(dense)} : sparse.view(place),
             place(quadratic->linear),
             place(diagonal),
             quadratic->constant,
             start.empty() ? nullptr : place(start),
             place(spins->order),
             place(spins->groups),
             static_cast<int>(spins->groups.size() - 1),
             is_dense() ? size : 1 + sparse.starts.back() / size,
             is_mixed},
            settings,
            flips_of_sweep};
  }
};

inline const ReplicaTask& as_replicas(const Task& task) {
  return static_cast<const ReplicaTask&>(task);
}

}  // namespace spfw::detail
