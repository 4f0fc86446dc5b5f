// The formula fills the device, and so do the steps of its descent unless rows are priced. The
// chains take turns, and their moves are made on the host.
#include "compile/cuda_source.h"
#include "engines/hopping/task.h"
#include "engines/list.h"
#include "gpu/quasi_newton.h"

namespace spfw::detail::hopping {
namespace {

const Function& function_of(const Task& task) {
  return *static_cast<const HoppingTask&>(task).form->function;
}

std::string source_of(const Task& task) { return cuda_source(function_of(task)); }

std::unique_ptr<Batch> make_batch(const Task& any, const Module* module, Index capacity) {
  const auto& task = static_cast<const HoppingTask&>(any);
  const Formulation& form = *task.form;
  auto evaluator = make_gpu_evaluator(*form.function, *module);
  std::unique_ptr<RemoteSteps> steps;
  if (form.descending == Descending::kQuasiNewton && form.priced_rows.empty() &&
      (!form.curved_set || form.curved_set->balls)) {
    steps = make_gpu_steps(*evaluator, form.problem.region, form.projected_rows,
                           form.curved_set ? *form.curved_set->balls : Balls(),
                           static_cast<int>(task.history));
  }
  return make_host_batch(task, make_runner(task, {std::move(evaluator), std::move(steps)}),
                         capacity, 1);
}

}  // namespace

GpuPlan plan_for_gpu(const Task& task) {
  constexpr double kWorkOfThread = 50;
  const Function& function = function_of(task);
  return {2.0 * sizeof(double) * static_cast<double>(function.value_count),
          1 + static_cast<Index>(function.work / kWorkOfThread), source_of, make_batch,
          /*chains_take_turns=*/true};
}

}  // namespace spfw::detail::hopping
