#include <fmt/ranges.h>

#include <bit>

#include "engines/list.h"
#include "engines/lockstep/task.h"
#include "gpu/device_batch.h"
#include "gpu/modules.h"
#include "model/program_text.h"

namespace spfw::detail {
namespace {

std::string source_of(const Task& any) {
  const LockstepTask& task = as_lockstep(any);
  const auto input = [](int i) { return fmt::format("y[{}]", i); };
  const auto output = [](int k) { return fmt::format("out[{}] =", k); };
  const kernels::LockstepProblem& problem = task.problem;
  const auto offsets =
      std::bit_cast<std::array<int, sizeof problem.layout / sizeof(int)>>(problem.layout);
  // With more, registers would run out. The chain then works in local memory, by way of the caches.
  constexpr int kMostInRegisters = 128;
  return fmt::format(
      R"({}#include "engines/lockstep/kernels/chains.cuh"
#include "kernels/cuda/grid.h"
#include "kernels/cuda/sine.cuh"
using namespace spfw::kernels;
using Vector = double*;
struct Formula {{
static constexpr LockstepShape shape() {{ return {{{}, {}, {}, {{{}}}}}; }}
static SPFW_INLINE double value(Vector y, Vector out) {{
double f;
{}return f;
}}
static SPFW_INLINE void point(Vector y, Vector out) {}}};
extern "C" __global__ void __launch_bounds__(kBlockSize)
model_lockstep(const __grid_constant__ LockstepLaunch launch) {{ run_lockstep_chains<Formula>(launch); }}
)",
      problem.layout.total <= kMostInRegisters ? "#define SPFW_IN_REGISTERS\n" : "", problem.n,
      problem.coordinates, problem.entries, fmt::join(offsets, ", "),
      program_text(task.value, input, [&](int k) { return k == 0 ? "f =" : output(k - 1); }),
      program_text(task.point, input, output));
}

class LockstepBatch final : public DeviceBatch {
 public:
  LockstepBatch(const LockstepTask& task, const Module& module, Index capacity)
      : DeviceBatch(task, capacity),
        kernel_(module.kernel("model_lockstep")),
        launch_{task.problem, task.settings} {
    const std::size_t stride = (capacity + 3) / 4 * 4;  // So that a warp's reads begin on a sector.
    launch_.stride = static_cast<kernels::Size>(stride);
    launch_.kept = memory().allocate<double>(stride * task.problem.layout.lasting);
    keep_chains_in({launch_.kept, stride}, /*interleaved=*/true);
  }

 private:
  void enqueue(const Running& running, const Stint& stint) override {
    enqueue_singly(running, stint, launch_,
                   [&](const auto& launch) { launch_threads(kernel_, launch.running, launch); });
  }

  Kernel kernel_;
  kernels::LockstepLaunch launch_;
};

std::unique_ptr<Batch> make_batch(const Task& task, const Module* module, Index capacity) {
  return std::make_unique<LockstepBatch>(as_lockstep(task), *module, capacity);
}

}  // namespace

GpuPlan lockstep::plan_for_gpu(const Task& task) {
  return {static_cast<double>(sizeof(double) * task.lasting + sizeof(Chain)), 1, source_of,
          make_batch};
}

}  // namespace spfw::detail
