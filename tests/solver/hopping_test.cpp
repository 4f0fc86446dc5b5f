// Stiff rows, kinks that tie variables, nonlinear constraints and oracles, through solve().
#include <gmock/gmock.h>

#include <numeric>

#include "engines/hopping/groups.h"
#include "tests/support/back_ends.h"
#include "tests/support/models.h"

namespace spfw::testing {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

Result solved(const std::string& text, Options options = {}) {
  options.device = Device::kCpu;
  return solve(ampl(text), options);
}

constexpr const char* kCircle = "var x; var y; minimize f: x + y; s.t. c: x^2 + x*y + y^2 <= 3;";
constexpr const char* kTwoWells =
    R"(var x{1..4} >= 1, <= 5; minimize f: x[1]*x[4]*(x[1] + x[2] + x[3]) + x[3];
    s.t. a: prod{i in 1..4} x[i] >= 25; s.t. b: sum{i in 1..4} x[i]^2 = 40;)";

TEST(Hopping, StiffAndKinkedConvexModelsAreSolvedOnBothSidesOfItsThreshold) {
  for (const int n : {12, 24, 59, 61, 700}) {
    for (const char* model :
         {"minimize f: abs(x[1] - 1) + sum{i in 2..n} (1000*max(0, x[i-1] - x[i]) + max(0, x[i] - "
          "1)/10);",
          "var d{i in 1..n} = x[i] - 0.6*sin(i); minimize f: abs(d[1]) + sum{i in 2..n} "
          "100*abs(d[i] - d[i-1]);",
          "minimize f: sum{i in 2..n} 1e10*(x[i] - x[i-1])^2 + sum{i in 1..n} (x[i] - 1)^2;"}) {
      EXPECT_NEAR(
          solved(fmt::format("param n = {}; var x{{1..n}} >= -3, <= 3; {}", n, model)).objective, 0,
          1e-6)
          << n << model;
    }
  }
}

TEST(Hopping, IsotonicRegressionPoolsItsViolatorsInOneDescent) {
  constexpr int kSize = 3000;
  std::vector<std::pair<double, double>> pools;  // Their sums and sizes.
  double expected = 0;
  for (int i = 1; i <= kSize; ++i) {
    const double y = 1.0 * i / kSize + std::sin(i * i);
    expected += y * y;
    std::pair pool(y, 1.0);
    for (; !pools.empty() && pools.back().first / pools.back().second > pool.first / pool.second;
         pools.pop_back())
      pool = {pool.first + pools.back().first, pool.second + pools.back().second};
    pools.push_back(pool);
  }
  for (const auto& [total, size] : pools) expected -= total * total / size;
  const Result result = solved(R"(param n = 3000; var x{1..n} >= -5, <= 5;
      minimize f: sum{i in 1..n} (x[i] - i/n - sin(i*i))^2; s.t. up{i in 2..n}: x[i] >= x[i-1];)",
                               {.time_limit = 100, .prove = true});
  EXPECT_NEAR(result.objective, expected, 1e-8 * expected);
  EXPECT_TRUE(result.proved);
  EXPECT_EQ(result.chains, 1);
}

TEST(Hopping, ManyRowsThatContradictOrLeaveNoLimitAreSeenTo) {
  const std::string chain = "var x{1..200}; s.t. up{i in 2..200}: x[i] >= x[i-1] + 1;";
  EXPECT_EQ(solved(chain + "minimize f: x[1]^2; s.t. a: x[200] - x[1] <= 100;").status,
            Status::kInfeasible);
  EXPECT_EQ(solved(chain + "minimize f: x[1]^2 - x[200];").status, Status::kUnbounded);
}

TEST(Hopping, SoAreARowThatCannotHoldAndAFlowRoundACycle) {
  EXPECT_EQ(solved(R"(var x{1..80} >= 0, <= 1; minimize f: sum{i in 2..80} sqrt(x[i]^2 + x[i-1]^2);
      s.t. a: sum{i in 1..80} x[i] >= 81;)")
                .status,
            Status::kInfeasible);
  EXPECT_EQ(
      solved(
          R"(var x{1..2, 1..20} >= 0; minimize f: -sum{i in 1..20} log(1 + sum{k in 1..2} x[k,i]);
      s.t. a{k in 1..2, i in 1..20}: x[k,i] - x[k,i mod 20 + 1] = (if i = 1 then 1) - (if i = 9 then 1);)")
          .status,
      Status::kUnbounded);
}

TEST(NonlinearRows, AreMetWithTheirMultipliers) {
  const Result circle = solved(kCircle);
  EXPECT_NEAR(circle.objective, -2, 1e-8);
  EXPECT_THAT(circle.multipliers, ElementsAre(DoubleNear(-1.0 / 3, 1e-6)));
  // Hock and Schittkowski's problem 71.
  const Result result = solved(kTwoWells, {.minima = 3});
  EXPECT_NEAR(result.objective, 17.0140173, 1e-6);
  EXPECT_LE(result.max_violation, 1e-8);
  EXPECT_THAT(result.multipliers,
              ElementsAre(DoubleNear(0.5522937, 1e-5), DoubleNear(-0.1614686, 1e-5)));
}

TEST(NonlinearRows, AnEpigraphWithABoundIsTaken) {
  EXPECT_NEAR(solved(R"(var x >= 0; var y >= 0, <= 2; var t >= 0; minimize f: t; s.t. a: x + y >= 4;
      s.t. b: t >= 50*(x^2 - y)^2 + (y - 1)^2;)")
                  .objective,
              201, 1e-6);
}

TEST(NonlinearRows, ThatMerelyDefineVariablesAreSubstituted) {
  const std::string text = R"(param n := 300; var y{1..n}; var x{1..n} >= -3, <= 4;
      maximize f: -sum{i in 1..n} (y[i]^2 + y[i] + 3*(1 - cos(5*x[i])));
      s.t. defines{i in 1..n}: 2*y[i] - x[i]^2 = 1;)";
  std::vector<double> reported;
  const Result result =
      solve(ampl(text), {.minima = 1, .on_progress = [&](const Progress& progress) {
                           reported = progress.point();
                           return true;
                         }});
  EXPECT_NE(result.engine, "hopping");
  EXPECT_NEAR(result.objective, -300 * 0.75, 1e-6);
  EXPECT_EQ(reported.size(), 600);
  EXPECT_EQ(result.minima.at(0).x.size(), 600);
  EXPECT_NEAR(result.x.at(0), 0.5, 1e-6);
  EXPECT_NEAR(result.x.at(599), 0, 1e-4);
  EXPECT_NEAR(result.multipliers.at(7), -1, 1e-6);
  EXPECT_EQ(solve(ampl(text + "s.t. more: y[1] + y[2] >= 1;"), {.iterations = 1}).engine,
            "hopping");
}

TEST(NonlinearRows, ADefinedVariableMustHaveAValue) {
  const Result result =
      solve(ampl("var x >= -1, <= 1; var y; minimize f: x; s.t. c: y = sqrt(x - 0.5);"));
  EXPECT_NEAR(result.objective, 0.5, 1e-2);
  EXPECT_LT(result.max_violation, 1e-6);
}

TEST(Hopping, AssetsWithConcaveCostsAreChosenByWhatUsingThemWouldCost) {
  // Each of the 5 assets held is at its cap. The first start keeps none of the best.
  const Problem problem =
      ampl(R"(param n := 2000; var w{i in 1..n} >= 0, <= 0.2, := if i <= 5 then 0.2;
      minimize f: sum{k in 1..40} 1e-4*(sum{i in 1..n} cos(k*i)*w[i])^2
                + sum{i in 1..n} (0.05*sqrt(w[i] + 1e-6) - (if i mod 400 = 0 then 0.2 else 0.1)*w[i]);
      s.t. all: sum{i in 1..n} w[i] = 1; s.t. half: sum{i in 1..n/2} w[i] <= 1.5;)");
  const Result result = solve(problem, {.chains = 1, .iterations = 30});
  EXPECT_EQ(result.engine, "hopping");
  for (int i = 399; i < 2000; i += 400) EXPECT_NEAR(result.x.at(i), 0.2, 1e-6);
}

TEST(Hopping, TheGroupsOfAMixtureAreItsParts) {
  const Problem problem = ampl(R"(var a{1..5}; var m{1..5};
      minimize f: sum{t in 1..40} (sum{k in 1..5} a[k]*exp(-(t - m[k])^2) - sin(t))^2;)");
  const detail::hopping::Groups groups({detail::Access::model(problem).objective}, 10);
  ASSERT_EQ(groups.family_count(), 1);
  for (const double which : {0.0, 0.313, 0.999}) {
    const detail::Indices members = groups.members(0, which);
    ASSERT_EQ(members.size(), 2);
    EXPECT_EQ(members[1], members[0] + 5);
  }
}

TEST(NonlinearRows, ThatTieManyWellsTogetherArePricedForPatches) {
  const Problem ring = ampl(R"(param n := 600; param c{i in 1..n} := 2*sin(i*i);
      var x{1..n} >= -5, <= 5; var t{i in 1..n} = x[i] - c[i];
      minimize f: sum{i in 1..n} (t[i]^2/4 + 2*sin(2*t[i])^2 - 0.1*(x[i]^2 - c[i]^2));
      s.t. links{i in 2..n}: x[i]*x[i-1] <= c[i]*c[i-1] + 0.1;
      s.t. whole: sum{i in 1..n} (x[i]^2 - c[i]^2) <= 0;)");
  const Result result = solve(ring, {.iterations = 3});
  EXPECT_NEAR(result.objective, 0, 1e-4);
  EXPECT_LT(result.max_violation, 1e-6);
  EXPECT_NEAR(result.multipliers.back(), -0.1, 1e-4);
}

TEST(NonlinearRows, ASystemOfEquationsHasItsSolutionsListed) {
  const Result result =
      solved("var x >= -3, <= 3; var y >= -3, <= 3; s.t. a: x^2 + y^2 = 5; s.t. b: x*y = 2;",
             {.chains = 64, .minima = 9});
  EXPECT_EQ(result.minima.size(), 4);
}

TEST(NonlinearRows, WithNoFeasiblePointTheWorstIsNamed) {
  const Result result =
      solved("var x; var y; minimize f: x; s.t. a: x + y <= 9; s.t. never: x^4 + y^2 <= -2;");
  EXPECT_EQ(result.status, Status::kNoFeasiblePoint);
  EXPECT_THAT(result.message, HasSubstr("constraint never by 2"));
}

TEST(NonlinearRows, ThePapersMethodsTakeOnlyBalls) {
  for (const Method method : {Method::kFw, Method::kSpfw}) {
    EXPECT_THAT(refusal([&] { solved(kCircle, {.method = method}); }),
                HasSubstr("constraint c is not linear"));
    EXPECT_NEAR(
        solved("var x; var y; minimize f: x + y; s.t. c: x^2 + y^2 <= 2;", {.method = method})
            .objective,
        -2, 1e-9);
  }
}

TEST(NonlinearRows, NoBoundPassesTheOptimum) {
  EXPECT_TRUE(
      solved(
          "var x >= -9, <= 9; var y >= -9, <= 9; minimize f: x + y; s.t. c: x^2 + x*y + y^2 <= 3;",
          {.prove = true})
          .proved);
  for (const std::uint64_t seed : {1, 2, 3})
    EXPECT_LE(solved(kTwoWells, {.seed = seed, .iterations = 0, .time_limit = 0.2, .prove = true})
                  .bound.value_or(0),
              17.0140173);
}

TEST(NonlinearRows, AreReadFromLpAndQplib) {
  using detail::TextFile;
  const auto least = [](detail::Model model) {
    return solve(detail::Access::problem(std::move(model)), {.device = Device::kCpu}).objective;
  };
  EXPECT_NEAR(least(read_lp(TextFile("m.lp", "min\nx + y\nst\nq: [ x * y ] >= 4\nend"))), 4, 1e-7);
  // As in the objective, each entry of the lower triangle counts half.
  EXPECT_NEAR(least(read_qplib(
                  TextFile("m.qplib",
                           "m\nLCQ\nminimize\n2\n1\n1\n0\n0\n1\n1 2 1 "
                           "2\n0\n1e30\n4\n0\n1e30\n0\n0\n0\n1e30\n0\n0\n0\n0\n0\n0\n0\n0\n0\n"))),
              4, 1e-7);
}

TEST(Hopping, ChainsKeepTheirBitsOverThreadsAndWaves) {
  for (const char* text :
       {kTwoWells, R"(var x{1..9}; minimize f: sum{i in 1..9} sin(i*x[i] + x[10-i]);
      s.t. ball: sum{i in 1..9} (x[i] - 1)^2 <= 4;)"}) {
    const Result one = solved(text, {.chains = 5, .iterations = 6, .threads = 1});
    const Result other = solved(text, {.chains = 5, .iterations = 6, .threads = 2, .wave = 2});
    EXPECT_EQ(one.x, other.x);
    EXPECT_EQ(one.evaluations, other.evaluations);
  }
}

TEST(Oracle, OfTheUserGivesTheSet) {
  Problem problem(3, -HUGE_VAL, HUGE_VAL);
  problem.minimize([](const Expr& x) { return sum(pow(x - std::vector{0.8, 0.5, -0.3}, 2)); });
  problem.set_oracle([](std::span<const double> gradient, std::span<double> vertex) {
    vertex[std::ranges::min_element(gradient) - gradient.begin()] = 1;
  });
  EXPECT_THAT(solve(problem).x, ElementsAre(DoubleNear(0.65, 1e-8), DoubleNear(0.35, 1e-8), 0));
  problem.set_oracle([](std::span<const double>, std::span<double> vertex) { vertex[1] = NAN; });
  EXPECT_THAT(refusal([&] { solve(problem); }), HasSubstr("x[2] the value nan"));
}

TEST(Spellings, OfOneModelGetOneEngineAndAnswer) {
  const std::string head =
      "param n = 400; var x{1..n} >= -2, <= 2; var t{i in 1..n} = x[i] - sin(i); minimize f: ";
  const std::string wells = "sum{i in 1..n} (t[i]^2 + 1 - cos(5*t[i]))";
  for (const std::string& formula :
       {wells + " + sum{i in 2..n} (t[i] - t[i-1])^2",
        "sum{i in 1..n-1} (t[i+1] - t[i])*(t[i+1] - t[i]) + " + wells,
        "(sum{i in 2..n} 2*(t[i] - t[i-1])^2 + 2*" + wells + ")/2",
        wells +
            " + sum{i in 2..n} (t[i] - t[i-1])^2 + sum{k in 1..4} (sum{j in 1..9} t[9*k + j])^2",
        wells + " + sum{i in 2..n} (t[i] - t[i-1])^2 + sum{i in 2..71} 0.01*(t[1] - t[i])^2"}) {
    const Result result =
        solved(head + formula + ";", {.chains = 1, .iterations = 30, .target = 1e-7});
    EXPECT_EQ(result.engine, "patches") << formula;
    EXPECT_EQ(result.status, Status::kTargetReached) << formula;
  }
}

TEST(Binaries, RowsWrittenAsPenaltiesAndStiffContinuousPartsAreSolved) {
  EXPECT_EQ(solved(R"(var x{1..4} binary; var s{0..6} binary;
      minimize f: 209*(43*x[1] + 50*x[2] + 11*x[3] + 50*x[4] + sum{k in 0..6} 2^k*s[k] - 77)^2
        - 52*x[1] - 56*x[2] - 66*x[3] - 35*x[4];)")
                .objective,
            -122);
  EXPECT_NEAR(solved(R"(var b binary; var x >= -3, <= 3; var y >= -3, <= 3;
      minimize f: 1e6*(x - y)^2 + (x - b)^2 + (y - 1)^2;)")
                  .objective,
              0, 1e-8);
}

}  // namespace
}  // namespace spfw::testing
