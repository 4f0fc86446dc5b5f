// Constraints and missing bounds that break other solvers.
#include <fmt/core.h>
#include <gmock/gmock.h>

#include "tests/support/back_ends.h"
#include "tests/support/models.h"

namespace spfw::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;

class HardConstraints : public OnDevice {
 protected:
  static Result solved(const std::string& model, Options settings = options()) {
    settings.chains = 4;
    Result result = solve(ampl(model), settings);
    if (!result.x.empty()) {
      EXPECT_LE(result.max_violation, 1e-8) << model;
    }
    return result;
  }
};
SPFW_ON_EVERY_DEVICE(HardConstraints);

// Any point outside the bounds, however slightly, would win with a value of minus infinity.
TEST_P(HardConstraints, NothingIsEvaluatedOutsideTheBounds) {
  const std::string model = R"(var x{1..4} >= 0; s.t. simplex: sum{i in 1..4} x[i] = 1;
      minimize f: sum{i in 1..4} (if x[i] < 0 then log(0*x[i]) else x[i]^1.5 + i*x[i]);)";
  const double second = std::pow((std::sqrt(14.0) - 2) / 6, 2);
  const double optimum = std::pow(1 - second, 1.5) + std::pow(second, 1.5) + 1 + second;
  for (const char* more : {"", "s.t. other: x[1] - x[2] + 2*x[3] <= 1.5;"}) {
    const Result result = solved(model + more);
    EXPECT_NEAR(result.objective, optimum, 1e-12);
    EXPECT_LE(result.fw_gap, 1e-9);
  }
  EXPECT_NEAR(solved(model, options(Method::kSpfw)).objective, optimum, 1e-3);
}

TEST_P(HardConstraints, EntropyHasNoValueAtAVertexAndIsSolved) {
  Options settings = options();
  settings.start = Start::kGiven;
  const Result result = solved(R"(var x{i in 1..3} >= 0, := if i = 1 then 1;
      minimize f: sum{i in 1..3} x[i]*log(x[i]); c: sum{i in 1..3} x[i] = 1;)",
                               settings);
  EXPECT_NEAR(result.objective, -std::log(3), 1e-12);
}

TEST_P(HardConstraints, RepeatedAndEmptyRowsChangeNothing) {
  const std::string model = "var x >= 0; var y >= 0; minimize f: (x - 0.2)^2 - x*y; a: x + y = 1;";
  const Result once = solved(model);
  EXPECT_NEAR(once.objective, -0.205, 1e-12);
  EXPECT_EQ(solved(model + "b: x + y = 1; c: 2*x + 2*y = 2; d: 0*x + 0*y <= 0;").x, once.x);
}

TEST_P(HardConstraints, ADependentEqualityIsDropped) {
  const Result result = solved(R"(var x{1..4} >= 0, <= 1; minimize f: sum{i in 1..4} (x[i] - i/4)^2;
      a: x[1] + x[2] = 1; b: x[2] + x[3] + x[4] = 2; c: x[1] + 2*x[2] + x[3] + x[4] = 3;)");
  EXPECT_NEAR(result.objective, 0.0875, 1e-12);
}

TEST_P(HardConstraints, ARippledSlopeIsFollowedOutOfTheFirstBox) {
  EXPECT_NEAR(solved("var x; minimize f: (x - 900)^2/1e4 - cos(x - 900);").objective, -1, 1e-9);
}

TEST_P(HardConstraints, AnEmptySetIsInfeasible) {
  const Result plain = solved("var x >= 2; var y >= 0; minimize f: x*y; total: x + y = 1;");
  EXPECT_EQ(plain.status, Status::kInfeasible);
  EXPECT_THAT(plain.message, HasSubstr("total"));
  EXPECT_EQ(
      solved("var x; var y; var z; minimize f: x^2; a: x >= y + 1; b: y >= z; c: z >= x;").status,
      Status::kInfeasible);
}

TEST_P(HardConstraints, ASetWithNoInteriorIsStillSearched) {
  const std::string objective =
      "var x >= -2, <= 3; var y >= -2, <= 3; var z >= -2, <= 3; minimize f: -x*y - z^2;";
  for (const char* rows : {"a: x - y <= 0; b: x - y >= 0;", "a: x <= y; b: y <= z; c: z <= x;"}) {
    for (const Method method : {Method::kAuto, Method::kSpfw}) {
      Options settings = options(method);
      settings.start = Start::kGiven;
      EXPECT_NEAR(
          solved(objective + rows + "let x := -2; let y := -2; let z := -2;", settings).objective,
          -18, 1e-9)
          << rows;
    }
  }
}

TEST_P(HardConstraints, AnInfeasibleStartIsRepairedAndNeverReturned) {
  Options settings = options();
  settings.start = Start::kGiven;
  settings.iterations = 0;
  const Result result = solved(
      "var x >= 0 := 9; var y >= 0 := 9; minimize f: -x - y; a: x + 2*y <= 2; b: 2*x + y <= 2;",
      settings);
  EXPECT_NEAR(result.objective, -4.0 / 3, 1e-9);
  EXPECT_THAT(result.warnings, Contains(HasSubstr("breaks constraint a by 25")));
}

// A trial point outside the row would have no value, or here one that wins.
TEST_P(HardConstraints, LargePerturbationsStayFeasible) {
  Options settings = options(Method::kSpfw);
  settings.a_hat = {1e6};
  settings.iterations = 10;
  const std::string model =
      "var x >= 0; var y >= 0; minimize f: log(abs(1.001 - x - y)) - 1e3*(x + y); a: x + y <= 1;";
  for (const char* more : {"", "b: x - 2*y <= 0.5;"}) {
    EXPECT_NEAR(solved(model + more, settings).objective, std::log(0.001) - 1e3, 1e-9);
  }
}

// The gradient is 0 at this vertex, so only a perturbation can leave it.
TEST_P(HardConstraints, APerturbationLeavesAVertexInManyDimensions) {
  Options settings = options(Method::kSpfw);
  settings.start = Start::kGiven;
  settings.iterations = 1;
  settings.k_sto = {1};
  EXPECT_LT(solved(R"(var x{1..30} >= 0, <= 1, := 0; minimize f: -sum{i in 1..30} x[i]^2;
      c{i in 1..29}: x[i] <= x[i+1];)",
                   settings)
                .objective,
            -1e-9);
}

TEST_P(HardConstraints, MissingBoundsAreNoObstacle) {
  EXPECT_NEAR(solved("var x >= 0; var y >= 0; minimize f: -x*y; c: x + y <= 1;").objective, -0.25,
              1e-12);
  EXPECT_NEAR(solved("var x; minimize f: (x - 5000)^2;").x.at(0), 5000, 1e-9);
  const Result far =
      solved("var x; var y; minimize f: (x - 5000)^2 + (y - 1e6)^2; a: x <= y; b: x + y >= 7;");
  EXPECT_NEAR(far.objective, 0, 1e-12);
  EXPECT_EQ(far.status, Status::kConverged);
  EXPECT_NEAR(solved("var x >= 0; minimize f: exp(-x);").objective, 0, 1e-9);
}

TEST_P(HardConstraints, AnObjectiveThatFallsWithoutEndNamesItsVariable) {
  for (const char* model :
       {"var w >= 0; minimize f: -w;",
        "var v >= 0, <= 1; var w; maximize f: v - w; c: v + w <= 4; d: w - v <= 1;"}) {
    const Result result = solved(model);
    EXPECT_EQ(result.status, Status::kUnbounded);
    EXPECT_THAT(result.message, HasSubstr("as w "));
    EXPECT_TRUE(result.x.empty());
  }
}

TEST_P(HardConstraints, ScalingChangesNoOptimum) {
  const auto model = [](const char* scales) {
    return std::string(scales) +
           R"(var u >= 0, <= 5*p; var v >= 0, <= 5*q; var x = u/p; var y = v/q;
        minimize f: -x + x*y - y; a: r*(-6*x + 8*y) <= 3*r; b: s*(3*x - y) <= 3*s;)";
  };
  for (const char* scales : {"param p := 1; param q := 1; param r := 1e-6; param s := 1e6;",
                             "param p := 2e-5; param q := 2e5; param r := 1e6; param s := 1e-6;"}) {
    EXPECT_NEAR(solved(model(scales)).objective, -13.0 / 12, 1e-9) << scales;
  }
}

// Beale's example, on which the textbook simplex method cycles.
TEST_P(HardConstraints, ADegenerateVertexDoesNotCycle) {
  Options settings = options(Method::kFw);
  settings.start = Start::kGiven;
  const Result result =
      solved(R"(var x{1..4} >= 0, <= 10, := 0; minimize f: -0.75*x[1] + 20*x[2] - 0.5*x[3] + 6*x[4];
      a: 0.25*x[1] - 8*x[2] - x[3] + 9*x[4] <= 0; b: 0.5*x[1] - 12*x[2] - 0.5*x[3] + 3*x[4] <= 0; c: x[3] <= 1;)",
             settings);
  EXPECT_NEAR(result.objective, -1.25, 1e-12);
}

TEST_P(HardConstraints, EveryVariableFixedByTheRows) {
  EXPECT_NEAR(solved("var x; var y; minimize f: x*y; a: x + y = 5; b: x - y = 1;").objective, 6,
              1e-12);
  EXPECT_EQ(solved("var x >= 1; var y >= 2; minimize f: x*y; a: x + y <= 3;").objective, 2);
}

// The first step falls by up to 1e18, which leaves no digit of the value that it comes to.
TEST_P(HardConstraints, AQuadraticFromFarAwayMeetsItsTargetInTruth) {
  const double optimum = -0.013 / 3.99;
  Options settings = options();
  settings.start = Start::kGiven;
  settings.target = optimum + 1e-9;
  for (const double start : {3.3e5, 4.7e6, 7.1e7, 8.3e7, 9.7e7, 3.3e8, 6.1e8, 8.9e8}) {
    const Result result = solved(fmt::format(R"(var x{{1..2}} >= -1e9, <= 1e9, := {};
        minimize f: (x[1] - 0.3)^2 + (x[2] + 0.1)^2 + 0.1*x[1]*x[2];)",
                                             start),
                                 settings);
    EXPECT_NEAR(result.objective, optimum, 1e-9) << start;
  }
}

// A polynomial above a parabola, on a fine grid. The optimum is x = 0, where one row holds it.
TEST(LargeSets, NearlyParallelRowsNeitherCutOffTheOptimumNorJamTheDescent) {
  const std::tuple<int, int, double> cases[] = {{12, 400, 1e-3}, {12, 1000, 0.1}, {20, 400, 1e-3}};
  for (const auto& [n, m, curvature] : cases) {
    const Result result = solve(ampl(fmt::format(R"(var x{{1..{0}}} := 2;
        minimize f: sum{{j in 1..{0}}} (x[j] + j*0.5^(j-1))^2/(2*j);
        c{{i in 1..{1}}}: sum{{j in 1..{0}}} (i/{1})^(j-1)*x[j] >= -{2}*(i/{1} - 0.5)^2;)",
                                                 n, m, curvature)),
                                {.device = Device::kCpu});
    double optimum = 0;
    for (int j = 1; j <= n; ++j) optimum += 0.5 * j * std::pow(0.25, j - 1);
    EXPECT_NEAR(result.objective, optimum, 1e-9) << n << " by " << m;
    EXPECT_LE(result.max_violation, 1e-9);
    if (n == 20) {
      EXPECT_LT(result.evaluations, 8000);
    }
  }
}

// Eighty rows, near three that span them, pass through one point. Rounding may leave no point on
// them all.
TEST(LargeSets, NearlyDependentRowsThatMeetInOnePointAreKept) {
  for (int seed = 1; seed <= 10; ++seed) {
    const Result result = solve(ampl(fmt::format("param s := {};", seed) + R"(
        set J := 1..20; var x{J};
        param unit{j in J} := 10^(3*sin(s*j*j)); param at{j in J} := sin(j + s);
        param a{i in 1..80, j in J} :=
          (sin(j*(1 + i mod 3)) + 1e-4*sin(s + i*i*j*j))*10^(2*cos(i*i));
        minimize f: sum{j in J} (x[j]/unit[j] - at[j])^2;
        equal{i in 1..16}: sum{j in J} a[i,j]/unit[j]*x[j] = sum{j in J} a[i,j]*at[j];
        above{i in 17..80}: sum{j in J} a[i,j]/unit[j]*x[j] >= sum{j in J} a[i,j]*at[j];)"),
                                {.chains = 2, .device = Device::kCpu});
    ASSERT_EQ(result.status, Status::kConverged) << seed;
    EXPECT_LE(result.objective, 1e-12) << seed;
    EXPECT_LE(result.max_violation, 1e-8) << seed;
  }
}

TEST(Constraints, OneThatRoundingBreaksByMuchIsNamed) {
  const Result result = solve(ampl(R"(var x >= 1, <= 2; var y >= 1, <= 2; minimize f: x*y;
      huge: 1e15*x - 1e15*y = 0.001;)"),
                              {.device = Device::kCpu});
  EXPECT_THAT(result.warnings, Contains(HasSubstr("breaks constraint huge")));
}

TEST(LargeSets, AMillionTiedCostsGoToOneVariable) {
  Problem problem(1'000'000, 0, HUGE_VAL);
  problem.minimize([](const Expr& x) { return -sum(x * x); })
      .subject_to(
          -HUGE_VAL, [](const Expr& x) { return sum(x); }, 1);
  problem.set_start(std::vector<double>(problem.size(), 0x1p-21));
  const Result result =
      solve(problem, {.method = Method::kFw, .start = Start::kGiven, .device = Device::kCpu});
  EXPECT_NEAR(result.x.back(), 1, 1e-15);
  EXPECT_NEAR(result.objective, -1, 1e-15);
  EXPECT_EQ(result.max_violation, 0);
}

constexpr const char* kLargeSparse = R"(param n default 2000; var x{1..n} >= 0, <= 1;
    minimize f: sum{i in 1..n} ((x[i] - 0.5 - 0.7*sin(i))^2 + 0.1*(x[i] - 0.5)^4);
    c{r in 1..n/2}: x[2*r-1] + x[2*r] + 0.5*x[(7*r) mod n + 1] <= 1.2;)";

TEST(LargeSets, TwoThousandVariablesAndAThousandRowsAreFactorisedPricedOrGoToClp) {
  // The others curve down near 0. A factor of many long sums keeps a model from the patch engine.
  const std::string hidden = std::string(kLargeSparse) + R"(
      minimize g: (sum{i in 1..n} ((x[i] - 0.5 - 0.7*sin(i))^2 + 1e-3*sqrt(x[i] + 1e-6))))";
  const std::string wide = "*(1 + 1e-30*sum{k in 1..20} (sum{i in 1..99} x[i + k])^4)^0.5";
  for (const auto& [model, oracle] :
       {std::pair<std::string, std::string>{kLargeSparse, "interior point"},
        {hidden + wide + "; objective g;", "Clp"},
        {hidden + "; objective g;", "sign test, with the rows priced"}}) {
    const Result result = solve(ampl(model), {.chains = 1, .k_sto = {0}, .device = Device::kCpu});
    EXPECT_THAT(result.oracle, HasSubstr(oracle));
    EXPECT_LE(result.fw_gap, 1e-7);
    EXPECT_LE(result.max_violation, 1e-9);
  }
}

TEST(LargeSets, ATimeLimitHoldsWhileTheyArePrepared) {
  const Result result = solve(ampl(kLargeSparse), {.time_limit = 1e-9, .device = Device::kCpu});
  EXPECT_EQ(result.status, Status::kTimeLimit);
  EXPECT_THAT(result.message, HasSubstr("stopped"));
}

}  // namespace
}  // namespace spfw::testing
