#include <algorithm>
#include <cmath>

#include "solver/prepare.h"
#include "solver/search.h"
#include "spfw/spfw.h"

namespace spfw {
namespace detail {
namespace {

// Adding 0 turns -0 into 0.
double in_own_sense(const Model& model, double value) {
  return (model.maximize ? -value : value) + 0.0;
}

Observer make_observer(const Model& model, const Options& options) {
  if (!options.on_progress) return {};
  const auto report = [&](Progress progress) {
    progress.objective = in_own_sense(model, progress.objective);
    return options.on_progress(progress);
  };
  return {report, options.report_every_iteration};
}

double max_violation(const Model& model, const std::vector<double>& x) {
  double violation = 0;
  for (Index i = 0; i < model.n; ++i) {
    violation = std::max({violation, model.lower[i] - x[i], x[i] - model.upper[i]});
  }
  return violation;
}

void fill_in(const Model& model, Outcome outcome, Result& result) {
  result.status = outcome.status;
  result.chains = outcome.chains;
  result.iterations = outcome.iterations;
  result.evaluations = outcome.evaluations;
  const Chain& best = outcome.best;
  if (!std::isfinite(best.value)) {
    result.message = best.value < 0 ? "the objective is infinitely good at a feasible point"
                                    : "the objective was not finite at any point tried";
    return;
  }
  result.x = std::move(outcome.x);
  result.objective = in_own_sense(model, best.value);
  result.max_violation = max_violation(model, result.x);
  result.fw_gap = std::max(0.0, best.gap);
  result.best_chain = {static_cast<Index>(best.index), best.a_hat, static_cast<Index>(best.k_sto)};
}

}  // namespace
}  // namespace detail

Result solve(const Problem& problem, const Options& options) {
  const detail::StopSignal stop(options.time_limit.value_or(HUGE_VAL), options.interrupt);
  const detail::Model& model = detail::Access::model(problem);
  Result result;
  const auto [task, plan] = detail::prepare(model, options, result.warnings);
  const auto backend = detail::open_backend(options.device, options.threads);
  result.device = backend->device();
  result.hardware = backend->hardware();

  const auto batch = backend->make_batch(task, std::min(plan.chains, plan.wave));
  detail::fill_in(model, detail::search(*batch, plan, detail::make_observer(model, options), stop),
                  result);
  result.seconds = stop.elapsed();
  return result;
}

}  // namespace spfw
