// Terms that no patch can evaluate, beside narrow ones with wells.
#include "engines/patches/wide_terms.h"

#include <fmt/core.h>

#include "tests/support/back_ends.h"
#include "tests/support/evaluate.h"
#include "tests/support/models.h"

namespace spfw::testing {
namespace {

using detail::Access;

// The minimum is 0, at t = 0.
Problem wells_and(const std::string& rest,
                  const std::string& narrow = "t[i]^2/4 + 2*sin(2*t[i])^2") {
  return ampl(fmt::format(R"(param n := 400; var x{{1..n}} >= -5, <= 5;
      var t{{i in 1..n}} = x[i] - 2*sin(i*i); minimize f: sum{{i in 1..n}} ({}) + {};)",
                          narrow, rest));
}

std::string squares(int count, int length, double weight = 1) {
  return fmt::format("{}*sum{{r in 1..{}}} (sum{{j in 1..{}}} sin(r*j*j)*t[(j + r*r) mod n + 1])^2",
                     weight / length, count, length);
}

const std::string kProduct = "sum{r in 1..12} (sum{i in 1..n} sin(r*i*i)*t[i])^2/n";

TEST(WideTerms, LeaveTheRestTheirMovesOnBothSidesOfEachLimit) {
  for (const std::string& rest :
       {squares(15, 65), squares(16, 65), squares(16, 64), squares(16, 65, 100), kProduct,
        std::string("sum{k in 1..100} (sum{j in 1..k} t[j])^2/1000"),
        std::string("sum{i in 1..99, j in 1..i} cosh((t[i] - t[j])/9)/9 - 550"),
        kProduct + "; s.t. a: sum{i in 1..n} t[i] = 0"}) {
    const Problem problem = wells_and(rest);
    const Result result = solve(problem, {.target = 1e-6, .device = Device::kCpu});
    EXPECT_EQ(result.engine, "patches") << rest;
    EXPECT_EQ(result.status, Status::kTargetReached) << rest << ": " << result.objective;
    EXPECT_NEAR(evaluate(problem, result.x), result.objective, 1e-10);
  }
}

TEST(WideTerms, MayBeFunctionsOfAMatrix) {
  Problem problem(300, -5, 5);
  problem.minimize([](const Expr& x) {
    const Expr t = x - 1.5;
    return sum(t * t / 4 + 2 * pow(sin(2 * t), 2)) + pow(nuclear_norm(t.slice(0, 20), 4), 2) / 9;
  });
  for (const Device device : {Device::kReference, Device::kCpu})
    EXPECT_LT(solve(problem, {.chains = 1, .target = 1e-6, .device = device}).objective, 1e-6);
}

TEST(WideTerms, AndTheNarrowOnesAddUpToTheObjective) {
  const Problem problem = wells_and(
      "7 - x[3]/2 + sum{r in 1..30} r*(3 + cos(x[r]) - exp(sum{i in 1..n} sin(r*i)*x[i]/n))");
  const detail::Model& model = Access::model(problem);
  const auto split = detail::split_off_wide_terms(model.objective, model.n);
  ASSERT_TRUE(split);
  std::vector<double> x(model.n);
  EXPECT_NEAR(detail::values_of(split->wide, x)[0], -465, 1e-9);
  for (Index i = 0; i < model.n; ++i) x[i] = std::cos(static_cast<double>(i));
  EXPECT_NEAR(detail::values_of(split->narrow, x)[0] + detail::values_of(split->wide, x)[0],
              evaluate(problem, x), 1e-9);
}

TEST(WideTerms, KeepTheirBitsOverThreadsAndWaves) {
  const Problem problem = wells_and(kProduct);
  Options options{.chains = 3, .iterations = 3, .device = Device::kCpu};
  const Result expected = solve(problem, options);
  options.threads = 1;
  options.wave = 1;
  const Result found = solve(problem, options);
  EXPECT_EQ(found.x, expected.x);
  EXPECT_EQ(found.evaluations, expected.evaluations);
}

TEST(WideTerms, WithNoWellsBesideThemOrADomainOfTheirOwnGoToAnotherEngine) {
  const std::string barrier = "-sum{r in 1..20} log(1 - (sum{i in 1..n} sin(r*i)*t[i])^2)";
  for (const Problem& problem : {wells_and(kProduct, "sqrt(6 + x[i])"), wells_and(barrier)})
    EXPECT_NE(solve(problem, {.chains = 1, .iterations = 0, .device = Device::kCpu}).engine,
              "patches");
}

}  // namespace
}  // namespace spfw::testing
