#include "gpu/source.h"

#include <fmt/core.h>

#include <bit>
#include <functional>

namespace spfw::detail {
namespace {

using Namer = std::function<std::string(int)>;

std::string literal(double number) {
  if (std::isfinite(number)) return fmt::format("({:.17e})", number);
  return fmt::format("__longlong_as_double({}LL)", std::bit_cast<std::int64_t>(number));
}

std::string expression(const Instruction& step, const Namer& input) {
  switch (step.op) {
    case Op::kInput: return input(step.a);
    case Op::kConstant: return literal(step.constant);
    case Op::kScale: return fmt::format("r{} * {}", step.a, literal(step.constant));
    case Op::kOffset: return fmt::format("r{} + {}", step.a, literal(step.constant));
    case Op::kAdd: return fmt::format("r{} + r{}", step.a, step.b);
    case Op::kSubtract: return fmt::format("r{} - r{}", step.a, step.b);
    case Op::kMultiply: return fmt::format("r{} * r{}", step.a, step.b);
    case Op::kDivide: return fmt::format("r{} / r{}", step.a, step.b);
    case Op::kPower: return fmt::format("::pow(r{}, r{})", step.a, step.b);
    case Op::kNegate: return fmt::format("-r{}", step.a);
    case Op::kSign: return fmt::format("r{0} > 0 ? 1.0 : r{0} < 0 ? -1.0 : 0.0", step.a);
    case Op::kAbs: return fmt::format("::fabs(r{})", step.a);
    default: return fmt::format("::{}(r{})", function_name(step.op), step.a);
  }
}

std::string block(const Program& program, const Namer& input, const Namer& output) {
  std::string text = "{\n";
  for (int r = 0; r < program.registers; ++r) text += fmt::format("double r{};\n", r);
  for (const Instruction& step : program.code) {
    text += fmt::format("r{} = {};\n", step.target, expression(step, input));
  }
  for (int k = 0; k < std::ssize(program.outputs); ++k) {
    text += fmt::format("{} r{};\n", output(k), program.outputs[k]);
  }
  return text + "}\n";
}

}  // namespace

std::string streamed_source(const StreamedPrograms& programs, int columns, bool tiled) {
  const auto terms = [&](int order) {
    constexpr std::array kParts = {"value", "slope", "curvature"};
    return block(
        programs.terms.at(order),
        [](int i) { return i == 0 ? "x" : fmt::format("data[{}]", i - 1); },
        [&](int k) {
          return fmt::format("out.{}[{}] =", kParts.at(k / programs.sums), k % programs.sums);
        });
  };
  const auto sum = [](int j) { return fmt::format("sums[{}]", j); };
  return fmt::format(
      R"(#include "kernels/cuda/{}_chains.cuh"
#include "kernels/streamed/compiled_forms.h"
using namespace spfw::kernels;
struct ModelForm : FixedShape<{}, {}> {{
SPFW_INLINE explicit ModelForm(const StreamedProblem&) {{}}
template <int kOrder>
SPFW_INLINE void terms(const double* data, double x, Terms<double, kSums>& out) const {{
if constexpr (kOrder == 0) {}if constexpr (kOrder == 1) {}if constexpr (kOrder == 2) {}}}
SPFW_INLINE double outer(const double* sums) const {}
SPFW_INLINE void outer_gradient(const double* sums, double* weights) const {}}};
SPFW_DEFINE_{}(model, ModelForm)
)",
      tiled ? "tiled" : "thread", programs.sums, columns, terms(0), terms(1), terms(2),
      block(programs.outer, sum, [](int) { return "return"; }),
      block(programs.outer_gradient, sum, [](int j) { return fmt::format("weights[{}] =", j); }),
      tiled ? "TILED_KERNELS" : "THREAD_KERNEL");
}

}  // namespace spfw::detail
