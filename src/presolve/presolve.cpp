#include "presolve/presolve.h"

#include <algorithm>

#include "presolve/implied_bounds.h"
#include "presolve/polytope_setup.h"
#include "presolve/projection.h"
#include "presolve/search_box.h"
#include "presolve/simplify.h"
#include "presolve/units.h"

namespace spfw::detail {
namespace {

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
  std::vector<double> units(region.n());
  for (int i = 0; i < region.n(); ++i) presolved.scale[i] *= units[i] = power_of_two_near(size(i));
  change_units(region, units);
}

}  // namespace

std::vector<double> project(const Region& region, std::vector<double> y) {
  rows_in_box(region.lower, region.upper, region.rows, kOnHost)
      .project(kernels::Solo(), y.data(), kernels::EqualWeights());
  return y;
}

Presolved presolve(const Model& model, const StopSignal& stop, bool in_natural_units) {
  Presolved presolved{{model.lower.expanded(model.n), model.upper.expanded(model.n), model.rows},
                      in_natural_units ? natural_units(model) : std::vector<double>(model.n, 1)};
  Region& region = presolved.region;
  change_units(region, presolved.scale);
  if (in_natural_units) scale_rows(region.rows, /*only_odd=*/true);
  region = simplify(model, std::move(region));
  presolved.disjoint_rows = has_disjoint_rows(region);
  scale_rows(region.rows);
  if (region.rows.count() > 0) {
    add_implied_bounds(region, presolved.disjoint_rows, stop);
    scale_variables(presolved);
    scale_rows(region.rows);
  } else {
    // On a box each move is relative to a variable's range, so units are of no use.
    for (double& unit : presolved.scale) unit = 1 / unit;
    change_units(region, presolved.scale);
    presolved.scale.assign(model.n, 1);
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

std::vector<double> nearby_feasible_point(const Model& model, std::vector<double> x,
                                          const StopSignal& stop) try {
  Region region{model.lower.expanded(model.n), model.upper.expanded(model.n), model.rows};
  const Numbers units(natural_units(model));
  change_units(region, units.expanded(model.n));
  scale_rows(region.rows);
  std::vector<double> y = x;
  units.divide(y);
  const Threads one(1);
  if (!project(region, y, std::vector(y.size(), 1.0), Loops(one, &stop)).is_inside)
    y = feasible_near(region, y, stop);
  y.resize(model.n);
  units.multiply(y);
  return y;
} catch (const NoPoint&) {
  return x;
}

std::vector<double> interior_point(const Model& model) try {
  const StopSignal never;
  const Presolved presolved = presolve(model, never);
  const SearchBox box = first_box(model, presolved);
  std::vector<double> x = set_up_polytope({box.lower, box.upper, presolved.region.rows},
                                          presolved.anchor, box.open, {}, false, never)
                              .centre;
  x.resize(model.n);
  std::ranges::transform(x, presolved.scale, x.begin(), std::multiplies());
  return x;
} catch (const NoPoint&) {
  return {};
}

}  // namespace spfw::detail
