#include "compile/stage.h"

#include <algorithm>

namespace spfw::detail {
namespace {

using Value = ProgramBuilder::Value;

bool is_polynomial(const Program& program) {
  return std::ranges::all_of(program.code,
                             [](const Instruction& step) { return step.op <= Op::kMultiply; });
}

// With one more for the end. Null if they are short.
std::shared_ptr<const std::vector<StridedRun>> runs_of(const Positions& at) {
  constexpr Index kLeastMeanRun = 24;
  std::vector<StridedRun> runs;
  for (Index first = 0, end = 0; first < at.size(); first = end) {
    if (std::ssize(runs) * kLeastMeanRun > at.size()) return nullptr;
    const Index stride = first + 1 < at.size() ? at[first + 1] - at[first] : 0;
    for (end = first + 1; end < at.size() && at[end] - at[end - 1] == stride;) ++end;
    runs.push_back({first, at[first] - at[0], stride});
  }
  runs.push_back({at.size(), 0, 0});
  return std::make_shared<const std::vector<StridedRun>>(std::move(runs));
}

// Inputs that differ by a constant, as the coordinates of a point do, share their list.
void list_offsets(Stage& stage) {
  constexpr Index kLeastRun = 8;
  std::vector<const StageInput*> listed;
  for (StageInput& access : stage.inputs) {
    const Positions& at = access.at;
    if (at.stride() || (at.is_strided() && at.axes().back().extent >= kLeastRun)) continue;
    const Positions from_first = at.shifted(-at[0]);
    const auto twin = std::ranges::find_if(listed, [&](const StageInput* each) {
      return each->at.shifted(-each->at[0]) == from_first;
    });
    access.runs = twin != listed.end() ? (*twin)->runs : runs_of(at);
    if (twin != listed.end()) {
      access.offsets = (*twin)->offsets;
      continue;
    }
    listed.push_back(&access);
    if (access.runs) continue;
    const Indices list = from_first.expanded();
    access.offsets = std::make_shared<const std::vector<int>>(list.begin(), list.end());
  }
}

// Returns the numbers in the windows' copies.
Index cut_into_parts(Stage& stage, Index count) {
  constexpr Index kAlignment = 64;
  stage.parts.clear();
  const Index segments = stage.segments ? stage.segments->size() - 1 : 1;
  const int windows = stage.varying.empty() ? 0 : std::ranges::max(stage.window_of) + 1;
  for (Index p = 0, first = 0, segment = 0; p < count; ++p) {
    StagePart part{
        first,
        p + 1 == count ? stage.count : stage.count * (p + 1) / count / kAlignment * kAlignment,
        segment, std::vector<Window>(windows, {kMaxValues, 0, -1})};
    if (segments > 1) {
      while (segment < segments && (*stage.segments)[segment] < part.end) ++segment;
      part.end = (*stage.segments)[segment];
    }
    if (part.end <= part.first) continue;
    for (std::size_t k = 0; k < stage.varying.size(); ++k) {
      const auto [least, most] = stage.inputs[stage.varying[k]].at.limits(part.first, part.end);
      Window& window = part.windows[stage.window_of[k]];
      window = {std::min(window.first, least), std::max(window.end, most + 1), -1};
    }
    first = stage.parts.emplace_back(std::move(part)).end;
  }
  // The first part to reach a value adds to it directly, unless an earlier one is in its way.
  Index copies = 0;
  for (int w = 0; w < windows; ++w) {
    Index taken = 0;
    for (StagePart& part : stage.parts) {
      Window& window = part.windows[w];
      if (window.first >= taken) {
        taken = window.end;
      } else {
        window.copy = std::exchange(copies, copies + window.end - window.first);
      }
    }
  }
  return copies;
}

// As many parts as the work is worth, but not so many that their copies cost as much as it does.
void divide(Stage& stage) {
  constexpr Index kWorkOfPart = 100'000;
  constexpr Index kMostParts = 64;
  const Index work = stage.count * (std::ssize(stage.slopes.code) + 4 * std::ssize(stage.inputs));
  Index count = 1;
  while (count < kMostParts && 2 * count * kWorkOfPart <= work) count *= 2;
  for (stage.copies = cut_into_parts(stage, count); count > 2 && 40 * stage.copies > work;) {
    count = std::max<Index>(2, count / 4);
    stage.copies = cut_into_parts(stage, count);
  }
}

bool add_curvatures(ProgramBuilder& builder, Stage& stage, std::vector<Value> partials,
                    Value adjoint) {
  constexpr double kMostWork = 2e7;  // Each input takes a pass over the program.
  const auto count = static_cast<int>(partials.size());
  if (static_cast<double>(count) * static_cast<double>(stage.slopes.code.size()) > kMostWork / 8)
    return false;
  std::vector<Value> variables;
  for (const int k : stage.varying) variables.push_back(builder.input(k));
  for (int i = 0; i < count; ++i) {
    if (builder.is_constant(partials[i])) continue;
    const std::vector<Value> row = builder.gradient(partials[i], std::span(variables).first(i + 1));
    for (int j = 0; j <= i; ++j) {
      if (row[j] == builder.constant(0)) continue;
      stage.pairs.emplace_back(i, j);
      partials.push_back(builder.apply(Op::kMultiply, adjoint, row[j]));
    }
    if (static_cast<double>(builder.size()) * count > kMostWork) return false;
  }
  stage.curvatures = builder.extract(partials);
  return true;
}

}  // namespace

std::optional<Stage> make_stage(ElementWriter&& writer, Value value, Index output,
                                std::optional<Positions> segments, bool with_curvatures) {
  ProgramBuilder& builder = writer.builder;
  Stage stage{.count = writer.count,
              .inputs = std::move(writer.inputs),
              .output = output,
              .segments = std::move(segments)};
  const int input_count = static_cast<int>(stage.inputs.size());
  std::vector<Value> variables;
  std::map<int, int> windows;
  for (int k = 0; k < input_count; ++k) {
    if (stage.inputs[k].data != nullptr || stage.inputs[k].is_mirrored) continue;
    stage.varying.push_back(k);
    stage.window_of.push_back(
        windows.emplace(stage.inputs[k].buffer, windows.size()).first->second);
    variables.push_back(builder.input(k));
  }
  stage.value = builder.extract(std::array{value});
  const bool is_term = output < 0;
  const bool is_doubled = std::ranges::any_of(stage.inputs, &StageInput::is_mirrored);
  const Value adjoint = is_term ? builder.constant(is_doubled ? 2 : 1) : builder.input(input_count);
  const std::vector<Value> partials = builder.gradient(value, variables);
  std::vector<Value> slopes(is_term ? 1 : 0, value);
  const bool may_be_nan = !is_polynomial(stage.value);
  for (const Value partial : partials) {
    // As 0 / 0 at the tip of a norm, NaN stands for a slope of 0.
    const Value slope = builder.apply(Op::kMultiply, adjoint, partial);
    slopes.push_back(may_be_nan
                         ? builder.apply(Op::kGate, builder.apply(Op::kEqual, slope, slope), slope)
                         : slope);
  }
  const bool is_stored = !is_term && !stage.segments && !builder.is_leaf(value);
  stage.slopes =
      is_stored ? builder.given(value, input_count + 1).extract(slopes) : builder.extract(slopes);
  if (with_curvatures && !add_curvatures(builder, stage, partials, adjoint)) return std::nullopt;
  list_offsets(stage);
  stage.is_sparse_product =
      stage.segments && stage.value.code.size() == 3 && stage.value.code[2].op == Op::kMultiply &&
      input_count == 2 && variables.size() == 1 && stage.inputs[stage.varying[0]].offsets &&
      stage.inputs[1 - stage.varying[0]].at.stride() == 1 && stage.segments->size() > 2;
  divide(stage);
  return stage;
}

}  // namespace spfw::detail
