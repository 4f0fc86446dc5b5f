#include "solver/found.h"

#include <fmt/core.h>

#include <cfloat>

#include "compile/evaluator.h"
#include "solver/multipliers.h"
#include "solver/probes.h"

namespace spfw::detail {
namespace {

// Then the lack of a value says nothing of the objective: a point outside the rows has none.
bool was_stopped_at_start(const Model& model, const Outcome& outcome) {
  const bool has_rows = model.rows.count() > 0 || !model.nonlinear.empty();
  return outcome.x.empty() &&
         (outcome.chains == 0 || (has_rows && outcome.cut_short && outcome.iterations == 0));
}

Status status_of(const Found& found, bool at_edge, bool proved, const Analysis& analysis) {
  const StopSignal& stop = analysis.stop;
  const bool is_polyhedral = analysis.model.is_polyhedral();
  const Outcome& outcome = found.outcome;
  if (!found.unbounded.empty()) return Status::kUnbounded;
  if (outcome.cancelled || stop.interrupted()) return Status::kInterrupted;
  if (outcome.x.empty() && !outcome.nearest.empty() && outcome.best.gap > 0)
    return outcome.cut_short && (outcome.iterations == 0 || is_polyhedral)
               ? Status::kTimeLimit
               : Status::kNoFeasiblePoint;
  if (!std::isfinite(outcome.best.value))
    return was_stopped_at_start(analysis.model, outcome) ? Status::kTimeLimit
                                                         : Status::kNoFiniteValue;
  if (outcome.best.state == kernels::kOnTarget) return Status::kTargetReached;
  if (proved) return Status::kConverged;
  // A search that ended just as the time did says nothing of those that were to follow.
  const bool more_was_due = at_edge || found.prepared.plan.adds_chains || found.proof;
  if (outcome.cut_short || (more_was_due && stop.requested())) return Status::kTimeLimit;
  return outcome.best.state == kernels::kConverged ? Status::kConverged : Status::kIterationLimit;
}

// Empty if there is a point to return.
std::string why_no_point(const Model& model, const Found& found) {
  const double value = found.outcome.best.value;
  if (!found.unbounded.empty() || std::isfinite(value)) return found.unbounded;
  if (value > 0 && !found.outcome.nearest.empty() && found.outcome.best.gap > 0) {
    const Violation violation = worst_violation(model, found.outcome.nearest);
    if (violation.amount == 0 || (found.outcome.cut_short && model.is_polyhedral()))
      return "stopped before a feasible point was found";
    return fmt::format("no feasible point was found: the nearest breaks {} by {:.3g}",
                       violation.what, violation.amount);
  }
  if (found.outcome.chains == 0) return "stopped while the search was being set up";
  if (was_stopped_at_start(model, found.outcome))
    return "stopped before a feasible point with a finite value was found";
  return value < 0 ? "the objective overflows, and was finite at no point tried"
                   : "the objective was not finite at any point tried";
}

Minimum for_user(const Analysis& analysis, const Task& task, Minimum found) {
  const Model& model = analysis.model;
  found.x = in_models_terms(analysis, std::move(found.x));
  const double as_written = task.advice.rearranged ? value_of(model, found.x) : found.objective;
  found.objective = model.in_own_sense(std::isfinite(as_written) ? as_written : found.objective);
  found.fw_gap = std::max(0.0, found.fw_gap);
  return found;
}

void report_proof(const Model& model, const Proof& proof, Result& result) {
  // A point that is feasible only within rounding may be a little better than the optimum.
  const double bound = std::min(proof.bound, model.in_own_sense(result.objective));
  if (bound > -DBL_MAX) result.bound = model.in_own_sense(bound);
  if (result.proved) return;
  result.warnings.push_back(fmt::format(
      "{}: {}", result.bound ? "the proof is not complete" : "there is no bound", proof.obstacle));
}

}  // namespace

double value_as_written(const Analysis& analysis, const Found& found) {
  const Outcome& outcome = found.outcome;
  const Minimum best = for_user(analysis, *found.prepared.task, {outcome.x, outcome.best.value});
  return analysis.model.in_own_sense(best.objective);
}

bool is_proved(const Analysis& analysis, const Found& found) {
  return found.proof && found.unbounded.empty() && std::isfinite(found.outcome.best.value) &&
         is_within_gap(value_as_written(analysis, found), found.proof->bound, analysis.options.gap);
}

// A descent's own are right unless it has stalled on a kink.
std::optional<std::vector<double>> multipliers_of(const Analysis& analysis, const Outcome& outcome,
                                                  const std::vector<double>& x) {
  constexpr double kStationary = 1e-6;
  const bool is_sure = !analysis.model.nonlinear.empty() || !analysis.has_kinks() ||
                       outcome.best.gap <= kStationary * (1 + std::abs(outcome.best.value));
  return !outcome.multipliers.empty() && is_sure ? outcome.multipliers
                                                 : multipliers_at(analysis, x);
}

void replace_best(Outcome polished, Found& found) {
  Outcome& outcome = found.outcome;
  Chain& best = outcome.best;
  const double value = polished.best.value;
  const double gap = polished.best.gap;
  if (!outcome.minima.empty() && outcome.minima[0].objective == best.value)
    outcome.minima[0] = {polished.x, value, gap, outcome.minima[0].chains};
  if (!outcome.chain_results.empty()) {
    ChainResult& kept = outcome.chain_results.at(settings_of(best).index);
    kept = {kept.chain, value, gap, kept.iterations};
  }
  outcome.x = std::move(polished.x);
  outcome.multipliers = std::move(polished.multipliers);
  best.value = value;
  best.gap = gap;
  if (best.state == kernels::kOnTarget) best.state = kernels::kConverged;
  if (value <= found.prepared.plan.settings.target) best.state = kernels::kOnTarget;
}

int binding(Analysis& analysis, const Task& task, const std::vector<double>& point, double part) {
  return task.box ? task.box->binding(analysis.presolved().region, point, part) : -1;
}

std::vector<double> in_models_terms(const Analysis& analysis, std::vector<double> point) {
  analysis.scale().multiply(point);
  if (const auto& derived = analysis.model.objective_variable; derived && !point.empty())
    point[derived->index] = values_of(derived->value, point)[0];
  return point;
}

void report(Analysis& analysis, Found found, Result& result) {
  const Model& model = analysis.model;
  const Task& task = *found.prepared.task;
  Outcome& outcome = found.outcome;
  const int at_edge = binding(analysis, task, outcome.x, outcome.cut_short ? kNearEdge : kAtEdge);
  result.proved = is_proved(analysis, found);
  result.status = status_of(found, at_edge >= 0, result.proved, analysis);
  result.chains = outcome.chains;
  result.iterations = outcome.iterations;
  result.evaluations = outcome.evaluations;
  result.chain_results = std::move(outcome.chain_results);
  for (ChainResult& chain : result.chain_results) {
    chain.objective = model.in_own_sense(chain.objective);
    chain.fw_gap = std::max(0.0, chain.fw_gap);
  }
  result.message = why_no_point(model, found);
  if (!result.message.empty()) return;

  const bool has_stalled = result.status == Status::kConverged;
  if (result.status != Status::kTargetReached && !result.proved && (at_edge < 0 || !has_stalled) &&
      model.binaries.empty() &&
      is_plainly_not_stationary(model, task, outcome.x, outcome.best.value, outcome.best.gap)) {
    result.message =
        fmt::format("the search {} at a point that is not stationary (its gap is {:.3g}): {}",
                    has_stalled ? "stalled" : "was stopped", outcome.best.gap,
                    has_stalled ? "the problem may be badly conditioned, or not smooth there"
                                : "a longer run would find a better one");
    // Whoever interrupts a search knows that it has not ended.
    if (result.status != Status::kInterrupted) result.warnings.push_back(result.message);
  }
  Minimum best =
      for_user(analysis, task, {std::move(outcome.x), outcome.best.value, outcome.best.gap});
  result.x = std::move(best.x);
  result.objective = best.objective;
  result.fw_gap = best.fw_gap;
  result.best_chain = settings_of(outcome.best);
  for (Minimum& minimum : outcome.minima)
    result.minima.push_back(for_user(analysis, task, std::move(minimum)));

  if (auto multipliers = multipliers_of(analysis, outcome, result.x)) {
    result.multipliers = in_own_sense(model, std::move(*multipliers));
  } else {
    result.warnings.emplace_back(
        "there are no multipliers: the point is on a kink, and none were found that fit it");
  }
  if (found.proof) report_proof(model, *found.proof, result);

  if (at_edge >= 0) {
    result.warnings.push_back(fmt::format(
        "{} is at the edge of the region searched; give it bounds if it should not be so large",
        model.variable_name(at_edge)));
  }
  result.max_violation = worst_violation(model, result.x).amount;
}

}  // namespace spfw::detail
