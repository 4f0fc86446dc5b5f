// Limited-memory BFGS, in stages if it must: each has new prices for the rows, or sharper kinks.
#include "engines/hopping/descent.h"
#include "engines/hopping/tuning.h"
#include "numerics/augmented_lagrangian.h"

namespace spfw::detail::hopping {
namespace {

struct SPFW_OWN_STATE Age {
  double steps;  // Of this stage.
  double stages;
};
constexpr Index kAgeSize = sizeof(Age) / sizeof(double);

class QuasiNewtonDescent final : public Descent {
 public:
  QuasiNewtonDescent(const HoppingTask& task, Evaluator& evaluator, const Threads& threads,
                     RemoteSteps* remote)
      : task_(task),
        form_(*task.form),
        n_(task.walker_size()),
        set_(projectable_set(form_, threads)),
        function_(evaluator, form_.problem.region, form_.priced_rows, form_.priced_outputs),
        descent_(n_, static_cast<int>(task.history), function_, *set_, threads, remote),
        remote_(remote),
        reach_(task.reach),
        scratch_(n_),
        spare_(n_) {
    // The parts of a kink have the usual size.
    std::ranges::copy(task.reach, scratch_.begin());
    std::nth_element(scratch_.begin(), scratch_.begin() + task.n / 2, scratch_.begin() + task.n);
    usual_reach_ = scratch_[task.n / 2] > 0 ? scratch_[task.n / 2] : 1;
    reach_.resize(n_, usual_reach_);
    if (!set_->has_flat_faces()) std::ranges::fill(reach_, usual_reach_);
    if (form_.is_smoothed) reach_.back() = 0;
  }

  void attach(std::span<double> memory) override {
    const Index of_prices = AugmentedLagrangian::memory_size(std::ssize(form_.priced_rows));
    age_ = reinterpret_cast<Age*>(memory.data());
    function_.attach(memory.subspan(kAgeSize, of_prices));
    descent_.attach(memory.subspan(kAgeSize + of_prices));
  }

  void detach() override { descent_.detach(); }

  void find_vertex(std::span<const double> x, std::span<const double> costs,
                   Point vertex) override {
    set_->forget();
    set_->vertex(x, costs, vertex);
  }

  Reached begin(Point x, double distance) override {
    constexpr double kFirstSmoothing = 1e-2;
    constexpr double kLeastDistance = 1e-4;
    *age_ = {};
    set_->forget();
    distance = std::max(distance, kLeastDistance);
    for (int i = 0; i < n_; ++i) descent_.metric()[i] = reach_[i] * reach_[i];
    if (form_.is_smoothed) x.back() = kFirstSmoothing * usual_reach_ * distance * distance;
    set_->project(x, descent_.metric());
    function_.restart(x, reach_);
    restart_at(x, distance);
    return standing(x, HUGE_VAL, /*has_ended=*/false, /*is_stationary=*/false);
  }

  Reached run(Point x, const Goal& goal, const StopSignal& stop) override {
    set_->forget();
    // That warms it up.
    if (!set_->has_flat_faces()) set_->project(x, descent_.metric());
    sample_at(x);
    const auto most_steps = static_cast<int>(std::clamp(
        kWorkOfIteration / task_.step_work, set_->has_flat_faces() ? 8.0 : 20.0, 2000.0));
    for (int steps = 0; steps < most_steps && !stop.requested();) {
      // Gains are judged over the last quarter of the steps, however many those are.
      const double quarter = 8 + age_->steps / 3;
      const int piece = std::min(most_steps, static_cast<int>(quarter));
      const double before = at_.value;
      const bool is_stationary = descent_.run(x, at_, limits(piece), stop);
      const double gain = (before - at_.value) * quarter / piece;
      steps += piece;
      age_->steps += piece;
      if (is_exact() && at_.value <= task_.settings.target) break;
      const bool is_hopeless = at_.value - goal.rival > kHopelessLead * gain;
      const bool has_settled = is_stationary || !(gain > least_gain(goal, x) * std::abs(at_.value));
      if (is_hopeless || (has_settled && !begin_next_stage(x, goal)))
        return finish(x, goal.rival, is_stationary, stop);
    }
    return standing(x, goal.rival, /*has_ended=*/false, /*is_stationary=*/false);
  }

  void write_multipliers(std::span<double> by_row) const override {
    set_->write_multipliers(by_row);
    function_.write_multipliers(by_row);
  }
  [[nodiscard]] double evaluations() const override {
    return function_.evaluations() + (remote_ != nullptr ? remote_->evaluations : 0);
  }

 private:
  static constexpr double kFeasible = 1e-9;
  static constexpr double kMostStages = 40;

  [[nodiscard]] bool is_exact() const { return form_.priced_rows.empty() && !form_.is_smoothed; }

  [[nodiscard]] LimitedMemoryDescent::Limits limits(int steps) const {
    constexpr double kRounding = 2e-15;
    constexpr double kOfTolerance = 1e-2;
    const double rounding = kRounding * std::abs(at_.value);
    return {steps, 0, rounding, is_exact() ? task_.settings.target : -HUGE_VAL,
            std::max(rounding, kOfTolerance * task_.settings.tolerance)};
  }

  // An early stage needs no more accuracy than it has itself.
  [[nodiscard]] double least_gain(const Goal& goal, Point x) const {
    if (form_.is_smoothed) return std::max(goal.least_gain, 0.1 * x.back() / usual_reach_);
    return is_exact() ? goal.least_gain
                      : std::max(1e-3 * goal.least_gain, 1e-3 * std::pow(0.2, age_->stages));
  }

  void sample_at(Point x) {
    at_ = function_.try_at(x);
    function_.accept_trial();
  }

  // The first step goes a tenth as far as the move did.
  void restart_at(Point x, double distance) {
    sample_at(x);
    const std::span<double> metric = descent_.metric();
    set_->choose_face(x, at_.gradient, metric, 1e-30, spare_, scratch_);
    descent_.restart(
        kernels::first_stretch(kernels::Solo(), n_, scratch_.data(), spare_.data(), metric.data(),
                               0.1 * distance, [&](int i) { return reach_[i]; }),
        /*learns_metric=*/true);
  }

  bool begin_next_stage(Point x, const Goal& goal) {
    constexpr double kSharpening = 0.2;
    if (is_exact() || ++age_->stages > kMostStages || !std::isfinite(at_.value)) return false;
    const double before = at_.value;
    if (form_.is_smoothed) x.back() *= kSharpening;
    function_.update_prices(x);
    sample_at(x);
    age_->steps = 0;
    descent_.restart(descent_.stretch(), /*learns_metric=*/true);
    const double near = std::sqrt(goal.least_gain) * 1e-2;
    return function_.violation() > near ||
           std::abs(at_.value - before) >
               goal.least_gain * (std::abs(before) + task_.settings.tolerance);
  }

  // The last of a violation goes by a descent on that alone.
  Reached finish(Point x, double rival, bool is_stationary, const StopSignal& stop) {
    constexpr int kMostRounds = 20;
    constexpr int kStepsOfRound = 20;
    if (!form_.priced_rows.empty() && at_.value < rival) {
      function_.is_restoring = true;
      restart_at(x, 1e-6);
      bool is_stuck = false;
      for (int round = 0;
           round < kMostRounds && !is_stuck && function_.violation() > 1e-3 * kFeasible; ++round) {
        is_stuck = descent_.run(x, at_, {kStepsOfRound, 0, 0}, stop);
        sample_at(x);
      }
      function_.is_restoring = false;
    }
    return standing(x, rival, /*has_ended=*/true, is_stationary && is_exact());
  }

  Reached standing(Point x, double rival, bool has_ended, bool is_stationary) {
    if (!is_exact()) sample_at(x);
    const double value =
        is_exact() ? at_.value
                   : (function_.violation() <= kFeasible ? function_.objective() : HUGE_VAL);
    if (!(value < rival)) return {value, HUGE_VAL, has_ended, is_stationary};
    set_->choose_face(x, at_.gradient, descent_.metric(), descent_.stretch(), spare_, scratch_);
    set_->vertex(x, at_.gradient, scratch_);
    const double gap = kernels::Solo::sum(
        n_, [&](int i) { return reach_[i] > 0 ? at_.gradient[i] * (x[i] - scratch_[i]) : 0; });
    return {value, gap, has_ended, is_stationary};
  }

  const HoppingTask& task_;
  const Formulation& form_;
  int n_;
  std::unique_ptr<ProjectableSet> set_;
  AugmentedLagrangian function_;
  LimitedMemoryDescent descent_;
  RemoteSteps* remote_;
  std::vector<double> reach_, scratch_, spare_;
  double usual_reach_ = 1;
  Age* age_ = nullptr;
  SmoothFunction::Sample at_{};
};

}  // namespace

Index quasi_newton_memory(const HoppingTask& task) {
  return kAgeSize + AugmentedLagrangian::memory_size(std::ssize(task.form->priced_rows)) +
         LimitedMemoryDescent::memory_size(task.walker_size(), static_cast<int>(task.history));
}

std::unique_ptr<Descent> make_quasi_newton_descent(const HoppingTask& task, Evaluator& evaluator,
                                                   const Threads& threads, RemoteSteps* remote) {
  return std::make_unique<QuasiNewtonDescent>(task, evaluator, threads, remote);
}

}  // namespace spfw::detail::hopping
