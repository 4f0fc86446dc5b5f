// An iteration cools a chain's replicas from random corners, and the chain takes what is best in
// them. On a CPU each thread has a chain.
#include "engines/replicas/cooling.h"
#include "engines/replicas/machine.h"
#include "system/loops.h"

namespace spfw::detail {
namespace {

using kernels::annealing::kReplicas;
using Search = kernels::ReplicaSearch<Loops>;

class ReplicaRunner final : public Runner {
 public:
  ReplicaRunner(const ReplicaTask& task, const Threads& threads, std::unique_ptr<Annealer> annealer)
      : task_(task),
        problem_(task.problem(kOnHost)),
        threads_(threads),
        annealer_(std::move(annealer)) {}

  [[nodiscard]] Index numbers_per_chain() const override { return task_.n; }

  void run(const Workload& workload, const Stint& stint) override {
    std::vector<Index> slots(workload.slots.begin(), workload.slots.end());
    const auto each_slot = [&](const StopSignal* stop, auto work) {
      threads_.for_each(std::ssize(slots), [&](Index k) {
        const Threads one(1);
        const Loops team(one, stop);
        std::optional<Search> search;
        const HostWorkspace memory(
            [&](auto& workspace) { search.emplace(team, problem_, workspace); });
        work(*search, workload.chains[slots[k]], workload.memory_of(slots[k]));
      });
    };
    if (stint.start)
      each_slot(nullptr, [](Search& search, Chain& chain, double* x) { search.place(chain, x); });
    for (Index k = stint.first; k < stint.last && !stint.stop.requested(); ++k) {
      std::erase_if(slots,
                    [&](Index slot) { return workload.chains[slot].state != kernels::kRunning; });
      if (slots.empty()) return;
      // Chains that take turns share the time that is left.
      const double turns = std::ceil(static_cast<double>(slots.size()) / threads_.count());
      const double seconds = stint.stop.remaining() / turns;
      const StopSignal finish_by = time_to_finish(stint.stop);
      const StopSignal clock;
      each_slot(&finish_by, [&](Search& search, Chain& chain, double* x) {
        const auto iteration = static_cast<kernels::Word>(k);
        Replicas replicas{keyed(task_.settings, chain, iteration),
                          AlignedFloats(task_.n * kReplicas), AlignedFloats(task_.n * kReplicas)};
        const auto sweep = [&](kernels::Word number, std::span<const float> temperatures,
                               bool is_last) {
          annealer_->sweep(replicas, number, temperatures[0], is_last);
        };
        const double sweeps =
            chain.k_sto > 0 ? cool(task_, {iteration, seconds, last_seconds_, 1, sweep}, stint.stop)
                            : 0;
        search.take_best({replicas.spins.data(), replicas.slopes.data(), kReplicas, sweeps}, chain,
                         x);
      });
      last_seconds_ = clock.elapsed() / turns;
    }
  }

 private:
  const ReplicaTask& task_;
  kernels::ReplicaSearchProblem problem_;
  const Threads& threads_;
  std::unique_ptr<Annealer> annealer_;
  double last_seconds_ = 0;  // That a chain's last iteration took.
};

}  // namespace

std::unique_ptr<Runner> make_replica_runner(const ReplicaTask& task, const Threads& threads,
                                            std::unique_ptr<Annealer> annealer) {
  return std::make_unique<ReplicaRunner>(task, threads, std::move(annealer));
}

kernels::Size workspace_bytes(const ReplicaTask& task) {
  const Threads one(1);
  const Loops team(one);
  const kernels::ReplicaSearchProblem problem = task.problem(kOnHost);
  kernels::Workspace measured;
  [[maybe_unused]] const Search search(team, problem, measured);
  return measured.bytes();
}

}  // namespace spfw::detail
