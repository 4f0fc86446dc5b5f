#include "run/identity.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "compile/evaluator.h"
#include "kernels/random.h"
#include "spfw/result.h"
#include "system/checksum.h"
#include "system/memory.h"

namespace spfw::detail {
namespace {

template <class... Vectors>
std::string checksum(const Vectors&... vectors) {
  std::uint32_t crc = 0;
  ((crc = crc_of(vectors, crc)), ...);
  return fmt::format("checksum {:08x}", crc);
}

template <class T>
std::string text_of(const std::optional<T>& value) {
  return value ? fmt::format("{}", *value) : "not set";
}

// Points of three sizes, since an objective may be finite, or not flat, only at some.
constexpr std::array kReaches{0.1, 10.0, 1e4};

std::vector<double> probe(const Model& model) {
  std::vector<double> values;
  std::vector<double> x(model.n);
  for (const double reach : kReaches) {
    for (Index i = 0; i < model.n; ++i) {
      const double base = std::clamp(0.0, model.lower[i], model.upper[i]);
      const double low =
          std::max(model.lower[i], reach < 1 && base < model.upper[i] ? base : base - reach);
      const double high = std::min(model.upper[i], base + reach);
      double u[4];
      kernels::uniforms({}, static_cast<double>(values.size()), static_cast<double>(i), u);
      x[i] = low + u[0] * (high - low);
    }
    values.push_back(value_of(model, x));
  }
  // Weighted, so that the order of rows, or of a vertex's entries, counts too.
  const auto add_weighted_sum = [&](const std::vector<double>& numbers) {
    double& total = values.emplace_back();
    for (std::size_t k = 0; k < numbers.size(); ++k)
      total += std::isfinite(numbers[k]) ? std::atan(numbers[k]) * (2 + std::sin(k)) : 1;
  };
  for (const NonlinearRows& group : model.nonlinear) {
    for (const auto& numbers : {group.values_at(x), group.lower, group.upper})
      add_weighted_sum(numbers);
  }
  if (model.oracle) {
    std::vector<double> vertex(model.n);
    for (Index i = 0; i < model.n; ++i) x[i] = std::sin(1 + i * i);
    model.oracle(x, vertex);
    add_weighted_sum(vertex);
  }
  return values;
}

// Mathematical libraries differ in their last digits.
bool agree(double a, double b) {
  if (!std::isfinite(a) || !std::isfinite(b)) return std::isfinite(a) == std::isfinite(b);
  return std::abs(a - b) <= 1e-12 * std::max({std::abs(a), std::abs(b), 1e-3});
}

}  // namespace

std::array<Identity::Fact, 2> facts_of_set(const Model& model) {
  const auto& [matrix, lower, upper] = model.rows;
  return {
      {{"the bounds", checksum(model.lower.expanded(model.n), model.upper.expanded(model.n))},
       {"the constraints", checksum(matrix.starts, matrix.columns, matrix.values, lower, upper)}}};
}

Identity identify(const Model& model, const Options& options) {
  // The probes keep a few vectors of the formula at a time.
  require_memory(32 * static_cast<double>(model.n), "a problem of n = {}", model.n);
  const auto [bounds, rows] = facts_of_set(model);
  const auto& range = options.a_hat_range;
  const auto list = [](const auto& values) {
    return values.empty() ? "not set" : fmt::format("{}", fmt::join(values, ","));
  };
  const bool given = options.start == Start::kGiven && model.start;
  return {
      {{"the number of variables", fmt::format("{}", model.n)},
       {"the sense", model.maximize ? "maximize" : "minimize"},
       bounds,
       rows,
       {"the binary variables", checksum(model.binaries)},
       {"the start", given ? checksum(model.start->expanded(model.n)) : "random"},
       {"the method", std::string(to_string(options.method))},
       {"the line search", options.line_search == LineSearch::kExact ? "exact" : "armijo"},
       {"the precision", options.precision == Precision::kFloat ? "float" : "double"},
       {"the seed", fmt::format("{}", options.seed)},
       {"the number of chains", text_of(options.chains)},
       {"a_hat", range ? fmt::format("{}:{}", range->first, range->second) : list(options.a_hat)},
       {"k_sto", list(options.k_sto)},
       {"the budget", !options.time_limit || options.iterations
                          ? "iterations"
                          : (options.prove ? "time, with a proof" : "time")},
       {"the iteration limit", text_of(options.iterations)},
       {"the target", text_of(options.target)},
       {"the tolerance", fmt::format("{}", options.tolerance)},
       {"the number of minima listed", fmt::format("{}", options.minima)},
       {"keeping each chain's result", options.keep_chains ? "on" : "off"}},
      probe(model)};
}

std::string difference(const Identity& theirs, const Identity& ours) {
  for (const Identity::Fact& fact : theirs.facts) {
    const auto own = std::ranges::find(ours.facts, fact.name, &Identity::Fact::name);
    if (own == ours.facts.end() || own->value == fact.value) continue;
    return fmt::format("{}: {} there, {} here", fact.name, fact.value, own->value);
  }
  if (std::ranges::equal(theirs.probes, ours.probes, agree)) return "";
  return std::max(theirs.probes.size(), ours.probes.size()) > kReaches.size()
             ? "the objective, or a constraint that is not linear, is a different function"
             : "the objective is a different function";
}

}  // namespace spfw::detail
