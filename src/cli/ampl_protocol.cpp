#include "cli/ampl_protocol.h"

#include <algorithm>
#include <cstdlib>

#include "cli/commands.h"
#include "cli/interrupt.h"
#include "formats/nl_stream.h"
#include "system/output_file.h"

namespace spfw::cli {
namespace {

// AMPL's solve_result_num: hundreds for solved, infeasible, unbounded, a limit and a failure.
int result_code(const Result& result) {
  switch (result.status) {
    case Status::kConverged: return 0;
    case Status::kTargetReached: return 1;
    case Status::kInfeasible: return 200;
    case Status::kUnbounded: return 300;
    case Status::kIterationLimit: return 400;
    case Status::kTimeLimit: return 401;
    case Status::kInterrupted: return 402;
    default: return 500;
  }
}

void write_sol(detail::OutputFile& file, const detail::NlStream& nl, const std::string& message,
               const Result& result) {
  const std::int64_t option_count = std::min<std::int64_t>(nl.header(0, 0), 9);
  file.write(fmt::format("{}\n\nOptions\n{}\n", message, option_count));
  // The second is 3 only when a tolerance follows, which is not sent back.
  for (std::int64_t k = 1; k <= option_count; ++k)
    file.write(fmt::format("{}\n", k == 2 ? nl.header(0, k) % 3 : nl.header(0, k)));
  file.write(fmt::format("{}\n0\n{}\n{}\n", nl.header(1, 1), nl.header(1, 0), result.x.size()));
  for (const double value : result.x) file.write(fmt::format("{}\n", value));
  file.write(fmt::format("objno 0 {}\n", result_code(result)));
  file.commit();
}

}  // namespace

std::optional<std::vector<std::string>> as_solve_command(std::span<char*> words) {
  if (words.size() < 2 || std::ranges::count(words, std::string_view("-AMPL")) == 0)
    return std::nullopt;
  const std::string stub = words[0];
  const char* from_environment = std::getenv("spfw_options");
  std::string text = from_environment != nullptr ? from_environment : "";
  for (const std::string_view word : words.subspan(1))
    text += word == "-AMPL" ? "" : fmt::format(" {}", word);
  std::ranges::replace_if(
      text, [](char c) { return c == '=' || c == '"' || c == '\n'; }, ' ');
  const std::vector<std::string_view> items = detail::split_words(text);
  if (items.size() % 2 != 0)
    detail::refuse("solver options must be written key=value, as in time_limit=10");
  std::map<std::string, std::string> options;
  for (std::size_t k = 0; k < items.size(); k += 2) {
    std::string name = "--" + detail::lower_case(items[k]);
    std::ranges::replace(name, '_', '-');
    options[name] = items[k + 1];
  }
  std::vector<std::string> command{"solve", stub.ends_with(".nl") ? stub : stub + ".nl"};
  for (const auto& [name, value] : options) command.push_back(fmt::format("{}={}", name, value));
  return command;
}

int run_for_ampl(const Arguments& arguments) {
  for (const char* name :
       {"--json", "--solution", "--trace", "--minima", "--chains-csv", "--report"}) {
    if (arguments.has(name)) detail::refuse("{} does not go with -AMPL", name);
  }
  const std::string path = *arguments.text("PROBLEM");
  Options options = read_options(arguments);
  const Problem problem = load_problem(arguments);
  detail::OutputFile file(path.substr(0, path.size() - 3) + ".sol");
  options.interrupt = catch_interrupts();
  const Result result = solve(problem, options);
  std::string message = fmt::format(
      "spfw {}: {}; {}", SPFW_VERSION, to_string(result.status),
      result.x.empty() ? result.message : fmt::format("objective {}", result.objective));
  for (const std::string& warning : result.warnings) message += "\n" + warning;
  write_sol(file, detail::NlStream(path, detail::read_bytes(path)), message, result);
  fmt::print("{}\n", message);
  return kSuccess;
}

}  // namespace spfw::cli
