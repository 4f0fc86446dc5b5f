#include "presolve/implied_bounds.h"

#include <algorithm>
#include <cmath>

#include "presolve/dense_program.h"
#include "presolve/linear_program.h"
#include "presolve/simplify.h"

namespace spfw::detail {
namespace {

// What the rows' multipliers prove of the least of sign * x[i]. On nearly parallel rows a simplex
// method can call a point optimal that is not, and its value would cut off feasible points.
double proven_least(const Region& region, int i, double sign, std::span<const double> multipliers) {
  const SparseMatrix& matrix = region.rows.matrix;
  std::vector<double> reduced(region.n());
  std::vector<double> sizes(region.n());
  reduced[i] = sign;
  double least = 0;
  for (int r = 0; r < region.rows.count(); ++r) {
    const double side = multipliers[r] > 0 ? region.rows.lower[r] : region.rows.upper[r];
    if (multipliers[r] == 0 || std::isinf(side)) continue;
    least += multipliers[r] * side;
    for (int k = matrix.starts[r]; k < matrix.starts[r + 1]; ++k) {
      reduced[matrix.columns[k]] -= multipliers[r] * matrix.values[k];
      sizes[matrix.columns[k]] += std::abs(multipliers[r] * matrix.values[k]);
    }
  }
  for (int j = 0; j < region.n(); ++j) {
    const double rounding = std::clamp(1e-9 * sizes[j], 1e-14, 1e-9);
    if (std::abs(reduced[j]) > rounding)
      least += reduced[j] * (reduced[j] > 0 ? region.lower[j] : region.upper[j]);
  }
  return least;
}

// Gives each variable the bounds that it lacks, from least(i, sign), the least of sign * x[i].
// Returns false if that failed.
template <class Least>
bool fill_in_bounds(const Region& region, Region& implied, Least least) {
  for (int i = 0; i < region.n(); ++i) {
    for (const double sign : {1.0, -1.0}) {
      if (std::isfinite((sign > 0 ? region.lower : region.upper)[i])) continue;
      const std::optional<double> value = least(i, sign);
      if (!value) return false;
      if (std::isfinite(*value)) (sign > 0 ? implied.lower : implied.upper)[i] = sign * *value;
    }
  }
  return true;
}

bool bound_without_clp(const Region& region, Region& implied) {
  auto program = DenseProgram::near(region, std::vector<double>(region.n()));
  const auto least = [&](int i, double sign) {
    const std::optional<double> found = program->least(i, sign);
    if (!found || std::isinf(*found)) return found;
    const double proven = proven_least(region, i, sign, program->multipliers());
    return std::isfinite(proven) ? std::optional(proven) : std::nullopt;
  };
  return program && program->reach_region() && fill_in_bounds(region, implied, least) &&
         program->point();
}

void bound_with_clp(const Region& region, Region& implied, const StopSignal& stop) {
  using Outcome = LinearProgram::Outcome;
  LinearProgram program(region, stop);
  if (program.minimise(std::vector<double>(region.n())) != Outcome::kOptimal) return;
  // One ray shows many variables to have no bound, and saves their programs.
  std::vector<std::vector<double>> rays;
  fill_in_bounds(region, implied, [&](int i, double sign) {
    const auto leads_away = [&](const auto& ray) { return !ray.empty() && sign * ray[i] < -1e-6; };
    if (std::ranges::any_of(rays, leads_away)) return -HUGE_VAL;
    std::vector<double> costs(region.n());
    costs[i] = sign;
    const Outcome outcome = program.minimise(costs);
    if (outcome == Outcome::kUnbounded) rays.push_back(program.ray());
    return outcome == Outcome::kOptimal ? proven_least(region, i, sign, program.multipliers())
                                        : -HUGE_VAL;
  });
}

// Exact ranges, while the linear programs are cheap enough.
void bound_by_linear_programs(const Region& region, Region& implied, const StopSignal& stop) {
  double missing = 0;
  for (int i = 0; i < region.n(); ++i)
    missing += (std::isinf(region.lower[i]) ? 1 : 0) + (std::isinf(region.upper[i]) ? 1 : 0);
  const auto size = static_cast<double>(region.rows.matrix.values.size() + region.width());
  if (missing * size <= 1e6 && !bound_without_clp(region, implied))
    bound_with_clp(region, implied, stop);
}

}  // namespace

void add_implied_bounds(Region& region, bool disjoint_rows, const StopSignal& stop) {
  const auto is_infinite = [](double bound) { return std::isinf(bound); };
  if (std::ranges::none_of(region.lower, is_infinite) &&
      std::ranges::none_of(region.upper, is_infinite))
    return;
  Region implied = region;
  imply_bounds(implied);
  if (!disjoint_rows) bound_by_linear_programs(region, implied, stop);
  for (int i = 0; i < region.n(); ++i) {
    const double width = implied.upper[i] - implied.lower[i];
    const auto margin = [&](double bound) {
      return (std::isfinite(width) ? 0.01 * std::abs(width) : 1) + 1e-6 * (1 + std::abs(bound));
    };
    if (std::isinf(region.lower[i])) region.lower[i] = implied.lower[i] - margin(implied.lower[i]);
    if (std::isinf(region.upper[i])) region.upper[i] = implied.upper[i] + margin(implied.upper[i]);
  }
}

}  // namespace spfw::detail
