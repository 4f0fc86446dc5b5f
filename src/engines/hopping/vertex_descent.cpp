// Frank-Wolfe steps: one for each iteration of `fw` and `spfw`, and fully corrective ones in
// `auto`. Only the point outlasts an iteration, so each may be as long as all those before it.
#include <numeric>

#include "engines/hopping/descent.h"
#include "engines/hopping/tuning.h"
#include "numerics/augmented_lagrangian.h"
#include "numerics/simplicial.h"
#include "sets/users_set.h"

namespace spfw::detail::hopping {
namespace {

std::unique_ptr<ConvexSet> set_of(const HoppingTask& task, const Threads& threads) {
  const Formulation& form = *task.form;
  if (task.model->oracle) return std::make_unique<UsersSet>(*task.model);
  if (form.networks)
    return std::make_unique<NetworkSet>(*form.networks, form.problem.region, threads);
  return projectable_set(form, threads);
}

class VertexDescent final : public Descent {
 public:
  VertexDescent(const HoppingTask& task, Evaluator& evaluator, const Threads& threads)
      : task_(task),
        n_(task.walker_size()),
        set_(set_of(task, threads)),
        function_(evaluator, task.form->problem.region, {}, 0),
        descent_(n_, function_, *set_, threads),
        costs_(n_),
        vertex_(n_) {}

  void attach(std::span<double> memory) override { steps_ = memory.data(); }

  // Goes as far as the move did, but toward a vertex: that of the gradient where the move ended, or
  // after a long one that which lies its way.
  void follow(std::span<const double> origin, Point x, double distance) override {
    const std::span<const double> from = origin.empty() ? x : origin;
    for (int i = 0; i < n_; ++i) costs_[i] = (origin.empty() ? 0 : origin[i]) - x[i];
    const double length =
        std::sqrt(std::inner_product(costs_.begin(), costs_.end(), costs_.begin(), 0.0));
    if (distance < 1 || length == 0)
      std::ranges::copy(function_.try_at(x).gradient, costs_.begin());
    set_->forget();
    set_->vertex(from, costs_, vertex_);
    if (task_.form->is_concave && !origin.empty()) hold_undisturbed_rows(origin, x);
    const double way = std::sqrt(kernels::Solo::sum(
        n_, [&](int i) { return (vertex_[i] - from[i]) * (vertex_[i] - from[i]); }));
    for (int i = 0; i < n_; ++i)
      x[i] = origin.empty() || length >= way || task_.form->is_concave
                 ? vertex_[i]
                 : origin[i] + length / way * (vertex_[i] - origin[i]);
  }

  void find_vertex(std::span<const double> x, std::span<const double> costs,
                   Point vertex) override {
    set_->forget();
    set_->vertex(x, costs, vertex);
  }

  Reached begin(Point x, double /*distance*/) override {
    *steps_ = 0;
    return {function_.try_at(x).value, HUGE_VAL, false};
  }

  Reached run(Point x, const Goal& goal, const StopSignal& stop) override {
    constexpr double kMostEntries = 3e7;
    constexpr double kLeastSteps = 60;
    constexpr int kMostIdleSteps = 3;
    const bool is_auto = task_.settings.perturbation == kernels::Perturbation::kStructured;
    const double most_steps =
        is_auto ? std::max({kLeastSteps, kWorkOfIteration / task_.step_work, 2 * *steps_}) : 1;
    // The gap of a descent that converges is the root of its gains.
    const double least_gap = is_auto ? 30 * goal.least_gain : 0;
    set_->forget();
    descent_.restart(x);
    Reached reached;
    double gain = HUGE_VAL;
    for (int steps = 0, idle = 0; std::isfinite(descent_.value()); ++steps, ++*steps_) {
      const double value = descent_.value();
      const double gap = descent_.add_vertices();
      idle = gain > 0 || gap < 0.9 * reached.gap ? 0 : idle + 1;
      reached = {value, gap, true,
                 gap <= 1e-2 * task_.settings.tolerance || idle == kMostIdleSteps};
      if (reached.is_stationary || gap <= least_gap * std::abs(value) ||
          value - goal.rival > kHopelessLead * (gain + gap))
        break;
      reached.has_ended = false;
      if (steps >= most_steps || descent_.stored_entries() > kMostEntries ||
          value <= task_.settings.target || stop.requested())
        break;
      // Late vertices differ little from those in hand, so their weights take ever longer to find.
      const int inner_steps = is_auto ? 3 + 2 * static_cast<int>(*steps_) : 20;
      const double rounding = 2e-16 * std::abs(value);
      descent_.improve_weights({inner_steps, 0, rounding, task_.settings.target,
                                std::max(rounding, (is_auto ? 0.1 : 1e-6) * gap)},
                               stop);
      gain = value - descent_.value();
    }
    const Region& region = task_.form->problem.region;
    for (int i = 0; i < n_; ++i)
      x[i] = std::clamp(descent_.point()[i], region.lower[i], region.upper[i]);
    // Then the true gap is infinite, and an engine with a box takes over.
    if (set_->holds_back(x)) reached.gap = std::max(reached.gap, 1 + std::abs(reached.value));
    return reached;
  }

  // A set that is projected on knows its multipliers from a face.
  void write_multipliers(std::span<double> by_row) const override {
    if (auto* set = dynamic_cast<ProjectableSet*>(set_.get())) {
      std::vector<double> unused(n_);
      set->choose_face(descent_.point(), descent_.gradient(), std::vector<double>(n_, 1), 1, unused,
                       unused);
    }
    set_->write_multipliers(by_row);
  }
  [[nodiscard]] double evaluations() const override { return function_.evaluations(); }

 private:
  // If the move has taken something away, only the rows that have lost go to the vertex.
  void hold_undisturbed_rows(std::span<const double> origin, std::span<const double> moved) {
    const SparseMatrix& rows = task_.form->projected_rows.matrix;
    const auto has_fallen = [&](int i) { return moved[i] < origin[i]; };
    if (std::ranges::none_of(rows.columns, has_fallen)) return;
    for (int r = 0; r < rows.row_count(); ++r) {
      const auto own = std::span(rows.columns).subspan(rows.starts[r], rows.row_size(r));
      if (std::ranges::any_of(own, has_fallen)) continue;
      for (const int i : own) vertex_[i] = origin[i];
    }
  }

  const HoppingTask& task_;
  int n_;
  std::unique_ptr<ConvexSet> set_;
  AugmentedLagrangian function_;
  SimplicialDescent descent_;
  std::vector<double> costs_, vertex_;
  double* steps_ = nullptr;  // Since the descent began.
};

}  // namespace

std::unique_ptr<Descent> make_vertex_descent(const HoppingTask& task, Evaluator& evaluator,
                                             const Threads& threads) {
  return std::make_unique<VertexDescent>(task, evaluator, threads);
}

}  // namespace spfw::detail::hopping
