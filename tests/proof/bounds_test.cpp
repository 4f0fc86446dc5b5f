#include <fmt/format.h>
#include <gmock/gmock.h>

#include <random>

#include "compile/evaluator.h"
#include "proof/prove.h"
#include "tests/support/back_ends.h"
#include "tests/support/models.h"
#include "tests/support/random_problem.h"

namespace spfw::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;

Result proved(const Problem& problem, Options options = {}) {
  options.device = Device::kCpu;
  options.prove = true;
  return solve(problem, options);
}

class RandomFormulas {
 public:
  explicit RandomFormulas(unsigned seed) : random_(seed) {}

  double number() { return std::uniform_real_distribution<>(-2, 2)(random_); }

  // Some are undefined in places, or have kinks, jumps or poles.
  std::string formula(int n, int depth) {
    static const std::vector<std::string> kShapes = {"({0} + {1})",
                                                     "({0} - {1})",
                                                     "({0} * {1})",
                                                     "({0} * {1})",
                                                     "({0})^2",
                                                     "({0})^3",
                                                     "sin(3*{0})",
                                                     "cos({0} + {1})",
                                                     "exp({0}/4)",
                                                     "abs({0})",
                                                     "min({0}, {1})",
                                                     "max({0}, {1})",
                                                     "sqrt({0} + 2)",
                                                     "log(3 + {0})",
                                                     "({0})/(1 + ({1})^2)",
                                                     "({0})/({1} + 3)",
                                                     "tanh({0})",
                                                     "atan2({0}, {1})",
                                                     "abs({0})^1.5",
                                                     "(2 + sin({0}))^({1})",
                                                     "(if {0} > 0.3 then {1} else 0.5)",
                                                     "(if {0} >= 0 then sqrt({0}) + {1} else {1})",
                                                     "(if {0} < 0 then 0 else log({1}))",
                                                     "(if sqrt({0}) < 1 then {1} else -1)",
                                                     "1^sqrt({0})",
                                                     "exp(-1/({0})^2)",
                                                     "atan(1/{0})"};
    if (depth == 0)
      return fmt::format("({}*x[{}] + {})", number(), 1 + random_() % n, number() / 2);
    const std::string first = formula(n, depth - 1);
    const std::string second = formula(n, static_cast<int>(random_() % depth));
    return fmt::format(fmt::runtime(kShapes[random_() % kShapes.size()]), first, second);
  }

  // Of x[1..n], and a long sum of the y under a branch or a function. It may be undefined.
  std::string with_long_sum(int n) {
    static const std::vector<std::string> kShapes = {
        "(if {0} >= 0 then sqrt({0}) + {1})",      "(if {0} >= 0 then -sqrt({0}) - {1} else 1)",
        "(if {0} > 0 then sin(log({0}) + {1}))",   "(if sqrt({0}) + {1} > 0 then 1 else -1)",
        "(if {0} > 0 then ({1})^2 else cos({1}))", "cos(sqrt({0} + 1) + {1})"};
    const std::string argument = formula(n, 1);
    const std::string sum = fmt::format("sum{{i in 1..33}} {}*y[i]", number());
    return fmt::format(fmt::runtime(kShapes[random_() % kShapes.size()]), argument, sum);
  }

 private:
  std::mt19937 random_;
};

// The proof is given a random point, and no search.
TEST(Bounds, NoSampledPointIsBelowOne) {
  const char* asked = std::getenv("SPFW_RANDOM_MODELS");
  const unsigned count = asked != nullptr ? std::stoi(asked) : 90;
  unsigned tight[2] = {};  // Under linear rows alone, and with others.
  for (unsigned seed = 0; seed < count; ++seed) {
    RandomFormulas random(seed);
    const int n = 1 + static_cast<int>(seed % 3);
    std::string text = fmt::format("var x{{1..{}}} >= -2, <= 2; ", n);
    text += seed % 4 > 0
                ? "minimize f: 0"
                : "var y{1..33} >= -2, <= 2; minimize f: sum{i in 1..33} (y[i] - 0.5)^2 + " +
                      random.with_long_sum(n);
    for (int term = 0; term < 3; ++term) text += " + " + random.formula(n, 1 + term);
    for (unsigned row = 0; row < seed / 3 % 3; ++row)
      text +=
          fmt::format("; s.t. r{}: {} + {} <= 1", row, random.formula(n, 0), random.formula(n, 0));
    for (unsigned row = 0; row < seed / 9 % 3; ++row)
      text +=
          fmt::format("; s.t. c{}: {} {} 0.3", row, random.formula(n, 2), row == 0 ? "<=" : ">=");
    SCOPED_TRACE(text);
    const Problem problem = ampl(text + ";");
    const detail::Model& model = detail::Access::model(problem);
    std::optional<detail::Incumbent> first;
    double least = HUGE_VAL;
    for (int sample = 0; sample < 600; ++sample) {
      std::vector<double> x(model.n);
      for (double& each : x) each = std::clamp(1.1 * random.number(), -2.0, 2.0);
      const double value = value_of(model, x);
      if (!std::isfinite(value) || worst_violation(model, x).amount > 0) continue;
      least = std::min(least, value);
      if (!first)
        first = {
            x, value,
            std::vector<double>(model.rows.count(), model.nonlinear.empty() ? 0 : seed % 5 - 2.0)};
    }
    if (!first) continue;
    const double searched =
        solve(problem, {.chains = 4, .iterations = 5, .device = Device::kCpu}).objective;
    // Its point may break a nonlinear constraint a little.
    if (searched < least && model.nonlinear.empty()) least = searched;
    int rounds = 0;
    const detail::Proof proof = detail::prove(
        {model, 1e-6, detail::Threads(1), detail::StopSignal(),
         [](const auto&) { return std::nullopt; }, [&](double) { return ++rounds < 8; }},
        *first);
    const double size = std::max(1.0, std::abs(least));
    ASSERT_LE(proof.bound, least + 1e-9 * size);
    tight[model.nonlinear.empty() ? 0 : 1] +=
        proof.bound > std::fmin(least, searched) - 1e-4 * size ? 1 : 0;
  }
  EXPECT_GT(tight[0], count / 3 / 4);
  EXPECT_GT(tight[1], count / 30);
}

TEST(Bounds, NonconvexConstraintsAreBranchedOn) {
  // Problem 71 of Hock and Schittkowski; and two points apart in a square, in many blocks.
  for (const auto& [text, least] :
       {std::pair("var x{1..4} >= 1, <= 5; minimize f: x[1]*x[4]*(x[1] + x[2] + x[3]) + x[3];"
                  "s.t. a: prod{i in 1..4} x[i] >= 25; s.t. b: sum{i in 1..4} x[i]^2 = 40;",
                  17.0140173),
        std::pair(
            "var x{1..200, 1..2} >= 0, <= 1; minimize f: sum{k in 1..200} (x[k,1] + 2*x[k,2]);"
            "s.t. a{k in 1..200}: x[k,1]^2 + x[k,2]^2 >= 1.25;",
            400.0)}) {
    const Result result = proved(ampl(text));
    EXPECT_TRUE(result.proved) << text;
    EXPECT_THAT(result.bound.value_or(HUGE_VAL),
                ::testing::DoubleNear(least * (1 - 5e-7), 6e-7 * least));
  }
}

TEST(Bounds, TheSearchBeforeOneEndsThoughASlopeIsSubnormal) {
  const Problem problem = ampl(
      "var x{1..3} >= 0, <= 1; minimize f: -1e-315*x[1] - 2e-315*sin(x[2]) - sin(x[3]);"
      "s.t. r: x[1] + x[2] + x[3] <= 1.5;");
  EXPECT_NEAR(solve(problem, {.chains = 4, .iterations = 5}).objective, -std::sin(1.0), 1e-9);
}

TEST(Bounds, ThePapersProblemsAreProvedWithOrWithoutASearch) {
  for (const int number : {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 15, 16, 17, 18}) {
    SCOPED_TRACE(number);
    const Problem problem = Problem::builtin(fmt::format("paper{}", number));
    const double optimum = solve(problem, {.device = Device::kCpu}).objective;
    const Result result = proved(problem, {.chains = 1, .iterations = 0});
    EXPECT_TRUE(result.proved);
    EXPECT_EQ(result.status, Status::kConverged);
    EXPECT_LE(result.bound.value_or(HUGE_VAL), optimum + 1e-12 * std::abs(optimum));
    EXPECT_NEAR(result.objective, optimum, 1e-6 * std::max(1.0, std::abs(optimum)));
    EXPECT_LT(result.max_violation, 1e-9);
  }
}

TEST(Bounds, AWellThatTheSearchMissesBecomesTheAnswer) {
  const Problem problem = ampl(R"(var x{1..2} >= -10, <= 10;
    maximize f: 2*exp(-1e8*((x[1] - 3.21)^2 + (x[2] + 7.65)^2)) - (x[1]^2 + x[2]^2)/100;)");
  EXPECT_NEAR(solve(problem, {.device = Device::kCpu}).objective, 0, 1e-9);
  const Result result = proved(problem);
  EXPECT_TRUE(result.proved);
  EXPECT_NEAR(result.objective, 2 - (3.21 * 3.21 + 7.65 * 7.65) / 100, 1e-6);
  EXPECT_GE(result.bound, result.objective);
}

TEST(Bounds, HoldBeyondTheBoxThatWasSearched) {
  const Result result =
      proved(ampl("var x; minimize f: x^2/(1 + x^2) + 1e-14*x^2 - 3*exp(-(x - 1e6)^2);"));
  EXPECT_LE(result.bound.value_or(-HUGE_VAL), -1.99);
  EXPECT_NEAR(result.objective, -1.99, 1e-6);
}

TEST(Bounds, FunctionsOfLongSumsAreProved) {
  for (const char* name : {"paper19", "paper20", "rastrigin", "ackley"})
    EXPECT_TRUE(proved(Problem::builtin(name, 300, 5)).proved) << name;
  // Only a price on the sum shows this one.
  const Result result = proved(ampl(R"(var x{1..100} >= -3, <= 3;
    minimize f: sum{i in 1..100} (x[i] - 1)^2 + (sum{i in 1..100} x[i])^2 / 100;)"));
  EXPECT_TRUE(result.proved);
  EXPECT_NEAR(result.objective, 50, 1e-4);
}

TEST(Bounds, ALongSumIsNotLiftedOutOfTheBranchThatKeepsItDefined) {
  const Result result = proved(ampl(R"(var x{1..33} >= -1, <= 1; var y >= -1, <= 1;
    minimize f: sum{i in 1..33} (x[i] - 0.5)^2 + 1e20*min(y, 0)^2
      + (if y >= 0 then -sqrt(y) + sum{i in 1..33} x[i]);)"),
                               {.time_limit = 0.3, .gap = 1e-3});
  EXPECT_LE(result.bound.value_or(-HUGE_VAL), 1e-10);
}

TEST(Bounds, ALongRowIsPricedWhateverPointWasFound) {
  const Problem problem = ampl(R"(param c{i in 1..400} := sin(i); var x{1..400} >= -3, <= 3;
    minimize f: sum{i in 1..400} ((x[i] - c[i])^2 + sin(4*(x[i] - c[i]))^2 - 2*(x[i] - c[i]));
    s.t. spend: sum{i in 1..400} x[i] <= sum{i in 1..400} c[i];)");
  const Result result = proved(problem, {.chains = 1, .iterations = 0, .gap = 1e-4});
  EXPECT_LE(result.bound, 0);
  EXPECT_GT(result.bound, -1e-4);
  EXPECT_TRUE(result.proved);
}

TEST(Bounds, ConvexProblemsAreProvedAtAnySize) {
  for (const Shape shape : {Shape::kDense, Shape::kDegenerate, Shape::kLargeSparse})
    EXPECT_TRUE(proved(RandomProblem(shape, 3).problem).proved) << static_cast<int>(shape);
  EXPECT_TRUE(proved(ampl(R"(var x{1..1000} >= -1, <= 1;
    minimize f: sum{i in 2..1000} ((x[i] - x[i-1])^2 + exp(x[i] + x[i-1]/2) + (x[i] - 2*sin(i))^2);)"))
                  .proved);
}

TEST(Bounds, RowsThatAgreeOnlyToRoundingProveNoWrongPoint) {
  const Problem problem = ampl(R"(var x{1..3} >= 0, <= 1;
    minimize f: sin(40*x[1]) + x[1];
    s.t. a: x[1] + x[2] = 0.7; s.t. b: x[3] = 0.1; s.t. c: 3*x[1] + 3*x[2] + 3*x[3] = 2.4;)");
  const Result result = proved(problem, {.chains = 1, .iterations = 0});
  EXPECT_TRUE(result.proved);
  EXPECT_LT(result.objective, -0.88);
}

TEST(Bounds, BinaryVariablesAreBranchedOn) {
  const Result result = proved(ampl(R"(var x{1..12} binary;
    minimize f: sum{i in 1..12, j in 1..12} sin(i*j + i)*x[i]*x[j] + sum{i in 1..12} 3*(x[i] - 0.5)^2;)"));
  EXPECT_TRUE(result.proved);
  EXPECT_THAT(result.x, ::testing::Each(::testing::AnyOf(0, 1)));
}

TEST(Bounds, WhereThereIsNoProofTheResultSaysWhy) {
  const auto expect = [](const Problem& problem, bool has_bound, const char* why) {
    const Result result = proved(problem);
    EXPECT_FALSE(result.proved) << why;
    EXPECT_EQ(result.bound.has_value(), has_bound) << why;
    EXPECT_THAT(result.warnings, Contains(HasSubstr(why)));
  };
  expect(Problem(1, -1, 1).minimize_callback([](auto x, auto gradient) {
    if (!gradient.empty()) gradient[0] = 1;
    return x[0];
  }),
         false, "callback");
  expect(ampl("var x; minimize f: x^2*(2 + sin(x)) - x^2*cos(x) + x;"), false, "where x is large");
  expect(ampl("var x >= 0; minimize f: x^4 - exp(x) + exp(x + 1e-3);"), false, "an overflow");
  expect(ampl("var x{1..400} >= -3, <= 3; minimize f: sum{i in 2..400} (x[i]^2 + sin(5*x[i] + "
              "x[i-1]));"),
         true, "too many to branch on");
  expect(ampl("var x{1..400} >= 0, <= 1; minimize f: -sum{i in 1..400} x[i]^2; s.t. r: sum{i in "
              "1..400} x[i] = 3.5;"),
         true, "no prices");
}

TEST(Bounds, DoNotDependOnTheThreads) {
  const Problem problem = Problem::builtin("paper6");
  const Result alone = proved(problem, {.iterations = 0, .threads = 1});
  const Result shared = proved(problem, {.iterations = 0, .threads = 2});
  EXPECT_EQ(alone.bound, shared.bound);
  EXPECT_EQ(alone.x, shared.x);
}

TEST(Bounds, RiseInTheProgressReportsWhichCanStopThem) {
  std::vector<double> bounds;
  const Result result =
      proved(Problem::builtin("paper13"), {.on_progress = [&](const Progress& now) {
               if (now.bound) bounds.push_back(*now.bound);
               return bounds.size() < 8;
             }});
  EXPECT_EQ(result.status, Status::kInterrupted);
  EXPECT_TRUE(std::ranges::is_sorted(bounds));
  EXPECT_LT(bounds.front(), bounds.back());
  EXPECT_EQ(result.bound, bounds.back());
}

}  // namespace
}  // namespace spfw::testing
