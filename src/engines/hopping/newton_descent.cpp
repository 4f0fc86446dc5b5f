#include <thread>

#include "engines/hopping/descent.h"
#include "numerics/interior_point.h"
#include "presolve/linear_program.h"

namespace spfw::detail::hopping {
namespace {

class NewtonDescent final : public Descent {
 public:
  NewtonDescent(const HoppingTask& task, Evaluator& evaluator)
      : form_(*task.form),
        problem_(*form_.kkt, form_.problem.region, evaluator),
        multipliers_(problem_.m) {}

  void attach(std::span<double> memory) override { distance_ = memory.data(); }

  // An interior-point method would undo a move of a few variables that the rows tie to many.
  void follow(std::span<const double> origin, Point x, double /*distance*/) override {
    const Rows& rows = form_.problem.region.rows;
    Index moved = 0;
    Index equalities = 0;
    for (std::size_t i = 0; i < origin.size(); ++i) moved += x[i] != origin[i] ? 1 : 0;
    for (int r = 0; r < rows.count(); ++r) equalities += rows.lower[r] == rows.upper[r] ? 1 : 0;
    if (moved > 0 && 4 * moved < equalities) follow_rows(problem_, origin, x);
  }

  Reached begin(Point /*x*/, double distance) override {
    *distance_ = distance;
    return {.has_ended = false};
  }

  Reached run(Point x, const Goal& goal, const StopSignal& stop) override {
    constexpr int kStepsOfMove = 150;
    constexpr int kMostSteps = 1500;
    constexpr double kExactGap = 1e-8;
    const auto& [objective, outputs, output_rows, region] = form_.problem;
    const double distance = *distance_;
    const bool is_first = distance >= 1 && goal.rival == HUGE_VAL;
    const bool is_quadratic = form_.is_convex && !outputs && objective->degree <= 2;
    BarrierLimits limits{std::clamp(0.1 * distance * distance, 1e-9, 0.1),
                         goal.rival == HUGE_VAL && !is_quadratic ? kMostSteps : kStepsOfMove,
                         goal.rival};
    const bool may_retry = outputs && is_first;
    std::vector<double> start(x.begin(), may_retry ? x.end() : x.begin());
    Descended found = is_quadratic && is_first
                          ? solve_convex_quadratic(problem_, x, multipliers_, stop)
                          : descend_by_barriers(problem_, x, multipliers_, limits, stop);
    // Columns of very different sizes, as the powers of a polynomial are, need scales of their own.
    if (may_retry && !found.is_feasible && !stop.requested()) {
      limits.equilibrates = true;
      descend_again(std::move(start), limits, x, found, stop);
    }
    // A path that all but stalls may be far from a linear program's optimum, along a slight slope.
    const bool is_exact =
        found.is_stationary && found.gap <= kExactGap * (1 + std::abs(found.value));
    if (is_quadratic && is_first && objective->degree <= 1 && !is_exact)
      try_simplex_method(x, found, stop);
    // A factorisation cannot be stopped, so the last of the time goes unused.
    const bool is_cut_short =
        !found.is_stationary && stop.would_pass(problem_.kkt.seconds_to_factorise);
    while (is_cut_short && !stop.requested())
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    return {found.is_feasible ? found.value : HUGE_VAL, found.gap, !is_cut_short,
            found.is_stationary};
  }

  void write_multipliers(std::span<double> by_row) const override {
    std::ranges::copy(multipliers_, by_row.begin());
  }
  [[nodiscard]] double evaluations() const override { return problem_.evaluations; }

 private:
  void descend_again(std::vector<double> from, const BarrierLimits& limits, Point x,
                     Descended& found, const StopSignal& stop) {
    std::vector<double> multipliers(multipliers_.size());
    const Descended again = descend_by_barriers(problem_, from, multipliers, limits, stop);
    if (!again.is_feasible) return;
    std::ranges::copy(from, x.begin());
    multipliers_ = std::move(multipliers);
    found = again;
  }

  void try_simplex_method(Point x, Descended& found, const StopSignal& stop) {
    const auto& [objective, outputs, output_rows, region] = form_.problem;
    const std::vector<double> costs = gradient_of(objective, std::vector<double>(x.size()));
    LinearProgram program(region, stop);
    program.loosen(/*presolves=*/true);
    if (program.minimise(costs) != LinearProgram::Outcome::kOptimal) return;
    std::vector<double> z = program.point();
    z.resize(x.size());
    std::ranges::copy(z, x.begin());
    const double largest =
        std::abs(std::ranges::max(costs, {}, [](double cost) { return std::abs(cost); }));
    std::ranges::transform(program.multipliers(), multipliers_.begin(),
                           [&](double price) { return price * largest; });
    found = {true, true, values_of(objective, z)[0], 0};
  }

  const Formulation& form_;
  PrimalDual problem_;
  std::vector<double> multipliers_;
  double* distance_ = nullptr;  // Of the move that the descent follows.
};

}  // namespace

std::unique_ptr<Descent> make_newton_descent(const HoppingTask& task, Evaluator& evaluator) {
  return std::make_unique<NewtonDescent>(task, evaluator);
}

}  // namespace spfw::detail::hopping
