#include <algorithm>
#include <numeric>

#include "numerics/interior_point.h"

namespace spfw::detail {
namespace {

using Vector = PrimalDual::Vector;

constexpr double kExact = 1e-9;
constexpr double kFeasible = 1e-9;
constexpr double kStationary = 1e-6;
constexpr double kSteadying = 1e-9;
constexpr double kMostSteadying = 1e-3;
constexpr double kAccuracy = 1e-10;
constexpr double kMargin = 1e-5;  // By which a trial must beat a point of the filter.
constexpr double kFarthest = 1e15;

double total_size(const Vector& numbers) {
  return kernels::Solo::sum(static_cast<int>(numbers.size()),
                            [&](int i) { return std::abs(numbers[i]); });
}

class BarrierMethod {
 public:
  BarrierMethod(PrimalDual& problem, std::span<const double> x, bool equilibrates,
                double first_barrier)
      : p_(problem), at_(problem.at), barrier_(first_barrier) {
    p_.begin(x, equilibrates);
    p_.move_inside(std::min(1e-2, std::sqrt(first_barrier) * 0.1));
    for (std::size_t b = 0; b < at_.t.size(); ++b) at_.z[b] = std::min(barrier_ / at_.t[b], 1.0);
    products_.resize(at_.t.size());
    p_.evaluate();
    const double size = std::max(1.0, measure().infeasibility);
    most_infeasibility_ = 1e4 * size;
    small_infeasibility_ = 1e-4 * size;
  }

  // Of the conditions of optimality with this barrier, where large multipliers allow more.
  [[nodiscard]] double error(double barrier) const {
    const double mean = (total_size(at_.y) + total_size(at_.z)) /
                        static_cast<double>(at_.y.size() + at_.z.size() + 1);
    const double off_centre = kernels::Solo::largest(static_cast<int>(at_.t.size()), [&](int b) {
      return std::abs(at_.t[b] * at_.z[b] - barrier);
    });
    const double infeasibility =
        kernels::Solo::largest(p_.m, [&](int r) { return std::abs(p_.residuals[r]); });
    return std::max(std::max(p_.dual_error(), off_centre) / std::max(1.0, mean / 100),
                    infeasibility);
  }

  // What the barrier may leave of the value, with all its bounds together.
  [[nodiscard]] double least_barrier() const {
    return std::clamp(
        kExact * (p_.cost_scale + std::abs(p_.value)) / static_cast<double>(10 + at_.t.size()),
        1e-14, 1e-9);
  }

  [[nodiscard]] bool is_done() const {
    return barrier_ <= least_barrier() && error(barrier_) <= kExact;
  }
  [[nodiscard]] bool is_centred() const { return error(barrier_) <= 10 * barrier_; }

  bool take_step() {
    while (barrier_ > least_barrier() && (is_centred() || std::exchange(is_stuck_, false))) {
      barrier_ = std::max(0.5 * least_barrier(), std::min(0.2 * barrier_, std::pow(barrier_, 1.5)));
      filter_.clear();
    }
    if (is_stuck_ || !factorise()) return false;
    for (std::size_t b = 0; b < at_.t.size(); ++b) products_[b] = barrier_ - at_.t[b] * at_.z[b];
    p_.find_step(products_, p_.residuals, step_, kAccuracy);
    if (search_line()) return true;
    if (p_.violation() > kFeasible && restore()) return true;
    // The direction may be poor only because it is long.
    least_convexifying_ = std::max(1e-4, 100 * convexifying_);
    is_stuck_ = ++failures_ % 4 == 0;
    return failures_ < kMostFailures;
  }

 private:
  static constexpr int kMostFailures = 12;

  struct Measure {
    double infeasibility, merit;
  };

  [[nodiscard]] Measure measure() const {
    double merit = p_.value;
    for (const double t : at_.t) merit -= barrier_ * std::log(t);
    return {total_size(p_.residuals), merit};
  }

  // Adds to the Hessian's diagonal until the step is one of descent.
  bool factorise() {
    constexpr double kMost = 1e20;
    const double dual = 1e-8 * std::min(1.0, std::pow(barrier_, 0.5));
    const double least = std::exchange(least_convexifying_, 0);
    // A matrix that needed it the last few times probably does again.
    if (least == 0 && (needs_ < 2 || needs_ % 3 == 0) && p_.factorise(0, dual, steadying_)) {
      needs_ = 0;
      return true;
    }
    ++needs_;
    const double growth = convexifying_ == 0 ? 100 : 8;
    convexifying_ = std::max(least, convexifying_ == 0 ? 1e-4 : std::max(1e-12, convexifying_ / 3));
    while (!p_.factorise(convexifying_, dual, steadying_)) {
      if ((convexifying_ *= growth) <= kMost) continue;
      // Then it is rounding that spoils the pivots' signs.
      convexifying_ = 1e-12;
      if ((steadying_ *= 100) > kMostSteadying) return false;
    }
    return true;
  }

  [[nodiscard]] double to_boundary() const { return std::max(0.99, 1 - barrier_); }

  Measure try_step(const PrimalDual::Point& from, const PrimalDual::Point& step, double length) {
    for (std::size_t v = 0; v < at_.v.size(); ++v) at_.v[v] = from.v[v] + length * step.v[v];
    for (std::size_t b = 0; b < at_.t.size(); ++b) at_.t[b] = from.t[b] + length * step.t[b];
    p_.evaluate();
    return measure();
  }

  [[nodiscard]] bool passes_filter(const Measure& trial) const {
    return std::isfinite(trial.merit) && trial.infeasibility <= most_infeasibility_ &&
           std::ranges::all_of(filter_, [&](const Measure& each) {
             return trial.infeasibility < each.infeasibility || trial.merit < each.merit;
           });
  }

  void add_to_filter(const Measure& now) {
    filter_.push_back({(1 - kMargin) * now.infeasibility, now.merit - 1e-8 * now.infeasibility});
  }

  bool accepts(const Measure& now, const Measure& trial, double length, double slope) {
    if (!passes_filter(trial)) return false;
    const double rise = trial.merit - now.merit - 1e-14 * std::abs(now.merit);
    const bool is_for_merit =
        slope < 0 && length * std::pow(-slope, 2.3) > std::pow(now.infeasibility, 1.1);
    const bool has_armijo = rise <= 1e-8 * length * slope;
    if (is_for_merit && now.infeasibility <= small_infeasibility_) return has_armijo;
    if (trial.infeasibility > (1 - kMargin) * now.infeasibility && rise > -1e-8 * now.infeasibility)
      return false;
    if (!(is_for_merit && has_armijo)) add_to_filter(now);
    return true;
  }

  // f's slope follows from the Lagrangian's, since the step takes c - s to 0.
  [[nodiscard]] double merit_slope() const {
    double slope = std::inner_product(p_.slopes.begin(), p_.slopes.end(), step_.v.begin(), 0.0) +
                   std::inner_product(at_.y.begin(), at_.y.end(), p_.residuals.begin(), 0.0);
    for (std::size_t b = 0; b < at_.t.size(); ++b) slope -= barrier_ * step_.t[b] / at_.t[b];
    return slope;
  }

  // A full step along a curved row leaves it, however good it is. Second-order corrections mend
  // that.
  bool correct(const Measure& now, double slope, Vector residuals, double length) {
    constexpr int kMostCorrections = 4;
    const double first_length = length;
    double last = measure().infeasibility;
    for (int round = 0; round < kMostCorrections && std::isfinite(last); ++round) {
      for (int r = 0; r < p_.m; ++r) residuals[r] = length * residuals[r] + p_.residuals[r];
      at_ = from_;
      p_.find_step(products_, residuals, other_step_, kAccuracy);
      length = PrimalDual::step_to_boundary(from_.t, other_step_.t, to_boundary());
      const Measure trial = try_step(from_, other_step_, length);
      if (accepts(now, trial, first_length, slope)) return move_multipliers(other_step_, length);
      if (!(trial.infeasibility < 0.99 * std::exchange(last, trial.infeasibility))) break;
    }
    return false;
  }

  bool search_line() {
    constexpr int kMostHalvings = 24;
    const Measure now = measure();
    const double slope = merit_slope();
    const Vector residuals = p_.residuals;
    from_ = at_;
    double length = PrimalDual::step_to_boundary(at_.t, step_.t, to_boundary());
    const bool is_tiny = kernels::Solo::largest(p_.n + p_.m, [&](int v) {
                           return std::abs(step_.v[v]) / (1 + std::abs(at_.v[v]));
                         }) < 1e-13;
    is_stuck_ = is_tiny && std::exchange(was_tiny_, true);
    was_tiny_ = is_tiny;
    for (int halving = 0; halving < kMostHalvings; ++halving, length /= 2) {
      const Measure trial = try_step(from_, step_, length);
      if (is_tiny || accepts(now, trial, length, slope)) return move_multipliers(step_, length);
      const bool leaves_rows =
          trial.infeasibility >= now.infeasibility && trial.infeasibility > kFeasible;
      if (halving == 0 && leaves_rows && correct(now, slope, residuals, length)) return true;
    }
    try_step(from_, step_, 0);
    return false;
  }

  bool move_multipliers(const PrimalDual::Point& step, double length) {
    constexpr double kMostOffCentre = 1e10;
    const double dual = PrimalDual::step_to_boundary(at_.z, step.z, to_boundary());
    for (int r = 0; r < p_.m; ++r) at_.y[r] += length * step.y[r];
    for (std::size_t b = 0; b < at_.z.size(); ++b) {
      const double central = barrier_ / at_.t[b];
      at_.z[b] = std::clamp(at_.z[b] + dual * step.z[b], central / kMostOffCentre,
                            central * kMostOffCentre);
    }
    return true;
  }

  // Levenberg-Marquardt steps on |c - s|^2, with a weak barrier, until the filter takes the point.
  bool restore() {
    constexpr int kMostSteps = 40;
    const Measure first = measure();
    add_to_filter(first);
    const auto squares = [&] {
      return std::inner_product(p_.residuals.begin(), p_.residuals.end(), p_.residuals.begin(),
                                0.0);
    };
    double damping = 1e-4;
    for (int steps = 0; steps < kMostSteps && damping < 1e10; ++steps) {
      const double before = squares();
      const double barrier = 1e-2 * before / static_cast<double>(1 + at_.t.size());
      std::ranges::fill(at_.y, 0.0);
      for (std::size_t b = 0; b < at_.t.size(); ++b) at_.z[b] = barrier / at_.t[b];
      std::ranges::fill(products_, 0.0);
      p_.differentiate(true);
      std::ranges::fill(p_.slopes, 0.0);
      if (!p_.factorise(damping, 1, steadying_, /*with_hessian=*/false)) break;
      p_.find_step(products_, p_.residuals, step_, kAccuracy);
      from_ = at_;
      const Measure trial =
          try_step(from_, step_, PrimalDual::step_to_boundary(at_.t, step_.t, 0.99));
      const bool is_better = squares() < before && std::isfinite(trial.merit);
      damping *= is_better ? 0.25 : 10;
      if (!is_better) try_step(from_, step_, 0);
      if (!is_better || trial.infeasibility > 0.5 * first.infeasibility || !passes_filter(trial))
        continue;
      recentre();
      return true;
    }
    recentre();
    filter_.clear();
    return measure().infeasibility < 0.9 * first.infeasibility;
  }

  void recentre() {
    for (std::size_t b = 0; b < at_.t.size(); ++b) at_.z[b] = barrier_ / at_.t[b];
  }

  PrimalDual& p_;
  PrimalDual::Point& at_;
  PrimalDual::Point from_, step_, other_step_;
  Vector products_;
  std::vector<Measure> filter_;
  double barrier_;
  double steadying_ = kSteadying;
  double convexifying_ = 0, least_convexifying_ = 0;
  double most_infeasibility_, small_infeasibility_;
  int needs_ = 0;  // The factorisations in a row that had to be convexified.
  int failures_ = 0;
  bool is_stuck_ = false, was_tiny_ = false;
};

}  // namespace

Descended descend_by_barriers(PrimalDual& problem, std::span<double> x,
                              std::span<double> multipliers, const BarrierLimits& limits,
                              const StopSignal& stop) {
  constexpr int kMostAcceptable = 8;
  BarrierMethod method(problem, x, problem.has_linear_rows() || limits.equilibrates,
                       limits.first_barrier);
  Descended best;
  double least_value = HUGE_VAL;
  for (int steps = 0, acceptable = 0; std::isfinite(problem.value); ++steps) {
    problem.differentiate(true);
    const bool is_feasible = problem.violation() <= kFeasible;
    const bool is_stationary = is_feasible && method.error(0) <= kStationary;
    const double rounding = is_stationary ? 1e-9 * std::abs(problem.value) : 0;
    if (is_feasible ? problem.value <= least_value + rounding
                    : !best.is_feasible && problem.violation() < best.gap) {
      best = {is_feasible, is_stationary, problem.value / problem.cost_scale,
              is_feasible ? problem.gap() : problem.violation()};
      least_value = is_feasible ? problem.value : HUGE_VAL;
      problem.write(x, multipliers);
    }
    acceptable = is_stationary ? acceptable + 1 : 0;
    const double lead = problem.value - problem.cost_scale * limits.rival;
    const bool is_hopeless = method.is_centred() && method.error(0) < 1e-3 &&
                             lead > 3 * problem.complementarity() + 1e-3 * std::abs(problem.value);
    if ((is_feasible && method.is_done()) || is_hopeless || acceptable > kMostAcceptable ||
        steps == limits.steps || total_size(problem.at.v) > kFarthest * problem.n ||
        stop.would_pass(problem.kkt.seconds_to_factorise) || !method.take_step())
      break;
  }
  return best;
}

void follow_rows(PrimalDual& problem, std::span<const double> origin, std::span<double> x) {
  constexpr double kSpring = 1e4;
  problem.begin(origin, problem.has_linear_rows());
  problem.move_inside(1e-2);
  problem.evaluate();
  problem.differentiate(true);
  std::ranges::fill(problem.slopes, 0.0);
  problem.springs.assign(problem.n, 0);
  for (int i = 0; i < problem.n; ++i) {
    problem.springs[i] = x[i] != origin[i] ? kSpring : 0;
    problem.slopes[i] = problem.springs[i] * (origin[i] - x[i]) / problem.unit(i);
  }
  bool is_convex = false;
  for (double convexifying = 1e-8; !is_convex && convexifying < kSpring; convexifying *= 30)
    is_convex = problem.factorise(convexifying, 1e-10, kSteadying);
  problem.springs.clear();
  if (!is_convex) return;
  PrimalDual::Point step;
  problem.find_step(Vector(problem.bounds.size()), Vector(problem.m), step, kAccuracy);
  for (int i = 0; i < problem.n; ++i) x[i] = origin[i] + step.v[i] * problem.unit(i);
}

}  // namespace spfw::detail
