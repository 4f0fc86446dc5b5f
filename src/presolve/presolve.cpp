#include "presolve/presolve.h"

#include <algorithm>
#include <bit>
#include <cstdint>

#include "kernels/general/projected_set.h"
#include "kernels/general/solo.h"
#include "presolve/dense_program.h"
#include "presolve/linear_program.h"
#include "presolve/polytope_setup.h"
#include "presolve/simplify.h"

namespace spfw::detail {
namespace {

double power_of_two_near(double size) {
  constexpr std::uint64_t kExponent = 0x7ff0'0000'0000'0000;
  return std::isnormal(size) ? std::bit_cast<double>(std::bit_cast<std::uint64_t>(size) & kExponent)
                             : std::ldexp(1.0, std::ilogb(size));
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
  // A bound that is too tight loses points, so a tiny coefficient is left to Clp.
  if (std::ranges::any_of(region.rows.matrix.values, [](double a) { return std::abs(a) < 1e-5; }))
    return false;
  auto program = DenseProgram::near(region, std::vector<double>(region.n()));
  Region found{implied.lower, implied.upper};
  const auto least = [&](int i, double sign) { return program->least(i, sign); };
  if (!program || !program->reach_region() || !fill_in_bounds(region, found, least) ||
      !program->point())
    return false;
  implied.lower = std::move(found.lower);
  implied.upper = std::move(found.upper);
  return true;
}

// Exact ranges for the variables that lack a bound, while the linear programs are cheap enough.
void bound_by_linear_programs(const Region& region, Region& implied, const StopSignal& stop) {
  double missing = 0;
  for (int i = 0; i < region.n(); ++i)
    missing += (std::isinf(region.lower[i]) ? 1 : 0) + (std::isinf(region.upper[i]) ? 1 : 0);
  if (missing == 0 ||
      missing * static_cast<double>(region.rows.matrix.values.size() + region.width()) > 1e6 ||
      bound_without_clp(region, implied))
    return;
  LinearProgram program(region, stop);
  if (program.minimise(std::vector<double>(region.n())) != LinearProgram::Outcome::kOptimal) return;
  fill_in_bounds(region, implied, [&](int i, double sign) {
    std::vector<double> costs(region.n());
    costs[i] = sign;
    const bool solved = program.minimise(costs) == LinearProgram::Outcome::kOptimal;
    return solved ? sign * program.point()[i] : -HUGE_VAL;
  });
}

// Implied bounds are set a little wide: one that touched the set would make vertices degenerate.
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

// Pivoting compares coefficients, so variables are scaled if their ranges are far apart.
void scale_variables(Presolved& presolved) {
  Region& region = presolved.region;
  const auto size = [&](int i) {
    const bool known = is_usable(region.lower[i]) && is_usable(region.upper[i]) &&
                       region.lower[i] < region.upper[i];
    return known ? region.upper[i] - region.lower[i] : 1.0;
  };
  double least = HUGE_VAL;
  double most = 0;
  for (int i = 0; i < region.n(); ++i) {
    least = std::min(least, size(i));
    most = std::max(most, size(i));
  }
  if (most <= 1e6 * least && most > 1e-3) return;
  for (int i = 0; i < region.n(); ++i) {
    presolved.scale[i] = power_of_two_near(size(i));
    region.lower[i] /= presolved.scale[i];
    region.upper[i] /= presolved.scale[i];
  }
  SparseMatrix& matrix = region.rows.matrix;
  for (std::size_t k = 0; k < matrix.values.size(); ++k)
    matrix.values[k] *= presolved.scale[matrix.columns[k]];
}

void scale_rows(Rows& rows) {
  for (int r = 0; r < rows.count(); ++r) {
    const auto values =
        std::span(rows.matrix.values).subspan(rows.matrix.starts[r], rows.matrix.row_size(r));
    double largest = 0;
    for (const double value : values) largest = std::max(largest, std::abs(value));
    const double scale = power_of_two_near(largest);
    for (double& value : values) value /= scale;
    rows.lower[r] /= scale;
    rows.upper[r] /= scale;
  }
}

}  // namespace

std::vector<double> project(const Region& region, std::vector<double> y) {
  const SparseMatrix& matrix = region.rows.matrix;
  kernels::GeneralProblem problem{};
  problem.n = region.n();
  problem.row_count = region.rows.count();
  problem.lower = region.lower.data();
  problem.upper = region.upper.data();
  problem.rows = {matrix.starts.data(), matrix.columns.data(), matrix.values.data()};
  problem.row_lower = region.rows.lower.data();
  problem.row_upper = region.rows.upper.data();
  problem.layout.pivot_column = std::ssize(matrix.values);
  std::vector<double> memory(2 * matrix.values.size() + 1);
  const kernels::Solo team;
  kernels::ProjectedSet<kernels::Solo>(team, problem, memory.data()).project(y.data());
  return y;
}

Presolved presolve(const Model& model, const StopSignal& stop) {
  Presolved presolved{simplify(model), std::vector<double>(model.n, 1)};
  Region& region = presolved.region;
  presolved.disjoint_rows = has_disjoint_rows(region);
  scale_rows(region.rows);
  if (region.rows.count() > 0) {
    add_implied_bounds(region, presolved.disjoint_rows, stop);
    scale_variables(presolved);
    scale_rows(region.rows);
  }

  bool bounded = true;
  std::vector<double> guess(model.n);
  for (int i = 0; i < region.n(); ++i) {
    const bool usable = is_usable(region.lower[i]) && is_usable(region.upper[i]);
    bounded = bounded && usable;
    guess[i] = usable ? 0.5 * (region.lower[i] + region.upper[i])
                      : (model.start ? (*model.start)[i] / presolved.scale[i] : 0);
  }
  // With overlapping rows only an open box needs the anchor to be feasible.
  presolved.anchor = presolved.disjoint_rows ? project(region, std::move(guess))
                     : bounded               ? std::move(guess)
                                             : feasible_near(region, guess, stop);
  presolved.anchor.resize(model.n);
  return presolved;
}

SearchBox::SearchBox(const Presolved& presolved, double radius)
    : lower(presolved.region.lower), upper(presolved.region.upper), open(lower.size()) {
  for (std::size_t i = 0; i < lower.size(); ++i) {
    const double anchor = presolved.anchor[i];
    const double reach = radius * std::max(1.0, std::abs(anchor));
    const bool open_below = !is_usable(lower[i]) && lower[i] < anchor - reach;
    const bool open_above = !is_usable(upper[i]) && upper[i] > anchor + reach;
    if (open_below) lower[i] = anchor - reach;
    if (open_above) upper[i] = anchor + reach;
    open[i] = open_below || open_above ? 1 : 0;
  }
}

int SearchBox::binding(const Presolved& presolved, const std::vector<double>& y,
                       double part) const {
  for (int i = 0; i < std::ssize(y); ++i) {
    const double near = part * (upper[i] - lower[i]);
    if (lower[i] > presolved.region.lower[i] && y[i] <= lower[i] + near) return i;
    if (upper[i] < presolved.region.upper[i] && y[i] >= upper[i] - near) return i;
  }
  return -1;
}

}  // namespace spfw::detail
