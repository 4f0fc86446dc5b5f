#include "proof/prove.h"

#include <fmt/core.h>

#include <array>
#include <list>

#include "model/rolling.h"
#include "proof/relaxation.h"
#include "proof/tuning.h"

namespace spfw::detail {
namespace {

using namespace proof;

constexpr const char* kNoFormula =
    "the model's formula would not fit in memory, or factorises a matrix";

// Each is bounded over the box, where the sums before it already are.
void add_ranges_of_sums(Ground& ground, const std::vector<double>& x) {
  constexpr double kAccuracy = 1e-12;
  Domain& domain = ground.set.domain;
  const std::array points{ground.with_sums(x)};
  const Rows none;
  domain.box.resize(points[0].size(), kEntire);
  domain.is_binary.resize(points[0].size());
  for (std::size_t i = x.size(); i < domain.box.size(); ++i) {
    const double tolerance = kAccuracy * std::abs(points[0][i]);
    const auto least = [&](double sign) {
      const std::array terms{Term{ground.formula.sums[i - x.size()], sign}};
      Forest forest(Blocks(ground.formula, terms, Box(domain.box.size()), none), domain, points,
                    tolerance, ground.threads);
      forest.refine(tolerance, ground.stop);
      return forest.bound();
    };
    const Interval range{least(1), -least(-1)};
    if (!range.is_empty()) domain.box[i] = range;
  }
}

// Whether blocks that keep these rows, and the constraints, are all small enough to be split.
bool has_small_blocks(const Ground& ground, const Rows& rows) {
  std::vector<Term> terms{{ground.formula.root, 1}};
  for (const int sum : ground.formula.sums) terms.push_back({sum, 1});
  for (int r = 0; r < rows.count(); ++r) {
    if (rows.matrix.row_size(r) > tuning::kMostDense) return false;
  }
  const Blocks blocks(ground.formula, terms, Box(ground.set.domain.box.size()), rows,
                      ground.constraints);
  for (int block = 0; block < blocks.count(); ++block) {
    if (std::ssize(blocks.variables_of(block)) > tuning::kMostDense) return false;
  }
  return true;
}

std::string describe(const Relaxation& relaxation, const Model& model) {
  const auto [kind, variable] = relaxation.obstacle();
  const std::string name = variable < model.n ? model.variable_name(variable) : "a long sum";
  switch (kind) {
    case Obstacle::Kind::kLargeBlock:
      return fmt::format(
          "the objective ties {} to more than {} other variables, which are too many "
          "to branch on, and is not shown to be convex on a bounded set",
          name, tuning::kMostDense - 1);
    case Obstacle::Kind::kNoLimit:
      return fmt::format("the objective is not shown to rise where {} is large; give it bounds",
                         name);
    case Obstacle::Kind::kSingular:
      return fmt::format(
          "the objective cannot be bounded near a jump, a pole or an overflow, in the terms of {}",
          name);
    case Obstacle::Kind::kMemory: return "its open boxes have filled the memory that they may use";
    default:
      return relaxation.has_prices()
                 ? "no prices of the rows or long sums were found that close the gap"
                 : "rounding errors are larger than the gap";
  }
}

// The model's nonlinear rows that have formulas, in order. Their steps are not set.
struct Nonlinear {
  Nonlinear(const Model& model, const Incumbent& incumbent) {
    std::vector<NodePtr> all;
    for (const NonlinearRows& group : model.nonlinear) {
      if (!group.body) continue;
      all.push_back(group.body);
      for (std::size_t k = 0; k < group.rows.size(); ++k)
        constraints.push_back(
            {0, {group.lower[k], group.upper[k]}, incumbent.multipliers[group.rows[k]]});
    }
    if (!all.empty()) bodies = stack_up(all);
  }

  // objective - y (g - side), which is no more than the objective at any feasible point.
  [[nodiscard]] NodePtr priced_into(const NodePtr& objective) const {
    Indices binding;
    std::vector<double> sides, prices;
    for (Index k = 0; k < std::ssize(constraints); ++k) {
      const double price = constraints[k].multiplier;
      const double side = price > 0 ? constraints[k].sides.low : constraints[k].sides.high;
      if (price == 0 || !std::isfinite(price) || !std::isfinite(side)) continue;
      binding.push_back(k);
      sides.push_back(side);
      prices.push_back(price);
    }
    if (binding.empty()) return objective;
    const NodePtr excess = make_apply(Op::kSubtract, make_take(bodies, binding), make_data(sides));
    return make_apply(Op::kSubtract, objective,
                      make_sum(make_apply(Op::kMultiply, make_data(prices), excess)));
  }

  NodePtr bodies;
  std::vector<Constraint> constraints;
};

// Like the rows, they are widened to hold the point x.
void keep_constraints(std::vector<Constraint> constraints, const std::vector<double>& x,
                      Ground& ground) {
  const Block whole{.steps = ground.formula.steps};
  Enclosure enclosure;
  enclosure.evaluate(whole, Box(x.begin(), x.end()));
  for (std::size_t k = 0; k < constraints.size(); ++k) {
    auto& [step, sides, multiplier] = constraints[k];
    step = ground.formula.outputs[k];
    const Interval value = enclosure.image_of_step(step).range;
    if (!value.is_empty()) sides = hull(sides, value);
  }
  ground.constraints = std::move(constraints);
}

Proof bound_on(const Prover& prover, Ground& ground, Incumbent incumbent) {
  const auto& [model, gap, threads, stop, descend, report] = prover;
  add_ranges_of_sums(ground, incumbent.x);
  const auto steps = static_cast<double>(ground.formula.steps.size());
  const double most_work =
      std::isinf(stop.remaining()) ? tuning::kMostWork + tuning::kMostWorkOfStep * steps : HUGE_VAL;

  // Prices are quick but may leave a gap, and rows within the blocks leave none. They take turns.
  std::list<Relaxation> relaxations;
  relaxations.emplace_back(ground, /*prices_rows=*/true, incumbent);
  if (ground.set.rows.count() > 0 && has_small_blocks(ground, ground.set.rows))
    relaxations.emplace_back(ground, /*prices_rows=*/false, incumbent);
  Proof proof;
  for (double work = 0;;) {
    Relaxation& next = *std::ranges::min_element(relaxations, {}, [](const Relaxation& each) {
      return each.is_spent() ? HUGE_VAL : each.work();
    });
    if (next.is_spent()) return {proof.bound, describe(relaxations.back(), model)};
    work -= next.work();
    next.advance();
    work += next.work();
    proof.bound = std::max(proof.bound, next.bound());
    if (const auto offer = next.take_offer(); !offer.empty() && !stop.requested()) {
      if (auto better = descend(offer)) {
        incumbent = std::move(*better);
        for (Relaxation& each : relaxations) each.adopt(incumbent);
      }
    }
    const bool goes_on = report(std::min(proof.bound, incumbent.value));
    if (is_within_gap(incumbent.value, proof.bound, gap)) return proof;
    if (!goes_on || stop.interrupted()) return {proof.bound, "it was interrupted"};
    if (stop.requested()) return {proof.bound, "the time ran out"};
    if (work > most_work)
      return {proof.bound, "it has used its default effort; a time limit lets it go on"};
  }
}

}  // namespace

Proof prove(const Prover& prover, Incumbent incumbent) {
  const Model& model = prover.model;
  if (model.matching)
    return {.obstacle = "an assignment given by its matrices has no formula to bound"};
  if (!model.objective)
    return {.obstacle = "the objective is a callback, with no formula to bound"};

  const Nonlinear nonlinear(model, incumbent);
  std::optional<Formula> formula = write_formula(model.objective, model.n, nonlinear.bodies);
  if (!formula) return {.obstacle = kNoFormula};
  Ground ground{std::move(*formula), feasible_set(model, incumbent.x, prover.stop), prover.gap,
                prover.threads, prover.stop};
  if (!nonlinear.bodies) return bound_on(prover, ground, std::move(incumbent));
  keep_constraints(nonlinear.constraints, incumbent.x, ground);
  if (has_small_blocks(ground, Rows())) return bound_on(prover, ground, std::move(incumbent));

  // The Lagrangian may fall into small blocks, and closes the gap of a convex model.
  ground.constraints.clear();
  formula = write_formula(nonlinear.priced_into(model.objective), model.n);
  if (!formula) return {.obstacle = kNoFormula};
  ground.formula = std::move(*formula);
  Proof proof = bound_on(prover, ground, std::move(incumbent));
  if (!proof.obstacle.empty() && !prover.stop.requested())
    proof.obstacle = "no prices of the nonlinear constraints were found that close the gap";
  return proof;
}

}  // namespace spfw::detail
