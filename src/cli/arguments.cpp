#include "cli/arguments.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <climits>
#include <cmath>

#include "api/access.h"
#include "formats/csv.h"
#include "formats/point_file.h"

namespace spfw::cli {
namespace {

using detail::quoted;
using detail::refuse;

double to_number(const std::string& name, std::string_view text) {
  const auto number = detail::parse_number(text);
  if (!number) refuse("{} is {}, but must be a number", name, quoted(text));
  return *number;
}

std::int64_t to_count(const std::string& name, std::string_view text) {
  std::string digits(text);
  std::erase(digits, '_');
  const auto number = detail::parse_number(digits);
  if (!number || *number != std::floor(*number)) {
    refuse("{} is {}, but must be a whole number", name, quoted(text));
  }
  if (std::abs(*number) > 0x1p53) refuse("{} is {}, which is too large", name, quoted(text));
  return static_cast<std::int64_t>(*number);
}

template <class Enum>
void read_choice(const Arguments& arguments, const std::string& name,
                 std::initializer_list<std::pair<std::string_view, Enum>> choices, Enum& chosen) {
  const auto text = arguments.text(name);
  if (!text) return;
  std::vector<std::string_view> words;
  for (const auto& [word, value] : choices) {
    words.push_back(word);
    if (word != *text) continue;
    chosen = value;
    return;
  }
  refuse("{} is {}, but must be one of: {}", name, quoted(*text), fmt::join(words, ", "));
}

// Built-in names have no point or slash in them.
Problem open_problem(const Arguments& arguments) {
  const std::string name = *arguments.text("PROBLEM");
  if (name.find_first_of("./") == std::string::npos) {
    if (arguments.has("--param") || arguments.has("DATA"))
      refuse("only a .mod file takes --param or a data file");
    return Problem::builtin(name, arguments.count("--n"), arguments.seed("--shift"));
  }
  if (arguments.has("--n") || arguments.has("--shift")) {
    refuse("--n and --shift are for built-in problems; a model's size is set as in --param n=100");
  }
  std::map<std::string, std::string> parameters;
  for (const std::string& setting :
       arguments.has("--param") ? arguments.given.at("--param") : std::vector<std::string>()) {
    const std::size_t equals = setting.find('=');
    if (equals == std::string::npos)
      refuse("--param is {}, but must be NAME=VALUE", quoted(setting));
    parameters[setting.substr(0, equals)] = setting.substr(equals + 1);
  }
  return Problem::read(name, parameters, arguments.text("DATA").value_or(""));
}

// A number beyond int is beyond every limit too.
int narrowed(std::int64_t count) {
  return static_cast<int>(std::clamp<std::int64_t>(count, INT_MIN, INT_MAX));
}

void read_checkpointing(const Arguments& arguments, Options& options) {
  options.checkpoint = arguments.text("--checkpoint").value_or("");
  for (const char* name : {"--checkpoint", "--checkpoint-every", "--resume"}) {
    if (arguments.has(name) && options.checkpoint.empty())
      refuse("{} needs a file, as in --checkpoint run.ckpt", name);
  }
  options.checkpoint_every =
      arguments.number("--checkpoint-every").value_or(options.checkpoint_every);
  options.resume = arguments.has("--resume");
}

void read_chain_settings(const Arguments& arguments, Options& options) {
  if (const auto text = arguments.text("--a-hat")) {
    if (const auto ends = detail::split_fields(*text, ':'); ends.size() == 2) {
      options.a_hat_range = {to_number("--a-hat", ends[0]), to_number("--a-hat", ends[1])};
    } else {
      for (const auto item : detail::split_fields(*text, ',')) {
        options.a_hat.push_back(to_number("--a-hat", item));
      }
    }
  }
  if (const auto text = arguments.text("--k-sto")) {
    for (const auto item : detail::split_fields(*text, ',')) {
      options.k_sto.push_back(to_count("--k-sto", item));
    }
  }
}

}  // namespace

std::optional<std::string> Arguments::text(const std::string& name) const {
  return has(name) ? std::optional(given.at(name).back()) : std::nullopt;
}

std::optional<double> Arguments::number(const std::string& name) const {
  return has(name) ? std::optional(to_number(name, *text(name))) : std::nullopt;
}

std::optional<std::int64_t> Arguments::count(const std::string& name) const {
  return has(name) ? std::optional(to_count(name, *text(name))) : std::nullopt;
}

std::optional<std::uint64_t> Arguments::seed(const std::string& name) const {
  const auto digits = text(name);
  if (!digits) return std::nullopt;
  std::uint64_t value = 0;
  const char* end = digits->data() + digits->size();
  if (const auto read = std::from_chars(digits->data(), end, value);
      read.ec != std::errc() || read.ptr != end) {
    refuse("{} is {}, but must be a whole number from 0 to 2^64 - 1", name, quoted(*digits));
  }
  return value;
}

Problem load_problem(const Arguments& arguments) {
  Problem problem = open_problem(arguments);
  if (const auto path = arguments.text("--x0")) {
    problem.set_start(read_point(detail::TextFile::read(*path), detail::Access::model(problem)));
  }
  return problem;
}

Options read_options(const Arguments& arguments) {
  Options options;
  read_choice(arguments, "--method",
              {{"auto", Method::kAuto}, {"spfw", Method::kSpfw}, {"fw", Method::kFw}},
              options.method);
  read_choice(arguments, "--line-search",
              {{"exact", LineSearch::kExact}, {"armijo", LineSearch::kArmijo}},
              options.line_search);
  read_choice(arguments, "--device",
              {{"auto", Device::kAuto},
               {"cpu", Device::kCpu},
               {"gpu", Device::kGpu},
               {"reference", Device::kReference}},
              options.device);
  if (arguments.has("--x0")) options.start = Start::kGiven;
  read_choice(arguments, "--start", {{"random", Start::kRandom}, {"given", Start::kGiven}},
              options.start);
  if (arguments.has("--x0") && options.start == Start::kRandom) {
    refuse("--x0 gives a start, so it cannot go with --start random");
  }
  options.precision = Precision::kAuto;
  read_choice(
      arguments, "--precision",
      {{"auto", Precision::kAuto}, {"double", Precision::kDouble}, {"float", Precision::kFloat}},
      options.precision);
  read_chain_settings(arguments, options);
  options.seed = arguments.seed("--seed").value_or(options.seed);
  options.chains = arguments.count("--chains");
  options.wave = arguments.count("--wave");
  options.iterations = arguments.count("--iterations");
  options.time_limit = arguments.number("--time-limit");
  options.target = arguments.number("--target");
  options.tolerance = arguments.number("--tolerance").value_or(options.tolerance);
  options.absolute_tolerance = arguments.has("--tolerance");
  if (const auto threads = arguments.count("--threads")) options.threads = narrowed(*threads);
  if (const auto text = arguments.text("--gpus")) {
    for (const auto item : detail::split_fields(*text, ','))
      options.gpus.push_back(narrowed(to_count("--gpus", item)));
  }
  options.minima = arguments.count("--minima").value_or(0);
  options.keep_chains = arguments.has("--chains-csv") || arguments.has("--report");
  options.prove = arguments.has("--prove") || arguments.has("--gap");
  options.gap = arguments.number("--gap").value_or(options.gap);
  read_checkpointing(arguments, options);
  return options;
}

void charge_for_loading(Options& options, double seconds) {
  if (options.time_limit > 0) options.time_limit = std::max(*options.time_limit - seconds, 1e-9);
}

}  // namespace spfw::cli
