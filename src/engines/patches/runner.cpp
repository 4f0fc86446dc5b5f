// The search of kernels/chain.h, by a CPU's threads.
#include "compile/tape.h"
#include "cpu/worker_pool.h"
#include "engines/patches/kernels/chain.h"
#include "engines/patches/machine.h"

namespace spfw::detail {
namespace {

using Search = kernels::PatchSearch<Loops, Machine>;

class Worker {
 public:
  Worker(const PatchTask& task, const Threads& threads, const NewMachine& new_machine)
      : threads_(threads),
        team_(threads),
        machine_(new_machine(team_)),
        problem_(task.problem(kOnHost)),
        memory_([&](auto& workspace) {
          search_.emplace(team_, machine_.get(), problem_, task.settings, workspace);
        }) {}

  void run(Chain& chain, double* memory, const Stint& stint) {
    team_ = Loops(threads_, &stint.stop);
    search_->attach(chain, memory);
    if (stint.start) search_->place();
    for (Index k = stint.first;
         k < stint.last && chain.state == kernels::kRunning && !stint.stop.requested(); ++k)
      search_->iterate(static_cast<kernels::Word>(k));
  }

 private:
  const Threads& threads_;
  Loops team_;
  std::unique_ptr<Machine> machine_;
  kernels::PatchProblem problem_;
  std::optional<Search> search_;
  HostWorkspace memory_;
};

}  // namespace

double Machine::outer(const kernels::BySum& sums, kernels::BySum& gradient) const {
  thread_local std::vector<double> registers;
  registers.resize(outer_.registers);
  run_tape(outer_, registers.data(), [&](int s) { return sums.of[s]; });
  for (int s = 0; s + 1 < std::ssize(outer_.outputs); ++s)
    gradient.of[s] = registers[outer_.outputs[1 + s]];
  return registers[outer_.outputs[0]];
}

std::unique_ptr<Runner> make_patch_runner(const PatchTask& task, const Threads& threads,
                                          NewMachine new_machine) {
  return std::make_unique<WorkerPool<Worker>>(
      task, threads, task.advice.chains == 1,
      [&task, new_machine = std::move(new_machine)](const Threads& own) {
        return std::make_unique<Worker>(task, own, new_machine);
      });
}

kernels::Size workspace_bytes(const PatchTask& task) {
  const Threads one(1);
  const Loops team(one);
  const kernels::PatchProblem problem = task.problem(kOnHost);
  kernels::Workspace measured;
  [[maybe_unused]] const Search search(team, nullptr, problem, task.settings, measured);
  return measured.bytes();
}

}  // namespace spfw::detail
