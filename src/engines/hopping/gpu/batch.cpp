// The formula runs on the device, and so do the steps of its descent unless rows are priced. Each
// launch serves a cohort of chains, whose moves are made on the host.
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
  const auto device = std::make_shared<OnDevice>(task);
  const std::shared_ptr function = make_gpu_function(*form.function, *module, device->cohort);
  device->function = function;
  std::vector<std::unique_ptr<RemoteSteps>> steps(task.gpu_cohort);
  if (form.descending == Descending::kQuasiNewton && form.priced_rows.empty() &&
      (!form.curved_set || form.curved_set->balls)) {
    steps = make_gpu_steps(*function, device->cohort, form.problem.region, form.projected_rows,
                           form.curved_set ? *form.curved_set->balls : Balls(),
                           static_cast<int>(task.history));
  }
  for (int slot = 0; slot < task.gpu_cohort; ++slot)
    device->slots.push_back({function->evaluator_in(slot), std::move(steps[slot])});
  return make_host_batch(task, make_runner(task, device), capacity, 1);
}

}  // namespace

GpuPlan plan_for_gpu(const Task& task) {
  constexpr double kWorkOfThread = 50;
  const Function& function = function_of(task);
  return {2.0 * sizeof(double) * static_cast<double>(function.value_count),
          1 + static_cast<Index>(function.work / kWorkOfThread), source_of, make_batch,
          static_cast<const HoppingTask&>(task).gpu_cohort};
}

}  // namespace spfw::detail::hopping
