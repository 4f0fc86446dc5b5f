#include "compile/cuda_source.h"

#include <fmt/core.h>

#include <algorithm>

#include "model/program_text.h"

namespace spfw::detail {
namespace {

std::string position_text(const Positions& at) {
  std::string text = fmt::format("{}LL", at.offset());
  Index inner = at.size();
  for (const auto [extent, stride] : at.axes()) {
    inner /= extent;
    if (stride != 0) text += fmt::format(" + e / {}U % {}U * {}LL", inner, extent, stride);
  }
  return text;
}

std::string input_text(const Stage& stage, int k) {
  const Index inputs = std::ssize(stage.inputs);
  if (k > inputs) return fmt::format("launch.values[own + {} + e]", stage.output);
  if (k == inputs) {
    const std::optional<Index> length = stage.segments ? stage.segments->stride() : 1;
    return fmt::format("launch.adjoints[own + {} + {}]", stage.output,
                       length ? fmt::format("e / {}U", *length) : "launch.segment_of[e]");
  }
  const Positions& at = stage.inputs[k].at;
  return fmt::format(
      "launch.operands[{}].numbers[{}{}]", k, stage.inputs[k].data == nullptr ? "own + " : "",
      at.is_strided() ? position_text(at) : fmt::format("launch.operands[{}].offsets[e]", k));
}

std::string kernels_of(const Stage& stage, int number) {
  const auto kernel = [&](const char* name, const Program& program, const Namer& output) {
    return fmt::format(
        R"(extern "C" __global__ void __launch_bounds__(kBlockSize)
{}_{}(const __grid_constant__ StageLaunch launch) {{
const Word e = blockIdx.x * kBlockSize + threadIdx.x;
[[maybe_unused]] const Size own = blockIdx.y * launch.value_stride;
[[maybe_unused]] double* elements = launch.elements + blockIdx.y * launch.element_stride;
if (e < {}U) {}}}
)",
        name, number, stage.count,
        program_text(
            program, [&](int k) { return input_text(stage, k); }, output));
  };
  const bool is_term = stage.output < 0;
  const auto value = [&](int /*only*/) {
    return is_term || stage.segments ? "elements[e] ="
                                     : fmt::format("launch.values[own + {} + e] =", stage.output);
  };
  const auto slope = [&](int k) {
    const int varying = is_term ? k - 1 : k;
    return varying >= 0 && adds_in_place(stage, varying)
               ? fmt::format("launch.adjoints[own + {} + e] +=",
                             stage.inputs[stage.varying[varying]].at[0])
               : fmt::format("elements[{}LL + e] =", k * stage.count);
  };
  return kernel("value", stage.value, value) + kernel("slopes", stage.slopes, slope);
}

}  // namespace

std::vector<const Stage*> stages_of(const Function& function) {
  std::vector<const Stage*> stages;
  for (const Function::Step& step : function.steps) {
    if (const Stage* stage = std::get_if<Stage>(&step)) stages.push_back(stage);
  }
  for (const Stage& term : function.terms) stages.push_back(&term);
  return stages;
}

bool adds_in_place(const Stage& stage, std::size_t varying) {
  const Positions& at = stage.inputs[stage.varying[varying]].at;
  return at.stride() == 1 && std::ranges::count(stage.window_of, stage.window_of[varying]) == 1;
}

std::string cuda_source(const Function& function) {
  std::string source = R"(#include "compile/kernels/sums.cuh"
#include "kernels/cuda/sine.cuh"
using namespace spfw::kernels;
)";
  for (int number = 0; const Stage* stage : stages_of(function))
    source += kernels_of(*stage, number++);
  return source;
}

std::string why_not_cuda(const Function& function) {
  constexpr double kMostCode = 20'000;  // The compiler would take minutes.
  constexpr double kCodeOfStage = 50;
  if (std::ranges::any_of(function.steps, [](const Function::Step& step) {
        return std::holds_alternative<MatrixStep>(step);
      }))
    return "functions of a matrix have no GPU kernels";
  double code = 0;
  bool fits = true;
  for (const Stage* stage : stages_of(function)) {
    code += kCodeOfStage + compiled_size(stage->slopes);
    fits = fits && stage->count * (1 + std::ssize(stage->varying)) < kMaxValues;
  }
  return fits && code <= kMostCode ? "" : "the formula is too large for the GPU's kernels";
}

}  // namespace spfw::detail
