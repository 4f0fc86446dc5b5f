#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#pragma GCC visibility push(default)
namespace spfw {

enum class Method { kAuto, kSpfw, kFw };
enum class LineSearch { kExact, kArmijo };
enum class Start { kRandom, kGiven };
enum class Device { kAuto, kCpu, kGpu, kReference };
/// kAuto is float on a GPU that is asked for and is slow at double, and otherwise double.
enum class Precision { kDouble, kFloat, kAuto };

/// A search under way.
struct Progress {
  double seconds = 0;
  double objective = 0;             ///< The best so far; infinite while there is none.
  std::int64_t wave = 0;            ///< Which group of resident chains is running, from 0.
  std::int64_t iteration = 0;       ///< Iterations that this wave has made.
  std::int64_t chains_started = 0;  ///< In all waves.
  std::int64_t chains_running = 0;
  std::int64_t evaluations = 0;
  /// Fetches the best point, which is empty while there is none. Valid only during the report.
  std::function<std::vector<double>()> point;
  std::optional<double> bound;  ///< That no feasible point beats, once a proof has one.
};

/// Every option has a default that works; one left empty is chosen to suit the problem.
/// docs/options.md explains each.
struct Options {
  Method method = Method::kAuto;
  LineSearch line_search = LineSearch::kExact;
  Start start = Start::kRandom;
  std::uint64_t seed = 1;
  std::optional<std::int64_t> chains;

  /// Chains take these values in turn, so that every pair of an a_hat and a k_sto is tried.
  std::vector<double> a_hat;
  std::vector<std::int64_t> k_sto;
  /// Instead of `a_hat`: the ends of a geometric ladder of values.
  std::optional<std::pair<double, double>> a_hat_range;

  std::optional<std::int64_t> iterations;  ///< For each chain.
  std::optional<double> time_limit;        ///< In seconds.
  std::optional<double> target;            ///< Stop once the objective is at least this good.
  /// A Frank-Wolfe gap below this counts as stationary. The default shrinks with an objective whose
  /// values are all small, unless `absolute_tolerance` is set.
  double tolerance = 1e-9;

  Device device = Device::kAuto;
  std::vector<int> gpus;  ///< The GPUs that share the chains, by CUDA's numbers; all if empty.
  Precision precision = Precision::kDouble;  ///< Of the search. Results are always in double.
  std::optional<int> threads;
  std::optional<std::int64_t> wave;  ///< The most chains in memory at once.

  std::int64_t minima = 0;   ///< How many of the best distinct minima Result::minima lists.
  bool keep_chains = false;  ///< Whether to fill Result::chain_results.

  std::string checkpoint;        ///< A file that keeps the search's state (docs/long-runs.md).
  double checkpoint_every = 60;  ///< In seconds.
  bool resume = false;           ///< Go on from `checkpoint`, if that file exists.

  /// Called on solve()'s thread as the search goes. Returning false interrupts the search.
  std::function<bool(const Progress&)> on_progress;
  bool report_every_iteration = false;
  /// Set it, from any thread or a signal handler, to interrupt the search.
  const std::atomic<bool>* interrupt = nullptr;

  bool absolute_tolerance = false;  ///< Takes even a tolerance of 1e-9 as it is.

  /// Also bounds the optimum, until the bound is within gap * max(1, |objective|) (docs/proofs.md).
  bool prove = false;
  double gap = 1e-6;
};

}  // namespace spfw
#pragma GCC visibility pop
