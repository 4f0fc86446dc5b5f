// Searching in single precision.
#include <gmock/gmock.h>

#include "tests/support/back_ends.h"
#include "tests/support/models.h"

namespace spfw::testing {
namespace {

class SinglePrecision : public OnDevice {
 protected:
  static Options single(Method method = Method::kAuto) {
    Options settings = options(method);
    settings.precision = Precision::kFloat;
    settings.chains = 2;
    return settings;
  }
};
SPFW_ON_EVERY_DEVICE(SinglePrecision);

TEST_P(SinglePrecision, AStepAgreesWithDoubleToSevenDigitsAndNoMore) {
  for (const Index n : {5, 1031}) {
    Problem problem(n, -1.1, 2.3);
    problem.minimize([](const Expr& x) {
      return sum(exp(x) + tanh(x) * sin(3 * x) + pow(x + 2, 1.5) - log(x + 3));
    });
    Options settings = single(Method::kSpfw);
    settings.line_search = LineSearch::kArmijo;
    Stepper actual(problem, settings);
    settings.precision = Precision::kDouble;
    settings.device = Device::kReference;
    Stepper expected(problem, settings);
    actual.step();
    expected.step();
    const double value = expected->standing().best.value;
    EXPECT_NEAR(actual->standing().best.value, value, 1e-6 * value);
    EXPECT_THAT(largest_difference(actual->point(1), expected->point(1)),
                ::testing::AllOf(::testing::Gt(1e-10), ::testing::Lt(1e-5)));
  }
}

TEST_P(SinglePrecision, TheResultIsExactInDouble) {
  for (const Index n : {3, 200}) {
    const Result result = solve(Problem::builtin("paper19", n, 4), single());
    EXPECT_NEAR(result.objective, -0.1 * static_cast<double>(n), 1e-13);
    EXPECT_LT(result.fw_gap, 1e-9);
  }
  EXPECT_LT(solve(Problem::builtin("paper20", 200, 4), single()).objective, 1e-9);
}

TEST_P(SinglePrecision, BoundsThatFloatCannotHoldAreKept) {
  Problem problem(5, 0.7, 1.1);  // As floats, both lie outside.
  problem.minimize([](const Expr& x) { return sum(x * std::vector<double>{1, -1, 1, -1, 1}); });
  Options settings = single();
  settings.minima = 1;
  settings.target = -0.1 - 1e-8;  // Only the rounded bounds reach it.
  const Result result = solve(problem, settings);
  EXPECT_THAT(result.x, ::testing::ElementsAre(0.7, 1.1, 0.7, 1.1, 0.7));
  EXPECT_EQ(result.minima.at(0).x, result.x);
  EXPECT_EQ(result.status, Status::kConverged);
}

// The optimum is 0, where each x[i] is 1/3.
Problem coupled(const std::string& rows) {
  return ampl(R"(var x{1..9} >= -2, <= 2;
      minimize f: sum{i in 2..9} (sin(3*x[i] - 1)^2 + exp((x[i] - x[i-1])^2) - 1);)" +
              rows);
}

TEST_P(SinglePrecision, CoupledTermsAgreeWithDoubleToSevenDigitsAndNoMore) {
  Options settings = single();
  Stepper actual(coupled(""), settings);
  settings.precision = Precision::kDouble;
  Stepper expected(coupled(""), settings);
  EXPECT_THAT(std::abs(actual->chains()[0].value / expected->chains()[0].value - 1),
              ::testing::AllOf(::testing::Gt(1e-11), ::testing::Lt(1e-5)));
}

TEST_P(SinglePrecision, CoupledTermsAreFinishedInDouble) {
  Options settings = single();
  settings.iterations = 4;
  settings.minima = 1;
  for (const char* rows : {"s.t. a: sum{i in 1..9} x[i] = 3;",
                           "s.t. a: sum{i in 1..9} x[i] = 3; s.t. b: x[1] + 2*x[2] <= 1.5;"}) {
    const Result result = solve(coupled(rows), settings);
    EXPECT_THAT(result.warnings, ::testing::IsEmpty());
    EXPECT_THAT(result.x, ::testing::Each(::testing::DoubleNear(1.0 / 3, 1e-8)));
    EXPECT_LT(result.objective, 1e-14);
    EXPECT_LT(result.max_violation, 1e-12);
    EXPECT_EQ(result.minima.at(0).x, result.x);
  }
}

TEST(SinglePrecisionElsewhere, AQuadraticSaysThatItStaysInDouble) {
  const Result result =
      solve(ampl("var x{1..9} >= 0, <= 1; minimize f: sum{i in 2..9} -x[i]*x[i-1];"),
            {.device = Device::kCpu, .precision = Precision::kFloat});
  EXPECT_THAT(result.warnings, ::testing::ElementsAre(::testing::HasSubstr("ran in double")));
}

}  // namespace
}  // namespace spfw::testing
