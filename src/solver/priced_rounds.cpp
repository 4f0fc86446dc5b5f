#include "solver/priced_rounds.h"

#include <algorithm>

#include "compile/evaluator.h"
#include "kernels/random.h"
#include "kernels/vectors.h"
#include "model/evaluate.h"
#include "numerics/kernels/row_stiffness.h"
#include "presolve/conditioning.h"
#include "solver/found.h"
#include "solver/search.h"
#include "spfw/error.h"

namespace spfw::detail {
namespace {

using Vector = std::vector<double>;

constexpr Index kLeastVariables = 256;
constexpr int kRounds = 10;
constexpr Index kIterationsOfRound = 2;

// Each row adds weight r^2 / 2, where r is how far g(x) + price / weight lies outside its sides.
class PricedRows {
 public:
  // `energy` is what a variable's term changes by over its reach.
  PricedRows(const NonlinearRows& rows, const SparseMatrix& jacobian, const Vector& reach,
             double energy)
      : rows_(rows), prices_(rows.rows.size()), weights_(prices_.size()) {
    for (int r = 0; r < jacobian.row_count(); ++r) {
      double give = 0;
      for (int k = jacobian.starts[r]; k < jacobian.starts[r + 1]; ++k)
        give += std::pow(jacobian.values[k] * reach[jacobian.columns[k]], 2);
      units_.push_back(std::isnormal(give) ? energy / give : energy);
      lengths_.push_back(jacobian.row_size(r));
    }
  }

  NodePtr penalty(double stiffness) {
    Vector below(prices_.size()), above(prices_.size());
    for (std::size_t r = 0; r < prices_.size(); ++r) {
      weights_[r] = units_[r] * kernels::row_stiffness(stiffness, lengths_[r]);
      below[r] = std::max(rows_.lower[r] - prices_[r] / weights_[r], -kernels::kHuge);
      above[r] = std::min(rows_.upper[r] - prices_[r] / weights_[r], kernels::kHuge);
    }
    const auto positive_part = [](const NodePtr& a, const NodePtr& b) {
      const NodePtr difference = make_apply(Op::kSubtract, a, b);
      return make_apply(Op::kGate, difference, difference);
    };
    const NodePtr excess = make_apply(Op::kAdd, positive_part(rows_.body, make_data(above)),
                                      positive_part(make_data(below), rows_.body));
    const NodePtr halves = make_apply(Op::kMultiply, make_constant(0.5), make_data(weights_));
    return make_sum(make_apply(Op::kMultiply, halves, make_apply(Op::kMultiply, excess, excess)));
  }

  void update_prices(const Vector& x) {
    const Vector values = rows_.values_at(x);
    for (std::size_t r = 0; r < prices_.size(); ++r) {
      const double shifted = values[r] + prices_[r] / weights_[r];
      prices_[r] = weights_[r] * (shifted - std::clamp(shifted, rows_.lower[r], rows_.upper[r]));
    }
  }

 private:
  const NonlinearRows& rows_;
  Vector prices_, weights_, units_, lengths_;
};

// Their scales are those at a random point. Empty if a Jacobian is too dense.
std::vector<PricedRows> price_rows(const Analysis& analysis, const Region& region) {
  constexpr Index kEntriesOfVariable = 64;
  const Model& model = analysis.model;
  Vector x(model.n), reach(model.n);
  for (int i = 0; i < model.n; ++i) {
    double u[4];
    kernels::uniforms({}, 0.0, i, u);
    reach[i] = region.upper[i] - region.lower[i];
    x[i] = region.lower[i] + u[0] * reach[i];
  }
  const Vector slopes = gradient_of(analysis.as_written(), x);
  const double energy = kernels::median(kernels::Solo(), region.n(), [&](int i) {
    return std::abs(kernels::tamed(slopes[i])) * reach[i];
  });
  std::vector<PricedRows> priced;
  for (const NonlinearRows& rows : model.nonlinear) {
    const auto jacobian = jacobian_at(rows.body, x, kEntriesOfVariable * model.n);
    if (!jacobian || !std::isnormal(energy)) return {};
    priced.emplace_back(rows, *jacobian, reach, energy);
  }
  return priced;
}

// Empty if the engine finds no value.
Vector search_once(const Model& model, const Options& options, Engines engine, Backend& backend,
                   const StopSignal& stop) {
  std::vector<std::string> warnings;
  Preparation preparation(model, options, engine, warnings, stop);
  const auto [task, plan] = preparation.first();
  Outcome outcome;
  search(backend, *task, plan, {}, stop, outcome);
  return in_models_terms(preparation.analysis(), std::move(outcome.x));
}

}  // namespace

std::optional<Vector> search_with_priced_rows(const Analysis& analysis, Engines engines,
                                              Backend& backend, const StopSignal& stop) {
  const Model& model = analysis.model;
  const auto engine = std::ranges::find_if(engines, &Engine::takes_priced_rows);
  if (engine == engines.end() || model.nonlinear.empty() || model.n < kLeastVariables ||
      model.has_callback() || model.oracle)
    return std::nullopt;
  const Region region{model.lower.expanded(model.n), model.upper.expanded(model.n), {}};
  // Far from its start, a free variable's curvature says little of any wells.
  if (!std::ranges::all_of(region.lower, is_usable) ||
      !std::ranges::all_of(region.upper, is_usable) ||
      share_curving_down(analysis.as_written(), region) < kManyWells)
    return std::nullopt;
  std::vector<PricedRows> groups = price_rows(analysis, region);
  Model priced = model;
  priced.nonlinear.clear();
  priced.compiled.reset();
  Options options{
      .chains = 1, .iterations = kIterationsOfRound, .threads = analysis.options.threads};
  std::optional<Vector> x;
  try {
    const Abandonable set_up(&stop);
    for (int round = 0; round < kRounds && !groups.empty() && !stop.requested(); ++round) {
      priced.objective = analysis.as_written();
      for (PricedRows& rows : groups)
        priced.objective =
            make_apply(Op::kAdd, priced.objective, rows.penalty(std::pow(2.5, round)));
      options.seed = analysis.options.seed * kRounds + round;
      options.start = priced.start ? Start::kGiven : Start::kRandom;
      Vector found = search_once(priced, options, {engine, 1}, backend, stop);
      if (found.empty()) break;
      for (PricedRows& rows : groups) rows.update_prices(found);
      priced.start = Numbers(x.emplace(std::move(found)));
    }
  } catch (const Abandoned&) {   // NOLINT(bugprone-empty-catch): the last round's point will do,
  } catch (const InputError&) {  // NOLINT(bugprone-empty-catch): as none does if it is not taken.
  } catch (const NoPoint&) {     // NOLINT(bugprone-empty-catch): the run's own search judges that.
  }
  return x;
}

}  // namespace spfw::detail
