// Statuses, points and multipliers claim only what is so.
#include <fmt/format.h>
#include <gmock/gmock.h>

#include "solver/claims.h"
#include "spfw/spfw.h"
#include "tests/support/models.h"

namespace spfw::testing {
namespace {

using ::testing::Contains;
using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

Result solved(const std::string& text, Options options = {}) {
  options.device = Device::kCpu;
  return solve(ampl(text), options);
}

// As if an engine had ended so.
Result checked(const std::string& text, Result result, const Options& options = {}) {
  const Problem problem = ampl(text);
  const detail::StopSignal never;
  detail::Claims(detail::Access::model(problem), options, never).check(result);
  return result;
}

TEST(Claims, APointThatBreaksARowIsRepaired) {
  const Result result =
      checked("var x{1..2} >= 0, <= 1; minimize f: x[1]; s.t. r: x[1] + x[2] = 1.5;",
              {.status = Status::kTargetReached, .x = {0, 1}, .objective = 0}, {.target = 0.1});
  EXPECT_THAT(result.x, ElementsAre(DoubleNear(0.5, 1e-12), 1));
  EXPECT_NEAR(result.objective, 0.5, 1e-12);
  EXPECT_NE(result.status, Status::kTargetReached);
}

TEST(Claims, OneThatCannotBeIsNotReturned) {
  const Result result =
      checked("var x >= 0, <= 1; var y >= 0, <= 1; minimize f: x; s.t. r: x + y = 3;",
              {.status = Status::kConverged, .x = {1, 1}, .objective = 1});
  EXPECT_EQ(result.status, Status::kNoFeasiblePoint);
  EXPECT_THAT(result.x, IsEmpty());
  EXPECT_THAT(result.message, HasSubstr("breaks constraint r by 1"));
}

TEST(Claims, AFeasibleStartIsAnAnswerWhateverTheSearchSays) {
  const std::string text = "var x := 2; var y := 1; minimize f: x*y; s.t. r: x + y = 3;";
  for (const Status status : {Status::kTimeLimit, Status::kInfeasible, Status::kNoFiniteValue}) {
    const Result result = checked(text, {.status = status}, {.start = Start::kGiven});
    EXPECT_THAT(result.x, ElementsAre(2, 1));
    EXPECT_EQ(result.objective, 2);
    EXPECT_THAT(result.warnings, Contains(HasSubstr("not improved")));
  }
}

TEST(Claims, InfeasibleNeedsACertificate) {
  const std::string rows =
      "var x; var y; minimize f: x^2; s.t. a: x + 2*y >= 3; s.t. b: x - y >= 1;";
  EXPECT_EQ(checked(rows, {.status = Status::kInfeasible}).status, Status::kNoFeasiblePoint);
  EXPECT_EQ(solved(rows + "s.t. c: 2*x + y <= 3.9;").status, Status::kInfeasible);
}

TEST(Claims, RowsThatGrowGeometricallyAreSolved) {
  for (const auto& [length, ratio] : {std::pair(35, 2.0), {500, 1.1}, {700, 1.05}, {60, 0.5}}) {
    const Result result =
        solved(fmt::format("var x{{1..{0}}}; minimize f: (x[1] - 2)^2; s.t. a: x[1] >= 1; "
                           "s.t. b{{i in 2..{0}}}: x[i] = {1}*x[i-1];",
                           length, ratio));
    EXPECT_NEAR(result.objective, 0, 1e-12) << ratio;
  }
  const std::string rows = "s.t. a: x[1] <= 1; s.t. b{i in 2..20}: x[i] <= 10*x[i-1];";
  EXPECT_NEAR(solved("var x{1..20} >= 0; maximize f: x[20];" + rows).objective, 1e19, 1e9);
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    const std::string squares = "var x{1..20} >= 0; minimize f: sum{i in 1..20} (x[i] - 1)^2;";
    EXPECT_NEAR(solved(squares + rows, {.seed = seed}).objective, 0, 1e-6) << seed;
  }
}

TEST(Claims, UnboundedNeedsADirectionOrAPole) {
  for (const char* text :
       {"var x >= 1; minimize f: -log(x);", "var x; minimize f: -exp(x);",
        "var x; var y; minimize f: (x - y)^2 - x;", "var x >= 0, <= 1; minimize f: log(x);",
        "var x; var y; minimize f: x + (y - 3)^2;",
        "var x >= 1; var y; var z >= 0, <= 6; minimize f: -x; s.t. a: -10 <= x - 3*y - 3*z <= -9;"})
    EXPECT_EQ(solved(text).status, Status::kUnbounded) << text;
}

TEST(Claims, ALimitThatIsNotAttainedIsNotUnbounded) {
  for (const char* formula :
       {"x/(1e6 + x)", "1 - 1/sqrt(1 + x)", "atan(x/1e5)*2/3.141592653589793"}) {
    const Result result = solved(fmt::format("var x >= 0; maximize f: {};", formula));
    EXPECT_NEAR(result.objective, 1, 1e-4) << formula;
    EXPECT_THAT(result.warnings, Contains(HasSubstr("edge of the region"))) << formula;
  }
}

TEST(Claims, OverflowIsNotAValue) {
  for (const char* bounds : {">= -1000, <= 1000", ""}) {
    const Result result =
        solved(fmt::format("var x {}; minimize f: x^2/100 - log(1 + exp(x));", bounds));
    EXPECT_NEAR(result.objective, -25, 1e-9) << bounds;
  }
  const Result result = solved("var x >= 0, <= 1000; minimize f: -exp(x);");
  EXPECT_LT(result.objective, -1e300);
  EXPECT_THAT(result.warnings, Contains(HasSubstr("overflows")));
}

TEST(Claims, AProofReturnsNoPointThatRoundingHasCarriedOffTheRows) {
  const Result result = solved(
      "var x >= 0.5; var y; var z >= 0, <= 6; minimize f: -x; s.t. a: -10 <= x - 3*y - 3*z <= -9;",
      {.iterations = 0, .prove = true});
  EXPECT_FALSE(result.max_violation > 1e-6);
}

TEST(Claims, MultipliersAreRightOnKinks) {
  const auto expect = [](const char* text, double multiplier) {
    EXPECT_THAT(solved(text).multipliers, ElementsAre(DoubleNear(multiplier, 1e-5))) << text;
  };
  expect("var x >= -9, <= 9; var y >= -9, <= 9; minimize f: max(x, y); s.t. a: x + y >= 2;", 0.5);
  expect(
      "var x{1..3} >= -9, <= 9; maximize f: min{i in 1..3} x[i]; s.t. a: x[1] + x[2] + x[3] <= 3;",
      1.0 / 3);
  expect(R"(var x{1..30} >= -9, <= 9;
    minimize f: sum{i in 2..30} 100*abs(x[i] - x[i-1]) + sum{i in 1..30} x[i]; s.t. a: x[1] >= 1;)",
         30);
}

TEST(Claims, OrAreWithheld) {
  const Result result = solved(R"(var x >= -9, <= 9; var y >= -9, <= 9;
    minimize f: if x > y then x else y; s.t. a: x + y >= 2;)");
  EXPECT_THAT(result.multipliers, IsEmpty());
  EXPECT_THAT(result.warnings, Contains(HasSubstr("no multipliers")));
}

TEST(Claims, ARunThatIsStoppedFarFromStationarySaysSo) {
  for (const char* kink : {"", "+ abs(y)"}) {
    const Result result =
        solved(fmt::format("var x{{1..9}} >= -5, <= 5, := 3; var y >= -1, <= 1, := 0; "
                           "minimize f: sum{{i in 2..9}} (x[i] - x[i-1]^2)^2 {};",
                           kink),
               {.start = Start::kGiven, .iterations = 0});
    EXPECT_EQ(result.status, Status::kIterationLimit);
    EXPECT_THAT(result.message, HasSubstr("not stationary"));
    EXPECT_THAT(result.warnings, Contains(result.message));
  }
}

TEST(Claims, AVariableIsNotSmallBecauseItsRandomStartWas) {
  for (const int n : {10, 40, 400}) {
    const Result result =
        solved(fmt::format("var x{{i in 1..{0}}} := if i = 5 then -0.0005 else 0.1*sin(i); "
                           "minimize f: sum{{i in 2..{0}}} ((x[i]*x[i-1] - 9)^2 + (x[i] - 3)^2);",
                           n),
               {.start = Start::kGiven, .chains = 1, .k_sto = {0}});
    EXPECT_NEAR(result.objective, 0, 1e-6) << n;
  }
}

TEST(Claims, ALineSearchThatAnEngineIgnoresIsNamed) {
  const Result result = solved("var x{1..9} binary; minimize f: sum{i in 2..9} sin(i)*x[i]*x[i-1];",
                               {.line_search = LineSearch::kArmijo});
  EXPECT_EQ(result.engine, "replicas");
  EXPECT_THAT(result.warnings, Contains(HasSubstr("line_search has no effect")));
}

TEST(Claims, SetUpIsAbandonedOnAStop) {
  const Problem problem = ampl(R"(var x{1..200000} >= -1, <= 1, := 0.5;
    minimize f: sum{i in 2..200000} sin(x[i]*x[i-1]); s.t. r: sum{i in 1..200000} x[i] >= 1;)");
  const std::atomic<bool> interrupt = true;
  const Result result = solve(problem, {.start = Start::kGiven, .interrupt = &interrupt});
  EXPECT_EQ(result.status, Status::kInterrupted);
  EXPECT_EQ(result.chains, 0);
  EXPECT_EQ(result.x, std::vector(200'000, 0.5));
}

}  // namespace
}  // namespace spfw::testing
