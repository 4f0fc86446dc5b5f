// The commands that only describe: list, info and check.
#include <fmt/format.h>

#include "cli/commands.h"
#include "cpu/host_backend.h"
#include "problems/builtin.h"
#include "solver/prepare.h"
#include "system/memory.h"

namespace spfw::cli {

int run_list(const Arguments& /*arguments*/) {
  fmt::print("{:<15} {:>4}  {}\n", "name", "n", "problem");
  for (const auto& [name, size, description] : detail::list_builtins()) {
    fmt::print("{:<15} {:>4}  {}\n", name, size, description);
  }
  return kSuccess;
}

int run_info(const Arguments& /*arguments*/) {
  fmt::print("{:<10} {}\n", "version", SPFW_VERSION);
  for (const Device device : {Device::kReference, Device::kCpu, Device::kGpu}) {
    try {
      fmt::print("{:<10} {}\n", to_string(device), detail::open_backend(device, {})->hardware());
    } catch (const DeviceError& error) {
      fmt::print("{:<10} none ({})\n", to_string(device), error.what());
    }
  }
  fmt::print("{:<10} {} available\n", "memory", detail::format_bytes(detail::available_memory()));
  return kSuccess;
}

int run_check(const Arguments& arguments) {
  const Problem problem = load_problem(arguments);
  std::vector<std::string> warnings;
  const auto prepared = detail::prepare(detail::Access::model(problem), {}, warnings);
  fmt::print("{:<11} {}\n", "variables", problem.size());
  fmt::print("{:<11} {}\n", "objective",
             prepared.task.objective.separable ? "separable" : "a function of separable sums");
  return kSuccess;
}

}  // namespace spfw::cli
