// native_peer mlsl|multistart|mbh LIBRARY SEED TARGET SECONDS: runs a peer on an exported problem
// until the target or the time, and prints the best feasible value and the seconds taken.
#include <dlfcn.h>
#include <fmt/core.h>
#include <nlopt.h>

#include <algorithm>
#include <cmath>
#include <numeric>
#include <pagmo/algorithm.hpp>
#include <pagmo/algorithms/mbh.hpp>
#include <pagmo/population.hpp>
#include <pagmo/problem.hpp>
#include <random>

#include "exported.h"
#include "system/stop_signal.h"

namespace {

using Vector = std::vector<double>;

const Exported* problem = nullptr;
spfw::detail::StopSignal timer;
double target = 0;
double best = HUGE_VAL;

double row_times(int r, const double* x) {
  return std::inner_product(x, x + problem->n, problem->rows + r * problem->n, 0.0);
}

bool is_feasible(const double* x) {
  constexpr double kTolerance = 1e-6;
  for (int r = 0; r < problem->row_count; ++r) {
    const double activity = row_times(r, x);
    if (!(activity >= problem->row_lower[r] - kTolerance &&
          activity <= problem->row_upper[r] + kTolerance))
      return false;
  }
  return true;
}

// Every evaluation counts, also one in the middle of a line search.
double evaluate(unsigned /*n*/, const double* x, double* gradient, void* /*data*/) {
  const double value = problem->objective(x, gradient);
  if (value < best && is_feasible(x)) best = value;
  if (best <= target || timer.requested()) {
    fmt::print("{} {}\n", best, timer.elapsed());
    std::fflush(stdout);
    std::_Exit(0);
  }
  return std::isnan(value) ? HUGE_VAL : value;
}

// sign (row . x - bound) is at most 0, or is 0.
struct Side {
  int row;
  double sign;
  double bound;
};

double side_value(unsigned n, const double* x, double* gradient, void* data) {
  const Side& side = *static_cast<Side*>(data);
  for (unsigned i = 0; gradient != nullptr && i < n; ++i)
    gradient[i] = side.sign * problem->rows[side.row * n + i];
  return side.sign * (row_times(side.row, x) - side.bound);
}

// L-BFGS, or SLSQP where there are rows. It lasts as long as the process.
nlopt_opt local_solver() {
  static std::vector<Side> sides;
  sides.reserve(2 * problem->row_count);
  nlopt_opt solver =
      nlopt_create(problem->row_count > 0 ? NLOPT_LD_SLSQP : NLOPT_LD_LBFGS, problem->n);
  nlopt_set_min_objective(solver, evaluate, nullptr);
  nlopt_set_lower_bounds(solver, problem->lower);
  nlopt_set_upper_bounds(solver, problem->upper);
  nlopt_set_ftol_rel(solver, 1e-10);
  nlopt_set_maxeval(solver, 2000 + 20 * problem->n);
  nlopt_set_vector_storage(solver, 10);
  for (int r = 0; r < problem->row_count; ++r) {
    const double lower = problem->row_lower[r];
    const double upper = problem->row_upper[r];
    const auto add =
        lower == upper ? nlopt_add_equality_constraint : nlopt_add_inequality_constraint;
    if (std::isfinite(upper)) add(solver, side_value, &sides.emplace_back(Side{r, 1, upper}), 1e-8);
    if (std::isfinite(lower) && lower < upper)
      add(solver, side_value, &sides.emplace_back(Side{r, -1, lower}), 1e-8);
  }
  return solver;
}

void descend(Vector& x) {
  static nlopt_opt solver = local_solver();
  double value = 0;
  nlopt_optimize(solver, x.data(), &value);
}

// Where the box only stands in for a bound, starts are drawn at several distances.
Vector random_start(std::mt19937_64& random) {
  std::uniform_real_distribution<double> unit;
  const double zoom = std::pow(0.004, unit(random));
  Vector x(problem->n);
  for (int i = 0; i < problem->n; ++i) {
    const double lower = problem->box_lower[i];
    const double upper = problem->box_upper[i];
    const bool open = lower > problem->lower[i] || upper < problem->upper[i];
    const double anywhere = std::lerp(lower, upper, unit(random));
    x[i] = std::clamp(open ? std::lerp(problem->start[i], anywhere, zoom) : anywhere, lower, upper);
  }
  return x;
}

void run_mlsl(Vector x) {
  nlopt_opt solver = nlopt_create(NLOPT_G_MLSL_LDS, problem->n);
  nlopt_set_min_objective(solver, evaluate, nullptr);
  nlopt_set_lower_bounds(solver, problem->box_lower);
  nlopt_set_upper_bounds(solver, problem->box_upper);
  nlopt_opt local = local_solver();
  nlopt_set_local_optimizer(solver, local);
  double value = 0;
  nlopt_optimize(solver, x.data(), &value);
  nlopt_destroy(local);
  nlopt_destroy(solver);
}

// For pagmo, the rows are the inner solver's business.
struct PagmoProblem {
  [[nodiscard]] static Vector fitness(const Vector& x) {
    const double value = evaluate(0, x.data(), nullptr, nullptr);
    return {is_feasible(x.data()) ? value : HUGE_VAL};
  }
  [[nodiscard]] static std::pair<Vector, Vector> get_bounds() {
    return {{problem->box_lower, problem->box_lower + problem->n},
            {problem->box_upper, problem->box_upper + problem->n}};
  }
};

struct PagmoDescent {
  [[nodiscard]] static pagmo::population evolve(pagmo::population population) {
    Vector x = population.get_x()[0];
    descend(x);
    for (int i = 0; i < problem->n; ++i)
      x[i] = std::fmin(std::fmax(x[i], problem->box_lower[i]), problem->box_upper[i]);
    population.set_x(0, x);
    return population;
  }
};

// Each restart has another size of hop, as no one size suits every problem.
void run_mbh(const Vector& x, std::mt19937_64& random) {
  constexpr unsigned kHopsWithoutGain = 50;
  const double hop = 0.5 * std::pow(0.05, std::uniform_real_distribution<double>()(random));
  pagmo::population population{PagmoProblem()};
  population.push_back(x);
  const pagmo::mbh hopping(PagmoDescent(), kHopsWithoutGain, hop, static_cast<unsigned>(random()));
  static_cast<void>(hopping.evolve(PagmoDescent::evolve(population)));
}

}  // namespace

int main(int /*argc*/, char** argv) {
  const std::string_view peer = argv[1];
  problem = static_cast<const Exported*>(dlsym(dlopen(argv[2], RTLD_NOW), "exported"));
  std::mt19937_64 random(std::stoull(argv[3]));
  nlopt_srand(random());
  target = std::stod(argv[4]);
  timer = spfw::detail::StopSignal(std::stod(argv[5]));
  for (;;) {
    Vector x = random_start(random);
    if (peer == "mlsl") run_mlsl(x);
    if (peer == "multistart") descend(x);
    if (peer == "mbh") run_mbh(x, random);
  }
}
