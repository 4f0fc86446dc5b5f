// Chains that stay on a GPU, each with a wide team: kernels/device_search.cuh.
#include <fmt/core.h>

#include "engines/list.h"
#include "engines/patches/kernels/launch.h"
#include "engines/patches/machine.h"
#include "gpu/device_batch.h"
#include "gpu/modules.h"
#include "gpu/teams.h"
#include "model/program_text.h"

namespace spfw::detail {
namespace {

using kernels::patching::kMaxInputs;

std::string source_of(const Task& any) {
  const PatchTask& task = as_patches(any);
  const auto text_of = [](const Program& program, bool single) {
    const auto input = [=](int k) {
      return (k == kSmoothingInput ? "smoothing"
              : k < kMaxInputs     ? fmt::format("read({})", k)
                                   : fmt::format("datum({})", k - kMaxInputs)) +
             (single ? ".value" : "");
    };
    return program_text(
        program, input, [](int k) { return fmt::format("out[{}] =", k); }, single);
  };
  // Groups of one formula share their code.
  std::map<std::string, std::string> labels_of;
  for (int group = 0; const TermPrograms& programs : task.graph->terms.programs) {
    labels_of[fmt::format(
        "if constexpr (kProgram == TermProgram::kKink) {}"
        "else if constexpr (kIsSingle<V>) {}else {}",
        text_of(programs.kink, task.single),
        task.single ? text_of(programs.with_partials, true) : "{}",
        text_of(programs.with_partials, false))] += fmt::format("case {}:\n", group++);
  }
  std::string cases;
  for (const auto& [code, labels] : labels_of) cases += labels + code + "break;\n";
  const std::string outer = program_text(
      task.graph->terms.outer, [](int s) { return fmt::format("sums.of[{}]", s); },
      [](int k) { return k == 0 ? "value =" : fmt::format("gradient.of[{}] =", k - 1); });
  const int widest =
      std::ranges::max(task.graph->terms.groups, {}, &kernels::TermGroup::inputs).inputs;
  return fmt::format("#define SPFW_TERM_INPUTS {}\n#define SPFW_SUMS {}\n", widest,
                     task.graph->terms.sum_count) +
         fmt::format(R"(#include "engines/patches/kernels/device_search.cuh"
#include "kernels/cuda/sine.cuh"
using namespace spfw::kernels;
struct Terms {{
using Real = {};
template <TermProgram kProgram, class V, class Read, class Datum>
static SPFW_INLINE void run(int group, V smoothing, Read read, Datum datum, V* out) {{
switch (group) {{
{}}}
}}
static SPFW_CALL double outer(const BySum& sums, BySum& gradient) {{
double value;
{}return value;
}}
}};
constexpr int kWarps = kWarpsOfPatchBlock<Terms::Real>;
extern "C" __global__ void __launch_bounds__(kWarps * kWarpSize, kPatchWarpsOfMultiprocessor / kWarps)
model_search(const __grid_constant__ PatchLaunch launch) {{ search_patches<Terms>(launch); }}
)",
                     task.single ? "Single" : "double", cases, outer);
}

// A sweep has a warp for one variable in so many.
Index threads_of_chain(const Task& task) {
  return task.n * kernels::kWarpSize / kernels::patching::kInterleaved;
}

// The search's workspace, and a copy of x in single precision.
kernels::Size bytes_of_team(const PatchTask& task) {
  kernels::Workspace more;
  more.take<kernels::Single>(task.n);
  return workspace_bytes(task) + more.bytes();
}

class PatchBatch final : public DeviceBatch {
 public:
  PatchBatch(const PatchTask& task, const Module& module, Index capacity)
      : DeviceBatch(task, capacity),
        teams_(module.kernel("model_search"), capacity, threads_of_chain(task)) {
    launch_.problem =
        task.problem([&](const auto& vector) { return memory().copy_of(std::span(vector)); });
    launch_.settings = task.settings;
    launch_.lasting = task.lasting;
    launch_.workspace_bytes = bytes_of_team(task);
    const std::vector<double>& data = task.graph->terms.data;
    if (task.single)
      launch_.single_data =
          memory().copy_of<kernels::Single>(std::vector<kernels::Single>(data.begin(), data.end()));
    launch_.memories = memory().allocate<double>(capacity * launch_.lasting);
    launch_.workspaces = memory().allocate<char>(capacity * launch_.workspace_bytes);
    keep_chains_in({launch_.memories, static_cast<std::size_t>(task.lasting)},
                   /*interleaved=*/false);
  }

 private:
  void enqueue(const Running& running, const Stint& stint) override {
    enqueue_singly(running, stint, launch_, [&](const kernels::PatchLaunch& launch) {
      teams_.run(static_cast<int>(launch.running), launch, stint.stop);
    });
  }

  Teams teams_;
  kernels::PatchLaunch launch_{};
};

std::unique_ptr<Batch> make_batch(const Task& task, const Module* module, Index capacity) {
  return std::make_unique<PatchBatch>(as_patches(task), *module, capacity);
}

}  // namespace

GpuPlan patches::plan_for_gpu(const Task& task) {
  const auto bytes = sizeof(double) * task.lasting + bytes_of_team(as_patches(task));
  return {static_cast<double>(bytes), threads_of_chain(task), source_of, make_batch};
}

}  // namespace spfw::detail
