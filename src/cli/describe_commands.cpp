// The commands that only describe: list, info and check.
#include <fmt/format.h>

#include <algorithm>

#include "api/access.h"
#include "cli/commands.h"
#include "engines/list.h"
#include "problems/builtin.h"
#include "run/backends.h"
#include "run/defined_variables.h"
#include "solver/claims.h"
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
      fmt::print("{:<10} {}\n", to_string(device), detail::open_backend({device})->hardware());
    } catch (const DeviceError& error) {
      fmt::print("{:<10} none ({})\n", to_string(device), error.what());
    }
  }
  fmt::print("{:<10} {} available\n", "memory", detail::format_bytes(detail::available_memory()));
  return kSuccess;
}

int run_check(const Arguments& arguments) {
  const Problem problem = load_problem(arguments);
  const Options options = read_options(arguments);
  detail::check_options(options);
  const detail::Model& model = detail::Access::model(problem);
  const auto print_row = [](std::string_view label, const auto& text) {
    fmt::print("{:<12} {}\n", label, text);
  };
  for (const std::string& note : model.notes) fmt::print(stderr, "spfw: warning: {}\n", note);
  print_row("variables", model.n);
  std::size_t nonlinear = 0;
  for (const detail::NonlinearRows& group : model.nonlinear) nonlinear += group.rows.size();
  print_row("constraints",
            fmt::format("{}, with {} coefficients{}", model.rows.count() - nonlinear,
                        model.rows.matrix.values.size(),
                        nonlinear > 0 ? fmt::format("; and {} nonlinear", nonlinear) : ""));
  print_row("sense", model.maximize ? "maximize" : "minimize");
  const detail::StopSignal never;
  try {
    std::vector<std::string> warnings;
    const detail::DefinedVariables defined(model, options);
    detail::Preparation preparation(defined.model(), options, detail::all_engines(), warnings,
                                    never);
    const auto task = preparation.first().task;
    print_row("objective", task->describe_objective());
    if (preparation.engine().claim == nullptr) {
      print_row("presolved",
                fmt::format("{} rows left, {} variables with no bound on a side", task->row_count,
                            task->box ? std::ranges::count(task->box->open, 1) : 0));
    }
    print_row("oracle", task->describe_oracle());
    print_row("engine", fmt::format("{}: {}", task->engine, preparation.engine().takes));
  } catch (const detail::NoPoint& failure) {
    Result result{.status = failure.status, .message = failure.what()};
    detail::Claims(model, options, never).check(result);
    fmt::print(stderr, "spfw: {}\n", result.message);
    if (result.x.empty()) return kNoPoint;
  }
  return kSuccess;
}

}  // namespace spfw::cli
