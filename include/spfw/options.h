#pragma once

#include <atomic>
#include <cstdint>
#include <functional>
#include <optional>
#include <utility>
#include <vector>

namespace spfw {

enum class Method { kAuto, kSpfw, kFw };
enum class LineSearch { kExact, kArmijo };
enum class Start { kRandom, kGiven };
enum class Device { kAuto, kCpu, kGpu, kReference };

/// A search under way.
struct Progress {
  double seconds = 0;
  double objective = 0;             ///< The best so far; infinite while there is none.
  std::int64_t wave = 0;            ///< Which group of resident chains is running, from 0.
  std::int64_t iteration = 0;       ///< Iterations that this wave has made.
  std::int64_t chains_started = 0;  ///< In all waves.
  std::int64_t chains_running = 0;
  std::int64_t evaluations = 0;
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
  double tolerance = 1e-9;                 ///< A Frank-Wolfe gap below this counts as stationary.

  Device device = Device::kAuto;
  std::optional<int> threads;
  std::optional<std::int64_t> wave;  ///< The most chains in memory at once.

  /// Called on solve()'s thread as the search goes. Returning false interrupts the search.
  std::function<bool(const Progress&)> on_progress;
  bool report_every_iteration = false;
  /// Set it, from any thread or a signal handler, to interrupt the search.
  const std::atomic<bool>* interrupt = nullptr;
};

}  // namespace spfw
