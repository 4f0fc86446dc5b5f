// Each step of the tuned back ends, against the reference.
#include "tests/support/back_ends.h"

namespace spfw::testing {
namespace {

struct Shape {
  Index n;
  Index chains;
};

void expect_close(double actual, double expected, double tolerance, const char* what) {
  EXPECT_NEAR(actual, expected, tolerance * std::max(1.0, std::abs(expected))) << what;
}

void expect_same_state(Stepper& actual, Stepper& expected, double tolerance) {
  const std::vector<detail::Chain> ours = actual->chains();
  const std::vector<detail::Chain> theirs = expected->chains();
  const Index count = std::ssize(theirs);
  for (Index slot = 0; slot < count && !::testing::Test::HasFailure(); ++slot) {
    SCOPED_TRACE("chain " + std::to_string(slot));
    expect_close(ours[slot].value, theirs[slot].value, tolerance, "value");
    // Near a minimum the gap magnifies a difference in x by the curvature and the box's size.
    expect_close(ours[slot].gap, theirs[slot].gap, tolerance * 1e6, "gap");
    expect_close(ours[slot].last_step, theirs[slot].last_step, tolerance * 100, "step");
    EXPECT_EQ(ours[slot].last_move, theirs[slot].last_move);
    EXPECT_EQ(ours[slot].iterations, theirs[slot].iterations);
  }
  for (const Index slot : {Index{0}, count / 2, count - 1}) {
    EXPECT_LE(largest_difference(actual->point(slot), expected->point(slot)), tolerance * 1e3);
  }
  expect_close(actual->standing().best.value, expected->standing().best.value, tolerance, "best");
}

class Steps : public OnDevice {
 protected:
  static void compare(const Problem& problem, Options settings, Index chains) {
    settings.chains = chains;
    const auto sets =
        on_gpu() ? std::vector<std::string_view>{""} : detail::usable_instruction_sets();
    for (const std::string_view set : sets) {
      SCOPED_TRACE("n " + std::to_string(problem.size()) + " " + std::string(set));
      Options scalar = settings;
      scalar.device = Device::kReference;
      Stepper actual(problem, settings, set);
      Stepper expected(problem, scalar);
      expect_same_state(actual, expected, 1e-12);  // Place and Linearise.
      actual.step();
      expected.step();
      // Newton steps from a point of inflection magnify rounding.
      expect_same_state(actual, expected, settings.method == Method::kAuto ? 1e-6 : 1e-9);
    }
  }

  static void compare_at_awkward_sizes(const Options& settings) {
    constexpr Shape kShapes[] = {{1, 1},   {1, 2003}, {31, 1},   {31, 67},  {33, 1},
                                 {33, 67}, {65, 3},   {1031, 1}, {1031, 5}, {100'003, 1}};
    for (const char* name : {"paper19", "paper20", "ackley"}) {
      for (const auto [n, chains] : kShapes) {
        SCOPED_TRACE(name);
        compare(Problem::builtin(name, n, 7), settings, chains);
      }
    }
    compare(Problem::builtin("paper19", 33, 7), settings, 2003);
  }
};
SPFW_ON_DEVICES(Steps, Device::kCpu, Device::kGpu);

TEST_P(Steps, ExactLineSearchAndMove) { compare_at_awkward_sizes(options(Method::kFw)); }

TEST_P(Steps, ArmijoAndPerturb) {
  Options settings = options(Method::kSpfw);
  settings.line_search = LineSearch::kArmijo;
  settings.k_sto = {9, 0, 3};
  settings.a_hat = {1e-4, 0.3};
  compare_at_awkward_sizes(settings);
}

TEST_P(Steps, Explore) {
  Options settings = options();
  settings.line_search = LineSearch::kArmijo;
  settings.k_sto = {5, 2};
  compare_at_awkward_sizes(settings);
}

TEST_P(Steps, AUsersFormulaWithItsOwnBoundsAndData) {
  for (const Index n : {7, 1031}) {
    std::vector<double> lower(n);
    std::vector<double> upper(n);
    for (Index i = 0; i < n; ++i) {
      lower[i] = -1 - std::abs(std::sin(i));
      upper[i] = i == 3 ? lower[i] : 2 + std::cos(i);
    }
    Problem problem(lower, upper);
    problem.minimize([&](const Expr& x) {
      return log(1 + sum(exp(x * upper))) +
             sum(sin(3 * x + lower) + x * x) / static_cast<double>(n);
    });
    for (const Method method : {Method::kSpfw, Method::kAuto}) compare(problem, options(method), 5);
  }
}

TEST_P(Steps, ShortRunsOfThePapersMethodAgree) {
  for (const auto [n, chains] : {Shape{2, 500}, Shape{1031, 4}}) {
    for (const char* name : {"paper19", "paper20", "rastrigin"}) {
      const Problem problem = Problem::builtin(name, n, 3);
      Options settings = options(Method::kSpfw);
      settings.chains = chains;
      settings.iterations = 5;
      // An exact search ends on a ring of minima, where rounding decides the sign of every slope.
      if (std::string_view(name) == "paper20") settings.line_search = LineSearch::kArmijo;
      const Result actual = solve(problem, settings);
      settings.device = Device::kReference;
      const Result expected = solve(problem, settings);
      expect_close(actual.objective, expected.objective, 1e-7, name);
      EXPECT_EQ(actual.best_chain.index, expected.best_chain.index) << name;
      EXPECT_LE(largest_difference(actual.x, expected.x), 1e-6) << name;
    }
  }
}

}  // namespace
}  // namespace spfw::testing
