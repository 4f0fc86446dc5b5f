// Chains of the lock-step form on the host, as many at a time as V has lanes.
#pragma once

#include "compile/kernel.h"
#include "engines/list.h"
#include "engines/lockstep/kernels/walker.h"
#include "engines/lockstep/task.h"
#include "kernels/fields.h"

namespace spfw::detail {

template <class V, class Kernel>
class LockstepRunner final : public Runner {
 public:
  LockstepRunner(const Task& task, const Threads& threads)
      : task_(as_lockstep(task)),
        threads_(threads),
        value_(task_.value, true),
        point_(task_.point, true) {}

  [[nodiscard]] Index numbers_per_chain() const override { return task_.lasting; }

  // A share of the chains stays in cache for the stint, and closes ranks after each iteration.
  void run(const Workload& workload, const Stint& stint) override {
    constexpr Index kShare = 256;
    const Index count = std::ssize(workload.slots);
    threads_.for_each((count + kShare - 1) / kShare, [&](Index share) {
      const auto own =
          workload.slots.subspan(share * kShare, std::min(kShare, count - share * kShare));
      std::vector<Index> slots(own.begin(), own.end());
      Group group(*this);
      const auto run_all = [&](std::optional<Index> iteration) {
        for (std::size_t first = 0; first < slots.size(); first += kLanes) {
          group.run(workload,
                    std::span(slots).subspan(first, std::min(kLanes, slots.size() - first)),
                    iteration);
        }
        std::erase_if(slots,
                      [&](Index slot) { return workload.chains[slot].state != kernels::kRunning; });
      };
      if (stint.start) run_all({});
      for (Index k = stint.first; k < stint.last && !stint.stop.requested(); ++k) run_all(k);
    });
  }

 private:
  static constexpr std::size_t kLanes = kernels::kFields<double, V>;
  using Vector = V*;

  class Group {
   public:
    explicit Group(const LockstepRunner& runner)
        : runner_(runner), task_(runner.task_), cells_(task_.problem.layout.total) {}

    // With no iteration, places the chains. Spare lanes repeat the last.
    __attribute__((flatten)) SPFW_CALL void run(const Workload& workload,
                                                std::span<const Index> slots,
                                                std::optional<Index> iteration) {
      const Index lasting = task_.lasting;
      double* numbers = kernels::fields<double>(cells_[0]);
      V index, a_hat, moves;
      for (std::size_t lane = 0; lane < kLanes; ++lane) {
        const Index slot = slots[std::min(lane, slots.size() - 1)];
        kernels::fields<double>(index)[lane] = workload.chains[slot].index;
        kernels::fields<double>(a_hat)[lane] = workload.chains[slot].a_hat;
        kernels::fields<double>(moves)[lane] = workload.chains[slot].k_sto;
        const double* kept = workload.memory_of(slot);
        for (Index i = 0; iteration && i < lasting; ++i) numbers[i * kLanes + lane] = kept[i];
      }
      kernels::Walker<V, Group> walker(task_.problem, task_.problem, task_.settings, *this,
                                       cells_.data(), index, a_hat);
      iteration ? walker.iterate(static_cast<kernels::Word>(*iteration), moves) : walker.place();
      for (std::size_t lane = 0; lane < slots.size(); ++lane) {
        double* kept = workload.memory_of(slots[lane]);
        for (Index i = 0; i < lasting; ++i) kept[i] = numbers[i * kLanes + lane];
        take_stock(task_.settings, task_.problem.layout, !iteration, kept,
                   workload.chains[slots[lane]]);
      }
    }

    V value(Vector y, Vector slopes) {
      V found;
      evaluate(runner_.value_, y, &found, slopes, task_.problem.coordinates);
      return found;
    }
    void point(Vector y, Vector x) { evaluate(runner_.point_, y, x, x + 1, task_.problem.n - 1); }

   private:
    SPFW_CALL void evaluate(const Kernel& kernel, Vector y, Vector first, Vector rest,
                            int count) const {
      const double* inputs[kernels::lockstep::kMaxCoordinates];
      double* outputs[1 + kernels::lockstep::kMaxVariables];
      for (int j = 0; j < task_.problem.coordinates; ++j) inputs[j] = kernels::fields<double>(y[j]);
      for (int k = 0; k <= count; ++k)
        outputs[k] = kernels::fields<double>(k == 0 ? *first : rest[k - 1]);
      kernel.run(inputs, outputs, kLanes);
    }

    const LockstepRunner& runner_;
    const LockstepTask& task_;
    std::vector<V> cells_;
  };

  const LockstepTask& task_;
  const Threads& threads_;
  Kernel value_, point_;
};

}  // namespace spfw::detail
