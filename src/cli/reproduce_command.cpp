// `spfw reproduce`: the paper's tables beside this program's results.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "cli/commands.h"
#include "cli/paper_runs.h"
#include "system/fail.h"

namespace spfw::cli {
namespace {

struct Spread {
  double a_hat = 0;
  double median = HUGE_VAL;
  double best = HUGE_VAL;
};

// The paper does not give its a_hat, so each problem gets the power of ten with the best median.
Spread literal_method(const Problem& problem, Options options, std::int64_t seeds, bool scalable) {
  Spread chosen;
  options.method = Method::kSpfw;
  for (int power = -6; power <= 2; power += scalable ? 2 : 1) {
    options.a_hat = {std::pow(10.0, power)};
    std::vector<double> values;
    for (options.seed = 1; std::ssize(values) < seeds; ++options.seed)
      values.push_back(solve(problem, options).objective);
    std::ranges::sort(values);
    const double median = values[values.size() / 2];
    if (median < chosen.median) chosen = {options.a_hat[0], median, values[0]};
  }
  return chosen;
}

// Digits below these are rounding error.
std::string shown(double value) {
  return std::abs(value) < 1e-12 ? "0"
                                 : fmt::format("{:.{}g}", value, std::abs(value) < 1e-3 ? 2 : 8);
}

}  // namespace

int run_reproduce(const Arguments& arguments) {
  constexpr int kUnstatedKSto = 10;
  const Options defaults = read_options(arguments);
  const std::int64_t seeds = arguments.count("--seeds").value_or(11);
  if (seeds < 1) detail::refuse("--seeds is {}, but must be at least 1", seeds);
  constexpr const char* kRow =
      "| {:<8} | {:>3} | {:>5} | {:>9} | {:>10} | {:>11} | {:>12} | {:>11} | {:>6} | {:>11} | "
      "{:>11} |\n";
  fmt::print(kRow, "problem", "n", "k_sto", "paper FW", "paper SPFW", "fw", "spfw median",
             "spfw best", "a_hat", "auto", "optimum");
  fmt::print("|---|--:|--:|--:|--:|--:|--:|--:|--:|--:|--:|\n");
  for (const PaperRun& run : kPaperRuns) {
    const bool scalable = run.n >= 100;
    const Problem problem =
        Problem::builtin(run.problem, scalable ? std::optional<std::int64_t>(run.n) : std::nullopt);
    Options one_chain{.method = Method::kFw,
                      .start = scalable ? Start::kRandom : Start::kGiven,
                      .chains = 1,
                      .iterations = scalable ? 100 : 2000,
                      .device = Device::kCpu};
    const double plain = solve(problem, one_chain).objective;
    one_chain.k_sto = {run.k_sto > 0 ? run.k_sto : kUnstatedKSto};
    one_chain.iterations = scalable ? 20 : 1000;
    const Spread spread = literal_method(problem, one_chain, seeds, scalable);
    // The paper rounds its values to about four digits.
    const bool worse = spread.median > run.spfw + 1e-4 * std::abs(run.spfw) + 1e-12;
    fmt::print(kRow, std::string_view(run.problem).substr(5), run.n, one_chain.k_sto[0], run.fw,
               run.spfw, shown(plain), shown(spread.median) + (worse ? "*" : " "),
               shown(spread.best), spread.a_hat, shown(solve(problem, defaults).objective),
               shown(run.optimum));
    std::fflush(stdout);
  }
  fmt::print("\n* Worse than the paper's SPFW. Median and best are over {} seeds of one chain.\n",
             seeds);
  return kSuccess;
}

}  // namespace spfw::cli
