#include "solver/warm_up.h"

#include "lanes/blocks.h"
#include "numerics/interior_point.h"
#include "solver/found.h"
#include "solver/priced_rounds.h"
#include "solver/search.h"

namespace spfw::detail {
namespace {

using Point = std::vector<double>;

// None if a factorisation would cost too many gradients.
std::optional<Point> descend_by_newton(const Analysis& analysis, Point x,
                                       const StopSignal& stop) try {
  constexpr BarrierLimits kLimits{.first_barrier = 1e-6, .steps = 100};
  // Little, since far from a minimum a Newton step may gain no more than one along the gradient.
  constexpr double kCheapFactor = 5e6;
  constexpr double kGradientsOfFactor = 10;
  const Model& model = analysis.model;
  const Region region{model.lower.expanded(model.n), model.upper.expanded(model.n), {}};
  std::optional<Function> compiled =
      compile_with_curvatures(analysis.as_written(), nullptr, model.n);
  if (!compiled) return std::nullopt;
  const auto function = std::make_shared<const Function>(std::move(*compiled));
  const auto pattern = find_kkt_pattern(
      function, region, {}, std::max(kCheapFactor, kGradientsOfFactor * function->work));
  if (!pattern) return std::nullopt;
  const Threads threads(analysis.options.threads.value_or(Threads::available()));
  const std::unique_ptr<Evaluator> evaluator((analysis.options.device == Device::kReference
                                                  ? spfw_scalar_evaluator
                                                  : fastest_evaluator)(*function, threads));
  const double before = evaluator->value_at(x);
  PrimalDual problem(*pattern, region, *evaluator);
  if (!(descend_by_barriers(problem, x, {}, kLimits, stop).value < before)) return std::nullopt;
  return x;
} catch (const Abandoned&) {
  return std::nullopt;
}

// The engine's own descent goes first, and shows whether it needs the help.
std::optional<Point> descend_from_start(Preparation& preparation, Backend& backend,
                                        const StopSignal& stop) {
  constexpr double kStalledGap = 1e-4;
  const Analysis& analysis = preparation.analysis();
  Point start = analysis.model.start->expanded(analysis.model.n);
  analysis.scale().divide(start);
  auto [task, plan] = preparation.in_double(preparation.first(), std::move(start));
  plan.iterations = 1;
  Outcome reached;
  search(backend, *task, plan, {}, stop, reached);
  if (reached.x.empty()) return std::nullopt;
  const Point x = in_models_terms(analysis, std::move(reached.x));
  const double size = task->settings.value_unit + std::abs(reached.best.value);
  const bool is_slow = reached.best.gap > kStalledGap * size && !stop.requested();
  return is_slow ? descend_by_newton(analysis, x, stop).value_or(x) : x;
}

}  // namespace

void warm_up(Preparation& preparation, Engines engines, const OpenOnHost& open_on_host) {
  constexpr double kPartOfTime = 0.7;
  const Analysis& analysis = preparation.analysis();
  const Options& options = analysis.options;
  // A study of many chains, or of their minima, wants them independent.
  if (options.method != Method::kAuto || options.chains > 1 || options.minima > 0 ||
      options.iterations == 0)
    return;
  const StopSignal stop = analysis.stop.by(kPartOfTime * options.time_limit.value_or(HUGE_VAL));
  std::optional<Point> x;
  const bool perturbs = std::ranges::count(options.k_sto, 0) == 0;
  if (perturbs) x = lanes::search_blocks(analysis.model, analysis.as_written(), options, stop);
  if (perturbs && !x && !analysis.model.nonlinear.empty())
    x = search_with_priced_rows(analysis, engines, *open_on_host(options.threads), stop);
  if (!x && options.start == Start::kGiven && preparation.may_factorise() && !asks_for_gpu(options))
    x = descend_from_start(preparation, *open_on_host(options.threads), stop);
  if (x) preparation.start_at(std::move(*x));
}

}  // namespace spfw::detail
