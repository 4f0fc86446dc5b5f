// Each descent by itself, on problems whose answers are known.
#include <gmock/gmock.h>

#include "model/convexity.h"
#include "numerics/augmented_lagrangian.h"
#include "numerics/interior_point.h"
#include "numerics/kernels/annealing.h"
#include "numerics/simplicial.h"
#include "sets/box_with_rows.h"
#include "tests/support/back_ends.h"
#include "tests/support/models.h"

namespace spfw::testing {
namespace {

using namespace detail;
using ::testing::DoubleNear;
using ::testing::Pointwise;
using Vector = std::vector<double>;

struct Prepared {
  explicit Prepared(const std::string& text)
      : model(Access::model(ampl(text))),
        region{model.lower.expanded(model.n), model.upper.expanded(model.n), model.rows},
        function(std::make_shared<Function>(
            *compile_with_curvatures(model.objective, nullptr, model.n))),
        evaluator(spfw_scalar_evaluator(*function, one)),
        smooth(*evaluator, region, {}, 0),
        set(region.lower, region.upper, region.rows, one),
        x(model.start.value_or(Numbers(0.0)).expanded(model.n)) {}

  double by_quasi_newton(int steps) {
    LimitedMemoryDescent descent(region.n(), 8, smooth, set, one);
    Vector memory(LimitedMemoryDescent::memory_size(region.n(), 8));
    descent.attach(memory);
    std::ranges::fill(descent.metric(), 1.0);
    descent.restart(1e-3, /*learns_metric=*/true);
    set.project(x, descent.metric());
    SmoothFunction::Sample at = smooth.try_at(x);
    smooth.accept_trial();
    descent.run(x, at, {steps, 0, 1e-15}, StopSignal());
    return at.value;
  }

  Model model;
  Region region;
  Threads one{1};
  std::shared_ptr<const Function> function;
  std::unique_ptr<Evaluator> evaluator;
  AugmentedLagrangian smooth;
  BoxWithRows set;
  Vector x;
};

// The nearest point of a simplex to (0.8, 0.5, -0.3, 0.1, 0) is (0.65, 0.35, 0, 0, 0).
constexpr const char* kNearest = R"(var x{i in 1..5} >= 0, <= 1, := if i = 5 then 1 else 0;
    minimize f: (x[1] - 0.8)^2 + (x[2] - 0.5)^2 + (x[3] + 0.3)^2 + (x[4] - 0.1)^2 + x[5]^2;
    s.t. a: sum{i in 1..5} x[i] = 1;)";
const Vector kAnswer{0.65, 0.35, 0, 0, 0};

TEST(QuasiNewton, FollowsAValleyAndFindsAFace) {
  Prepared valley(
      "var x{1..10} := -1; minimize f: sum{i in 2..10} (100*(x[i] - x[i-1]^2)^2 + (1 - "
      "x[i-1])^2);");
  EXPECT_LT(valley.by_quasi_newton(200), 1e-12);
  Prepared nearest(kNearest);
  nearest.by_quasi_newton(20);
  EXPECT_THAT(nearest.x, Pointwise(DoubleNear(1e-9), kAnswer));
}

// The long first step of y is cut off at its bound, and the row must not make up for that with z.
TEST(QuasiNewton, LiftsNoVariableThatItHoldsOnABound) {
  Prepared budget(R"(var x >= 0, <= 9, := 5; var y >= 0, <= 1, := 0.999; var z >= 0, <= 1;
      minimize f: 1e6*z - 1e4*y; s.t. a: x + y + z = 5.999;)");
  EXPECT_NEAR(budget.by_quasi_newton(1), -1e4, 1e-6);
}

// At first the slope of y is exactly 0.
TEST(QuasiNewton, LearnsOfAVariableThatAStepLeavesWhereItIs) {
  Prepared valley("var x >= -1e6, <= 1e6; var y; minimize f: (x - y)^2 - x;");
  EXPECT_NEAR(valley.by_quasi_newton(100), -1e6, 1e-3);
}

TEST(Simplicial, EndsAfterAsManyStepsAsTheFaceHasVertices) {
  Prepared nearest(kNearest);
  SimplicialDescent descent(5, nearest.smooth, nearest.set, nearest.one);
  descent.restart(nearest.x);
  for (int step = 0; step < 2; ++step) {
    EXPECT_GT(descent.add_vertices(), 0.1);
    descent.improve_weights({30, 0, 1e-16}, StopSignal());
  }
  EXPECT_LT(descent.add_vertices(), 1e-9);
  EXPECT_THAT(Vector(descent.point().begin(), descent.point().end()),
              Pointwise(DoubleNear(1e-9), kAnswer));
}

TEST(InteriorPoint, CopesWithDependentRowsAndNoInterior) {
  for (const bool is_convex : {true, false}) {
    Prepared given(std::string(kNearest) +
                   "s.t. b: sum{i in 1..5} 2*x[i] = 2; s.t. c: x[3] + x[5] <= 0;");
    const auto pattern = find_kkt_pattern(given.function, given.region, {}, 1e9);
    PrimalDual problem(*pattern, given.region, *given.evaluator);
    Vector multipliers(3);
    const Descended found =
        is_convex ? solve_convex_quadratic(problem, given.x, multipliers, StopSignal())
                  : descend_by_barriers(problem, given.x, multipliers, {0.1, 200}, StopSignal());
    EXPECT_TRUE(found.is_feasible);
    EXPECT_THAT(given.x, Pointwise(DoubleNear(1e-6), kAnswer));
    EXPECT_NEAR(multipliers[0] + 2 * multipliers[1], -0.3, 1e-5);
  }
}

TEST(InteriorPoint, LeavesAMaximumBehind) {
  Prepared given(
      "var x{i in 1..2} >= -1, <= 2, := 0.01*i; minimize f: -x[1]^2 - x[2]^2; s.t. a: x[1] + x[2] "
      "<= 3;");
  const auto pattern = find_kkt_pattern(given.function, given.region, {}, 1e9);
  PrimalDual problem(*pattern, given.region, *given.evaluator);
  Vector multipliers(1);
  EXPECT_NEAR(descend_by_barriers(problem, given.x, multipliers, {0.1, 200}, StopSignal()).value,
              -5, 1e-7);
}

TEST(Annealing, UntwistsARingThatADescentCannot) {
  Prepared ring(R"(param n = 30; var x{i in 1..n} := 6.283*i/n;
      minimize f: sum{i in 1..n} (1 - cos(x[i] - x[i mod n + 1]));)");
  EXPECT_GT(ring.by_quasi_newton(100), 0.6);
  const Vector twisted = ring.x;
  const Vector reach(30, 20);
  const Loops loops(ring.one);
  FunctionOfKernels function{ring.smooth, 30};
  const kernels::Box box{30, ring.region.lower.data(), ring.region.upper.data()};
  std::optional<kernels::Annealer<Loops, FunctionOfKernels>> annealer;
  const HostWorkspace memory([&](auto& space) { annealer.emplace(loops, function, box, space); });
  int untwisted = 0;
  for (int chain = 0; chain < 6; ++chain) {
    ring.x = twisted;
    annealer->anneal({reach.data(), {}, 1.0 * chain, 2000, 2}, ring.x.data());
    untwisted += ring.by_quasi_newton(300) < 1e-6 ? 1 : 0;
  }
  EXPECT_GE(untwisted, 2);
}

TEST(Convexity, IsClaimedOnlyWhereTheFormShowsIt) {
  const auto is_convex = [](const std::string& formula) {
    const Model model = Access::model(ampl("var x; var y >= 0; minimize f: " + formula + ";"));
    return curvature_of(model.objective, model.lower).is_convex;
  };
  for (const char* formula : {"(x - y)^2 + exp(x)", "sqrt(x^2 + y^2 + 1)", "max(x, abs(y - 1))^2",
                              "y^3 - log(y + 1)", "2/(1 + y)", "-sqrt(y)"})
    EXPECT_TRUE(is_convex(formula)) << formula;
  for (const char* formula : {"x*y", "x^3", "(x^2 - 1)^2", "sqrt(abs(x))", "1/x", "-exp(x)",
                              "min(x, y)", "sqrt(x^2 - y^2)", "abs(abs(x) - 1)"})
    EXPECT_FALSE(is_convex(formula)) << formula;
}

}  // namespace
}  // namespace spfw::testing
