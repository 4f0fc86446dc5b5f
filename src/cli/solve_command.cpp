#include <filesystem>

#include "cli/commands.h"
#include "cli/interrupt.h"
#include "cli/print_result.h"
#include "cli/progress_line.h"
#include "formats/point_file.h"
#include "solver/plan.h"

namespace spfw::cli {
namespace {

using detail::OutputFile;

// No output may replace another, or the model. --solution may replace --x0, to carry a run on.
void refuse_clashing_paths(const Arguments& arguments) {
  std::map<std::filesystem::path, std::string> uses;
  for (const std::string name : {"PROBLEM", "DATA", "--solution", "--x0", "--trace"}) {
    const auto path = arguments.text(name);
    if (!path || path->starts_with("/dev/")) continue;
    std::error_code ignored;
    if (name == "PROBLEM" && !std::filesystem::exists(*path, ignored)) continue;
    const auto [use, is_new] = uses.emplace(
        std::filesystem::weakly_canonical(std::filesystem::absolute(*path, ignored), ignored),
        name);
    if (!is_new && name != "--x0") {
      detail::refuse("{} would overwrite {}, which is also {}", name, *path, use->second);
    }
  }
}

std::unique_ptr<OutputFile> open_output(const Arguments& arguments, const std::string& name) {
  const auto path = arguments.text(name);
  return path ? std::make_unique<OutputFile>(*path) : nullptr;
}

Result solve_with_progress(const Problem& problem, Options options, OutputFile* trace) {
  ProgressLine line;
  if (trace != nullptr) trace->write("seconds,wave,iteration,evaluations,running,objective\n");
  options.report_every_iteration = trace != nullptr;
  options.on_progress = [&](const Progress& now) {
    line.show(now);
    if (trace != nullptr) {
      trace->write(fmt::format("{:.6f},{},{},{},{},{}\n", now.seconds, now.wave, now.iteration,
                               now.evaluations, now.chains_running, now.objective));
    }
    return true;
  };
  return solve(problem, options);
}

// One file that cannot be written must not cost the user the others.
bool commit_all(std::initializer_list<OutputFile*> files) {
  bool all_written = true;
  for (OutputFile* file : files) {
    try {
      if (file != nullptr) file->commit();
    } catch (const DeviceError& error) {
      fmt::print(stderr, "spfw: error: {}\n", error.what());
      all_written = false;
    }
  }
  return all_written;
}

}  // namespace

int run_solve(const Arguments& arguments) {
  const detail::StopSignal clock;
  Options options = read_options(arguments);
  detail::check_options(options);
  refuse_clashing_paths(arguments);
  const Problem problem = load_problem(arguments);
  const detail::Model& model = detail::Access::model(problem);
  options.interrupt = catch_interrupts();
  const auto solution = open_output(arguments, "--solution");
  const auto trace = open_output(arguments, "--trace");

  // Loading counts against the time limit.
  if (options.time_limit)
    options.time_limit = std::max(*options.time_limit - clock.elapsed(), 1e-9);
  const Result result = solve_with_progress(problem, options, trace.get());

  for (const std::string& warning : result.warnings)
    fmt::print(stderr, "spfw: warning: {}\n", warning);
  if (!result.message.empty()) fmt::print(stderr, "spfw: {}\n", result.message);
  const bool has_point = !result.x.empty();
  if (solution && has_point) write_point(*solution, model, result.x);
  const bool written = commit_all({has_point ? solution.get() : nullptr, trace.get()});
  if (arguments.has("--json")) {
    print_json(options, result);
  } else {
    print_summary(model, options, result);
  }
  if (!written) return kSystemFailure;
  if (result.status == Status::kInterrupted) return kInterrupted;
  return has_point ? kSuccess : kNoPoint;
}

}  // namespace spfw::cli
