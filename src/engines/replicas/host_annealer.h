// Compiled once for each instruction set; its loops over the replicas vectorise.
#pragma once

#include <algorithm>

#include "engines/replicas/machine.h"
#include "system/loops.h"

namespace spfw::detail {

class HostAnnealer final : public Annealer {
 public:
  explicit HostAnnealer(const ReplicaTask& task)
      : model_(*task.spins), problem_(task.problem(kOnHost).spins) {}

  void sweep(Replicas& replicas, kernels::Word number, float temperature, bool is_last) override {
    constexpr int kBlock = kernels::annealing::kDenseBlock;
    const kernels::ReplicaProblem problem = problem_;
    const kernels::ReplicaChain chain = replicas.chain;
    float products[kBlock][kLanes];
    kernels::ReplicaSweep sweep{number, temperature, kLanes, replicas.spins.data(),
                                is_last ? replicas.slopes.data() : nullptr};
    for (; sweep.first < problem.n; sweep.first += kBlock) {
      const int count = std::min(kBlock, problem.n - sweep.first);
      for (int k = 0; k < count && !model_.dense.empty() && number > 0; k += 2) {
        multiply(sweep.first + k, sweep.first + std::min(k + 1, count - 1), sweep.spins,
                 products + k);
        sweep.products = products[0];
      }
      for (int i = sweep.first; i < sweep.first + count; ++i)
        kernels::update_variable<kLanes>(problem, sweep, chain, i, 0);
    }
  }

 private:
  static constexpr int kLanes = kernels::annealing::kReplicas;

  // Two rows share each read of the spins.
  SPFW_CALL void multiply(Index row, Index other_row, const float* spins,
                          float (*out)[kLanes]) const {
    const Index n = problem_.n;
    float first[kLanes] = {};
    float second[kLanes] = {};
    for (Index j = 0; j < n; ++j, spins += kLanes) {
      const float a = model_.dense[row * n + j];
      const float b = model_.dense[other_row * n + j];
      kernels::for_lanes<kLanes>([&](int r) {
        first[r] += a * spins[r];
        second[r] += b * spins[r];
      });
    }
    std::ranges::copy(first, out[0]);
    std::ranges::copy(second, out[1]);
  }

  const SpinModel& model_;
  kernels::ReplicaProblem problem_;
};

}  // namespace spfw::detail
