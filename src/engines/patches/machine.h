// The Machine of kernels/problem.h on a CPU, which each instruction set supplies.
#pragma once

#include "cpu/runner.h"
#include "engines/patches/wide_terms.h"

namespace spfw::detail {

class Machine {
 public:
  Machine(const PatchTask& task, const Loops& team, NewEvaluator* new_evaluator)
      : outer_(task.graph->terms.outer) {
    if (task.wide) wide.emplace(task, team, new_evaluator);
  }
  virtual ~Machine() = default;

  virtual void evaluate(const kernels::TermPass& pass) = 0;
  // Once its team is stopped, patches may propose nothing.
  virtual void propose(const kernels::Sweep& sweep) = 0;
  double outer(const kernels::BySum& sums, kernels::BySum& gradient) const;
  kernels::WideSlopes linearise(const kernels::Sweep& sweep, bool is_first) {
    return wide ? wide->linearise(sweep, is_first) : kernels::WideSlopes();
  }
  void update_drift() {
    if (wide) wide->update_drift();
  }

  std::optional<WideTerms> wide;

 private:
  const Program& outer_;
};

// For one chain at a time. The team outlives it.
using NewMachine = std::function<std::unique_ptr<Machine>(const Loops& team)>;

std::unique_ptr<Runner> make_patch_runner(const PatchTask& task, const Threads& threads,
                                          NewMachine new_machine);

// The size of the workspace of a chain under way, on any device.
kernels::Size workspace_bytes(const PatchTask& task);

}  // namespace spfw::detail
