#include "gpu/source.h"

#include <fmt/core.h>

#include <array>
#include <map>

#include "model/program_text.h"

namespace spfw::detail {

namespace {

std::string model_form(const StreamedPrograms& programs, int columns, bool single) {
  const char* member = single ? ".value" : "";
  const auto terms = [&](int order) {
    constexpr std::array kParts = {"value", "slope", "curvature"};
    return program_text(
        programs.terms.at(order),
        [&](int i) { return (i == 0 ? "x" : fmt::format("data[{}]", i - 1)) + member; },
        [&](int k) {
          return fmt::format("out.{}[{}] =", kParts.at(k / programs.sums), k % programs.sums);
        },
        single);
  };
  const auto sum = [](int j) { return fmt::format("sums[{}]", j); };
  return fmt::format(
      R"(struct ModelForm : FixedShape<{}, {}> {{
SPFW_INLINE explicit ModelForm(const StreamedProblem&) {{}}
template <int kOrder>
SPFW_INLINE void terms(const Work* data, Work x, Terms<Work, kSums>& out) const {{
if constexpr (kOrder == 0) {}if constexpr (kOrder == 1) {}if constexpr (kOrder == 2) {}}}
SPFW_INLINE double outer(const double* sums) const {}
SPFW_INLINE void outer_gradient(const double* sums, double* weights) const {}}};
)",
      programs.sums, columns, terms(0), terms(1), terms(2),
      program_text(programs.outer, sum, [](int) { return "return"; }),
      program_text(programs.outer_gradient, sum,
                   [](int j) { return fmt::format("weights[{}] =", j); }));
}

std::string compiled_form(CompiledForm form) {
  const char* name = form == CompiledForm::kCosineMixture ? "CosineMixture"
                     : form == CompiledForm::kSalomon     ? "Salomon"
                                                          : "Ackley";
  return fmt::format("using ModelForm = {};\n", name);
}

}  // namespace

std::string streamed_source(const Task& task, bool tiled) {
  const auto& code = task.objective.code;
  const auto* programs = std::get_if<StreamedPrograms>(&code);
  const int columns = static_cast<int>(task.objective.columns.size());
  return fmt::format(R"(#include "kernels/cuda/{}_chains.cuh"
#include "kernels/cuda/sine.cuh"
#include "kernels/streamed/compiled_forms.h"
using namespace spfw::kernels;
using Work = {};
{}SPFW_DEFINE_{}(model, ModelForm, Work)
)",
                     tiled ? "tiled" : "thread", task.single ? "Single" : "double",
                     programs != nullptr ? model_form(*programs, columns, task.single)
                                         : compiled_form(std::get<CompiledForm>(code)),
                     tiled ? "TILED_KERNELS" : "THREAD_KERNEL");
}

std::string general_source(const Task& task, int team_size) {
  const StagedObjective& objective = *task.general->objective;
  // Stages of one pattern share their code.
  std::map<std::string, std::string> labels_of;
  for (std::size_t s = 0; s < objective.stages.size(); ++s) {
    const int inputs = objective.stages[s].inputs;
    const auto input = [&](int k) {
      return k < inputs ? fmt::format("read({})", k) : fmt::format("data[{} * count]", k - inputs);
    };
    const auto output = [](int k) {
      return k == 0 ? "value =" : fmt::format("partials[{} * count] =", k - 1);
    };
    const bool single = task.single && has_many_terms(objective.stages[s]);
    const StagePrograms& programs = objective.programs[s];
    labels_of[fmt::format("if constexpr (kWithPartials) {}else {}",
                          program_text(programs.with_partials, input, output, single),
                          program_text(programs.value, input, output, single))] +=
        fmt::format("case {}:\n", s);
  }
  std::string cases;
  for (const auto& [code, labels] : labels_of) cases += labels + code + "break;\n";
  return fmt::format(
      R"(#include "kernels/cuda/general_chains.cuh"
#include "kernels/cuda/sine.cuh"
using namespace spfw::kernels;
struct Programs {{
template <bool kWithPartials, class Read>
static SPFW_INLINE double element(int stage, Read read, const double* data, double* partials, int count) {{
double value = 0;
switch (stage) {{
{}}}
return value;
}}
}};
extern "C" __global__ void __launch_bounds__(kBlockSize, 8)
model_chains(const __grid_constant__ GeneralLaunch launch) {{
run_general_chains<{}, Programs, {}, static_cast<Perturbation>({})>(launch);
}}
)",
      cases, team_size == 1 ? "Solo" : fmt::format("Crew<{}>", team_size),
      task.general->oracle == GeneralTask::Oracle::kClosedForm,
      static_cast<int>(task.settings.perturbation));
}

}  // namespace spfw::detail
