// Inputs on boxes that break other solvers.
#include <gmock/gmock.h>

#include "tests/support/back_ends.h"

namespace spfw::testing {
namespace {

using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

class HardBoxes : public OnDevice {
 protected:
  static Result from(Problem problem, std::vector<double> x0, Method method,
                     LineSearch line_search = LineSearch::kExact) {
    Options settings = options(method);
    settings.start = Start::kGiven;
    settings.line_search = line_search;
    settings.iterations = 40;
    return solve(problem.set_start(std::move(x0)), settings);
  }
};
SPFW_ON_EVERY_DEVICE(HardBoxes);

TEST_P(HardBoxes, AnInfiniteSlopeAtAVertexLosesNoChain) {
  const Problem root = Problem(3, 0, 1).minimize([](const Expr& x) { return sum(sqrt(x)); });
  const Problem arch = Problem(3, 0, 1).minimize([](const Expr& x) { return sum(x - sqrt(x)); });
  for (const Method method : {Method::kFw, Method::kSpfw, Method::kAuto}) {
    for (const LineSearch rule : {LineSearch::kExact, LineSearch::kArmijo}) {
      EXPECT_EQ(from(root, {0, 0.5, 1}, method, rule).objective, 0);
      EXPECT_NEAR(from(arch, {0, 0, 0}, method, rule).objective, -0.75, 1e-9);
    }
  }
}

TEST_P(HardBoxes, XLogXIsSolvedFromItsVertex) {
  const Problem problem = Problem(3, 0, 1).minimize([](const Expr& x) { return sum(x * log(x)); });
  EXPECT_NEAR(from(problem, {0, 0, 1}, Method::kAuto).objective, -3 / std::exp(1), 1e-12);
  EXPECT_NEAR(solve(problem, options(Method::kFw)).objective, -3 / std::exp(1), 1e-9);
}

TEST_P(HardBoxes, NanNeverWins) {
  const auto roots = [](const Expr& x) { return sum(sqrt(x)); };
  for (const Index n : {3, 100}) {
    const Result half = solve(Problem(n, -1, 1).minimize(roots), options());
    EXPECT_NEAR(half.objective, 0, 1e-9);
    const Result none = solve(Problem(n, -2, -1).minimize(roots), options());
    EXPECT_EQ(none.status, Status::kNoFiniteValue);
    EXPECT_TRUE(none.x.empty());
  }
}

TEST_P(HardBoxes, AnOptimumWithNoGradientIsACleanStop) {
  for (const Method method : {Method::kFw, Method::kAuto}) {
    const Result result = from(Problem::builtin("paper20", 3), {0, 0, 0}, method);
    EXPECT_EQ(result.status, Status::kConverged);
    EXPECT_EQ(result.objective, 0);
    EXPECT_EQ(result.fw_gap, 0);
  }
}

TEST_P(HardBoxes, AHugeConstantEndsTheLineSearch) {
  const Problem problem =
      Problem(2, -1, 1).minimize([](const Expr& x) { return 1e12 + sum(pow(x - 0.3, 2)); });
  for (const LineSearch rule : {LineSearch::kExact, LineSearch::kArmijo}) {
    for (const double start : {0.3, 0.300001}) {
      const Result result = from(problem, {start, start}, Method::kFw, rule);
      EXPECT_EQ(result.status, Status::kConverged);
      EXPECT_EQ(result.objective, 1e12);
    }
  }
}

TEST_P(HardBoxes, FrankWolfeStopsAtAStationaryPointThatAutoLeaves) {
  const Problem problem = Problem(1, -1, 2).minimize([](const Expr& x) { return -x * x; });
  const Result stuck = from(problem, {-1}, Method::kFw);
  EXPECT_EQ(stuck.objective, -1);
  EXPECT_EQ(stuck.fw_gap, 0);
  EXPECT_EQ(from(problem, {-1}, Method::kAuto).objective, -4);
}

TEST_P(HardBoxes, FixedVariablesStayFixed) {
  const auto squares = [](const Expr& x) { return sum(x * x); };
  EXPECT_THAT(solve(Problem({2, -1}, {2, 1}).minimize(squares), options()).x, ElementsAre(2, 0));
  EXPECT_EQ(solve(Problem({2, 3}, {2, 3}).minimize(squares), options()).objective, 13);
}

TEST_P(HardBoxes, RangesOfVeryDifferentSizes) {
  const Expr range(std::vector{1e-4, 1e6});
  const Problem problem = Problem({0, 0}, {1e-4, 1e6}).minimize([&](const Expr& x) {
    const Expr y = x / range - 0.7;
    return sum(y * y - 0.1 * cos(30 * y));
  });
  EXPECT_NEAR(solve(problem, options()).objective, -0.2, 1e-12);
}

TEST_P(HardBoxes, AStartOutsideTheBoxIsRepairedAndNeverReturned) {
  const Problem problem = Problem(2, 0, 1).minimize([](const Expr& x) { return sum(x); });
  const Result result = from(problem, {-5, 0.5}, Method::kFw);
  EXPECT_EQ(result.objective, 0);
  EXPECT_THAT(result.warnings, Contains(HasSubstr("the bounds of x[1] by 5")));
}

TEST_P(HardBoxes, MinusInfinityIsReportedAsUnbounded) {
  const Result result =
      solve(Problem(2, 0, 1).minimize([](const Expr& x) { return sum(log(x)); }), options());
  EXPECT_EQ(result.status, Status::kUnbounded);
}

TEST(BadBounds, AreRefusedNamingTheVariable) {
  EXPECT_THAT(refusal([] { Problem({0, 2}, {1, 1}); }), HasSubstr("x[2] can take no value"));
  EXPECT_THAT(refusal([] { Problem({0, 0, NAN}, {1, 1, 1}); }), HasSubstr("x[3] is not a number"));
  EXPECT_THAT(refusal([] { Problem({0, 0}, {1, 1, 1}); }), HasSubstr("2 lower bounds but 3"));
}

}  // namespace
}  // namespace spfw::testing
