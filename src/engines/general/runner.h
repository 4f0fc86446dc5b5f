// Chains of the general form on the host: a thread takes each.
#pragma once

#include "engines/general/host_stages.h"
#include "engines/general/kernels/steps.h"
#include "engines/general/task.h"
#include "engines/list.h"
#include "kernels/sets/polytope.h"
#include "kernels/sets/projected_set.h"
#include "kernels/sets/tableau.h"
#include "presolve/sparse_basis.h"

namespace spfw::detail {

struct HostTeam : kernels::Solo {
  const StopSignal* stop;
  [[nodiscard]] bool stopped() const { return stop->requested(); }
};

template <class Kernel>
class GeneralRunner final : public Runner {
 public:
  GeneralRunner(const Task& task, const Threads& threads)
      : task_(as_general(task)),
        single_(task.single),
        settings_(task.settings),
        problem_(task_.host_problem()),
        threads_(threads),
        kernels_(kernels_of<Kernel>(*task_.objective)) {}

  [[nodiscard]] Index numbers_per_chain() const override { return problem_.layout.total; }

  void run(const Workload& workload, const Stint& stint) override {
    threads_.for_each(std::ssize(workload.slots), [&](Index k) {
      const Index slot = workload.slots[k];
      run_chain(Stages(*task_.objective, kernels_, single_, threads_), workload.chains[slot],
                workload.memory_of(slot), stint);
    });
  }

 private:
  using Stages = HostStages<Kernel>;

  void run_chain(const Stages& stages, Chain& stored, double* numbers, const Stint& stint) const {
    const kernels::ChainMemory memory{numbers, problem_.layout};
    Chain chain = stored;  // Neighbours share cache lines.
    const HostTeam team{{}, &stint.stop};
    kernels::Objective<HostTeam, Stages> objective(team, problem_, stages, memory);
    const auto run_on = [&](auto set, auto before_iteration) {
      kernels::GeneralSteps steps(team, problem_, settings_, objective, set, memory, chain);
      run_stint(steps, settings_, stint, [&] {
        before_iteration();
        return chain.state == kernels::kRunning;
      });
    };
    if (task_.oracle == GeneralTask::Oracle::kClosedForm) {
      run_on(kernels::ProjectedSet(team, problem_, memory.of_set()), [] {});
    } else if (task_.oracle == GeneralTask::Oracle::kTableau) {
      kernels::Tableau tableau(team, problem_, memory.of_set());
      run_on(kernels::Polytope(team, problem_, tableau, memory.of_set()), [] {});
    } else {
      SparseBasis basis(task_.set.region, task_.set.columns, task_.set.basis, stint.stop);
      // Each iteration factorises afresh, so that the length of a stint cannot change a bit.
      const auto attach = [&] { basis.attach(memory.basis()); };
      attach();
      run_on(kernels::Polytope(team, problem_, basis, memory.of_set()), attach);
    }
    stored = chain;
  }

  const GeneralTask& task_;
  bool single_;
  kernels::Settings settings_;
  kernels::GeneralProblem problem_;
  const Threads& threads_;
  std::vector<Kernel> kernels_;
};

}  // namespace spfw::detail
