// Compiled functions, against the interpreter of the graph.
#include "compile/evaluator.h"

#include <gmock/gmock.h>

#include <random>

#include "compile/products.h"
#include "model/evaluate.h"
#include "tests/support/back_ends.h"
#include "tests/support/models.h"

namespace spfw::testing {
namespace {

using namespace detail;

std::vector<double> drawn(Index size, unsigned seed) {
  std::mt19937 random(seed);
  std::vector<double> numbers(size);
  for (double& number : numbers) number = std::uniform_real_distribution(0.2, 1.2)(random);
  return numbers;
}

constexpr Index kSize = 60 * 8 + 8 * 700;

std::vector<NodePtr> formulas() {
  const Expr x = Access::expr(make_variables(kSize));
  const Expr product = matmul(x.slice(0, 480), x.slice(480, 5600), 8);
  Indices picks;
  for (const double u : drawn(40'000, 3)) picks.push_back(static_cast<Index>((u - 0.2) * kSize));
  Indices firsts, seconds;  // Of all pairs, which lie in runs.
  for (Index i = 0; i < 300; ++i) {
    for (Index j = 0; j < i; ++j) firsts.push_back(2 * i), seconds.push_back(2 * j);
  }
  std::vector<NodePtr> all;
  for (const Expr& each :
       {sum(pow(product - drawn(42'000, 1), 2)),
        log(sum(exp(matmul(Expr(drawn(9 * kSize, 2)), x, kSize) / 4000))),
        sum(sin(x.take(picks) * 3) * erf(x.take({picks.rbegin(), picks.rend()}))),
        sum(exp(x.take(firsts) - 2 * x.take(seconds))),
        sum(lgamma(product) / sqrt(product + x[3])) + nuclear_norm(x.slice(0, 12), 3)})
    all.push_back(Access::node(each));
  return all;
}

TEST(Positions, PicksOfViewsAreThoseOfTheirLists) {
  std::mt19937 random(1);
  const auto view = [&](Index limit) {
    std::vector<Axis> axes;
    Index reach = 0;
    for (int k = 0; k < 3; ++k) {
      const Axis axis{1 + static_cast<Index>(random() % 5), static_cast<Index>(random() % 7)};
      if (reach + (axis.extent - 1) * axis.stride >= limit) continue;
      reach += (axis.extent - 1) * axes.emplace_back(axis).stride;
    }
    return Positions::strided(static_cast<Index>(random() % (limit - reach)), axes);
  };
  for (int trial = 0; trial < 3000; ++trial) {
    const Positions outer = view(1000);
    const Positions picks = view(outer.size());
    Indices expected;
    for (const Index pick : picks.expanded()) expected.push_back(outer.expanded()[pick]);
    ASSERT_EQ(outer.picked(picks).expanded(), expected);
    ASSERT_EQ(Positions(expected).expanded(), expected);
  }
}

TEST(Evaluator, AgreesWithTheInterpreter) {
  const std::vector<double> x = drawn(kSize, 4);
  const Threads one(1);
  for (const NodePtr& formula : formulas()) {
    const Function function = compile(formula, nullptr, kSize);
    const double expected = evaluate(formula, x)[0];
    for (NewEvaluator* make : {spfw_scalar_evaluator, fastest_evaluator}) {
      std::vector<double> gradient(kSize);
      EXPECT_NEAR(std::unique_ptr<Evaluator>(make(function, one))->value_at(x, gradient), expected,
                  1e-11 * std::abs(expected));
      EXPECT_LT(largest_difference(gradient, gradient_at(formula, x)), 1e-9);
    }
  }
}

// A short stage starts as a tape, and becomes native code after some evaluations.
TEST(Evaluator, GivesTheSameBitsOnAnyThreadsAsATapeAndAsNativeCode) {
  const std::vector<double> x = drawn(kSize, 5);
  std::vector<NodePtr> all = formulas();
  const Expr y = Access::expr(make_variables(kSize));
  all.push_back(Access::node(sum(cos(7 * y) * abs(y - 0.7) / (1 + exp(y)) + sqrt(y) * log(y))));
  for (const NodePtr& formula : all) {
    const Function function = compile(formula, nullptr, kSize);
    std::vector<double> first;
    for (const int count : {1, 2}) {
      const Threads threads(count);
      const std::unique_ptr<Evaluator> evaluator(fastest_evaluator(function, threads));
      for (int round = 0; round < 8; ++round) {
        std::vector<double> found(kSize + 1);
        found.back() = evaluator->value_at(x, std::span(found).first(kSize));
        if (first.empty()) first = found;
        ASSERT_EQ(found, first);
      }
    }
  }
}

TEST(Evaluator, SparesTheAdjointsOfAQuadraticFormOnlyIfItIsSymmetric) {
  constexpr Index kRows = 20, kColumns = 15, kN = kRows * kColumns;
  const auto symmetric = [](Index order, double flaw = 0) {
    std::vector<double> matrix = drawn(order * order, order);
    for (Index k = 0; k < order * order; ++k)
      matrix[k] = matrix[std::min(k, k % order * order + k / order)];
    matrix[order * order - 2] += flaw;
    return Expr(matrix);
  };
  const Expr x = Access::expr(make_variables(kN));
  const Expr y = sin(x);
  const Expr image = matmul(symmetric(kN), x, kN);
  const auto left = [&](const Expr& of) { return matmul(symmetric(kRows), of, kRows); };
  const auto right = [&](const Expr& of) { return matmul(of, symmetric(kColumns), kColumns); };
  const std::vector<std::pair<Expr, int>> cases{
      {sum(x * image), 1},
      {sum(matmul(0.5 * y, symmetric(kN), kN) * y), 1},
      {3 - 2 * sum(right(left(x)) * x), 2},
      {sum(x * image) + sum(cos(image)), 0},
      {sum(x * matmul(symmetric(kN, 1e-3), x, kN)), 0},
      {sum(y * image), 0},
      {sum(x * left(matmul(symmetric(kN), x, kN))), 0},
      {sum(x * left(matmul(sqrt(symmetric(kRows)), x, kRows))), 0}};
  const std::vector<double> at = drawn(kN, 6);
  for (int number = 0; const auto& [formula, spared] : cases) {
    SCOPED_TRACE(number++);
    const Function function = compile(Access::node(formula), nullptr, kN);
    const auto is_spared = [](const Function::Step& step) {
      return std::holds_alternative<Product>(step) && !std::get<Product>(step).has_adjoints;
    };
    EXPECT_EQ(std::ranges::count_if(function.steps, is_spared), spared);
    const Threads one(1);
    std::vector<double> gradient(kN);
    std::unique_ptr<Evaluator>(fastest_evaluator(function, one))->value_at(at, gradient);
    EXPECT_LT(largest_difference(gradient, gradient_at(Access::node(formula), at)), 1e-8);
  }
}

class Compiled : public OnDevice {};
SPFW_ON_DEVICES(Compiled, Device::kGpu);

// In a ball, a Frank-Wolfe step goes straight down the gradient.
TEST_P(Compiled, GivesTheStepThatTheReferenceDoes) {
  constexpr Index kN = 240;
  Indices picks, starts{0};
  for (const double u : drawn(3000, 3)) picks.push_back(static_cast<Index>((u - 0.2) * kN));
  for (const Index end : {1, 1, 40, 2900, 3000}) starts.push_back(end);
  const auto view = [](const Expr& x, const std::vector<Axis>& axes) {
    return Access::expr(make_take(Access::node(x), Positions::strided(0, axes)));
  };
  const auto sums = [](const Expr& x, const Positions& first) {
    return Access::expr(make_sums(Access::node(x), first));
  };
  std::vector<double> mirrored(kN * kN);
  for (Index k = 0; k < kN * kN; ++k) mirrored[k] = static_cast<double>(k / kN * (k % kN) % 7);
  Indices triangle;
  for (Index row = 1; row < 60; ++row) triangle.insert(triangle.end(), row, row);
  const auto formula = [&](const Expr& x) {
    const Expr product = matmul(x.slice(0, 120), x.slice(120, 120), 3);
    const Expr batch = view(x, {{2, 120}, {12, 10}, {12, 0}, {10, 1}}) *
                       view(sin(x), {{2, 120}, {12, 0}, {12, 1}, {10, 12}});
    return sum(pow(product - drawn(1600, 1), 2)) + sum(exp(matmul(drawn(9 * kN, 2), x, kN) / 99)) +
           sum(cos(sums(batch, Positions::range(0, 289, 10)))) +
           sum(sin(sums(erf(x.take(picks)) * x[7] / 99, starts))) +
           sum(pow(x.slice(1, kN - 1) - x.slice(0, kN - 1), 4)) + x[0] * x[1] +
           sum(x * matmul(mirrored, x, kN)) / 99 + sum(cos(x.take(triangle)));
  };
  Problem problem(kN, -HUGE_VAL, HUGE_VAL);
  problem.minimize(formula).set_start(drawn(kN, 4));
  problem.subject_to(
      -HUGE_VAL, [](const Expr& x) { return sum(x * x); }, 200);
  Options chosen{.method = Method::kFw, .start = Start::kGiven, .iterations = 1};
  chosen.device = Device::kReference;
  const Result expected = solve(problem, chosen);
  chosen.device = GetParam();
  const Result found = solve(problem, chosen);
  EXPECT_EQ(found.device, GetParam());
  EXPECT_GT(largest_difference(expected.x, drawn(kN, 4)), 0.01);
  EXPECT_LT(largest_difference(found.x, expected.x), 1e-6);
}

TEST(Products, AreFoundInASumOfProductsToo) {
  EXPECT_TRUE(has_matrix_products(formulas()[0]));
  const Problem problem = ampl(R"(param a{i in 1..80, j in 1..50} = sin(i*j); var x{1..50};
      minimize f: sum{i in 1..80} cos(sum{j in 1..50} a[i,j]*x[j]);)");
  EXPECT_TRUE(has_matrix_products(Access::model(problem).objective));
}

}  // namespace
}  // namespace spfw::testing
