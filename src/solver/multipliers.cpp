// The multipliers are those of projecting the downhill direction onto the moves that the binding
// bounds and rows allow. That needs no basis, so degenerate and dependent rows do no harm.
#include "solver/multipliers.h"

#include <algorithm>

#include "compile/evaluator.h"
#include "presolve/projection.h"
#include "solver/kinks.h"

namespace spfw::detail {
namespace {

using Vector = std::vector<double>;

// The moves that a point allows, in each variable's unit; and after them, one for each kink.
struct Cone {
  Region region;
  Vector units, downhill;
  std::vector<std::pair<int, double>> rows;  // The model's row, and the factor that it has here.

  [[nodiscard]] double largest_term(const SparseMatrix& matrix, int r) const {
    double largest = 0;
    for (int k = matrix.starts[r]; k < matrix.starts[r + 1]; ++k)
      largest = std::max(largest, std::abs(matrix.values[k]) * units[matrix.columns[k]]);
    return largest;
  }

  void add_row(const SparseMatrix& matrix, int r, bool at_lower, bool at_upper) {
    const double largest = largest_term(matrix, r);
    for (int k = matrix.starts[r]; k < matrix.starts[r + 1] && largest > 0; ++k) {
      const int i = matrix.columns[k];
      region.rows.matrix.add_to_last_row(i, matrix.values[k] * units[i] / largest);
    }
    region.rows.matrix.end_row();
    region.rows.lower.push_back(at_lower ? 0 : -HUGE_VAL);
    region.rows.upper.push_back(at_upper ? 0 : HUGE_VAL);
  }

  // An infinite slope holds its variable still.
  void add_move(bool may_fall, bool may_rise, double slope) {
    const bool moves = std::isfinite(slope) && (may_fall || may_rise);
    region.lower.push_back(moves && may_fall ? -HUGE_VAL : 0);
    region.upper.push_back(moves && may_rise ? HUGE_VAL : 0);
    downhill.push_back(moves ? -slope * units[downhill.size()] : 0);
  }
};

// A bound, a side or a kink within the part `reached` of a variable's unit counts as reached.
Cone cone_at(const Analysis& analysis, const Vector& x, double reached) {
  constexpr double kRounding = 1e-12;
  const Model& model = analysis.model;
  Cone cone;
  Vector reach;
  for (Index i = 0; i < model.n; ++i) {
    const double size = std::max(std::abs(x[i]), analysis.scale()[i]);
    reach.push_back(reached *
                    cone.units.emplace_back(std::min(model.upper[i] - model.lower[i], size)));
  }
  DirectionalDerivative derivative{Vector(model.n)};
  if (model.callback) model.callback(x, derivative.slopes);
  if (!model.callback) derivative = directional_derivative(model.objective, x, reach);
  // A kink's variable has the size of the terms beside it.
  const SparseMatrix& limits = derivative.rows;
  cone.units.resize(derivative.slopes.size());
  for (int r = 0; r < limits.row_count(); ++r) {
    double& unit = cone.units[limits.columns[limits.starts[r + 1] - 1]];
    unit = std::max(unit, cone.largest_term(limits, r));
  }
  for (Index i = 0; i < std::ssize(cone.units); ++i) {
    cone.add_move(i >= model.n || x[i] - model.lower[i] > reach[i],
                  i >= model.n || model.upper[i] - x[i] > reach[i], derivative.slopes[i]);
  }
  const auto& [matrix, lower, upper] = model.rows;
  for (int r = 0; r < matrix.row_count(); ++r) {
    const double largest = cone.largest_term(matrix, r);
    const double activity = matrix.row_times(r, x);
    const double near = reached * largest + kRounding * matrix.row_magnitude(r, x);
    const bool at_lower = activity - lower[r] <= near;
    const bool at_upper = upper[r] - activity <= near;
    if (largest == 0 || (!at_lower && !at_upper)) continue;
    cone.add_row(matrix, r, at_lower, at_upper);
    cone.rows.emplace_back(r, 1 / largest);
  }
  for (int r = 0; r < limits.row_count(); ++r) cone.add_row(limits, r, true, false);
  return cone;
}

// Returns whether they leave no way down.
bool fit_multipliers(Cone cone, const StopSignal& stop, Vector& multipliers) {
  constexpr double kStationary = 1e-4;
  std::ranges::fill(multipliers, 0.0);
  double steepest = 0;
  for (const int move : cone.region.rows.matrix.columns)
    steepest = std::max(steepest, std::abs(cone.downhill[move]));
  if (steepest == 0 || cone.rows.empty()) return true;
  for (double& slope : cone.downhill) slope /= steepest;
  const Threads one(1);
  const Projected projected =
      project(cone.region, cone.downhill, Vector(cone.downhill.size(), 1.0), Loops(one, &stop));
  for (std::size_t k = 0; k < cone.rows.size(); ++k) {
    const auto [r, factor] = cone.rows[k];
    multipliers[r] = -projected.multipliers[k] * factor * steepest;
  }
  return std::ranges::all_of(cone.region.rows.matrix.columns,
                             [&](int i) { return std::abs(cone.downhill[i]) < kStationary; });
}

bool is_on_kink(const Model& model, const Vector& x, const Vector& units, double reached) {
  const NodePtr arguments = model.objective ? kink_arguments(model.objective) : nullptr;
  Vector reach(units.begin(), units.begin() + model.n);
  for (double& each : reach) each *= reached;
  return arguments && std::ranges::count(vanishing(arguments, x, reach), true) > 0;
}

}  // namespace

std::optional<Vector> multipliers_at(const Analysis& analysis, const Vector& x) {
  constexpr double kReached = 1e-7;
  constexpr double kNearlyReached = 1e-5;
  // They are due even when the time is up.
  constexpr double kLeastSeconds = 0.04;
  constexpr double kPartOfRun = 0.02;
  const Model& model = analysis.model;
  Vector multipliers(model.binaries.empty() ? model.rows.count() : 0);
  if (multipliers.empty()) return multipliers;
  const double spare =
      std::clamp(analysis.stop.remaining(), 0.0, 0.25 + 0.1 * analysis.stop.elapsed());
  const StopSignal stop(spare + kLeastSeconds + kPartOfRun * analysis.stop.elapsed());
  const Cone cone = cone_at(analysis, x, kReached);
  if (fit_multipliers(cone, stop, multipliers) ||
      !is_on_kink(model, x, cone.units, kNearlyReached) ||
      fit_multipliers(cone_at(analysis, x, kNearlyReached), stop, multipliers))
    return multipliers;
  return std::nullopt;
}

std::vector<double> in_own_sense(const Model& model, std::vector<double> multipliers) {
  if (multipliers.empty()) return multipliers;
  if (const auto& derived = model.objective_variable)
    multipliers[derived->row] = derived->multiplier;
  for (const int r : model.turned_rows) multipliers[r] = -multipliers[r];
  for (double& multiplier : multipliers) multiplier = model.in_own_sense(multiplier);
  return multipliers;
}

}  // namespace spfw::detail
