#include "solver/newton_start.h"

#include "numerics/interior_point.h"

namespace spfw::detail {

std::optional<std::vector<double>> descend_by_newton(const Analysis& analysis,
                                                     std::vector<double> x,
                                                     const StopSignal& stop) {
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
}

}  // namespace spfw::detail
