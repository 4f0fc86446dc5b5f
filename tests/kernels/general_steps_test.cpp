// The general form on each back end.
#include <random>

#include "formats/piecewise.h"
#include "tests/support/back_ends.h"
#include "tests/support/evaluate.h"
#include "tests/support/models.h"

namespace spfw::testing {
namespace {

using detail::Access;

// Formulas of every kind of node, with each function kept within its domain.
class RandomFormula {
 public:
  RandomFormula(Expr x, unsigned seed) : x_(std::move(x)), random_(seed) {}

  Expr vector(Index size, int depth) {
    const auto operand = [&] { return vector(size, depth - 1); };
    switch (depth == 0 ? below(3) : 3 + below(13)) {
      case 0: return x_.take(positions(size, x_.size())) * numbers(size);
      case 1: return x_[below(x_.size())] + numbers(size);
      case 2:
        return size <= x_.size() ? x_.slice(x_.size() - size, size)
                                 : x_.take(positions(size, x_.size()));
      case 3: return combine(detail::Op::kMultiply, size, depth);
      case 4: return combine(detail::Op::kSubtract, size, depth);
      case 5: return sin(operand());
      case 6: return exp(tanh(operand()));
      case 7: return 1 / sqrt(1 + pow(operand(), 2));
      case 8: return pow(2 + cos(operand()), numbers(size));
      case 9: return vector(3, depth - 1).take(positions(size, 3));
      case 10: return sum(vector(1 + below(40), depth - 1)) * numbers(size) / 9;
      case 11: return prod(atan(vector(5, depth - 1))) + x_.take(positions(size, x_.size()));
      case 12: return segment_sums(vector(3 * size, depth - 1), size);
      case 13: return segment_sums(vector(3 * size, 0), size);
      case 14:
        return Access::expr(make_join(Access::node(vector(1, depth - 1)), Access::node(operand())))
            .slice(0, size);
      default: {
        // The branch that is not taken is NaN.
        const detail::NodePtr a = Access::node(operand());
        return Access::expr(make_choice(
            make_comparison(detail::Relation::kGreater, a, detail::make_constant(0)),
            Access::node(pow(Access::expr(a), 2.5)), Access::node(-pow(Access::expr(a), 2))));
      }
    }
  }

 private:
  Index below(Index end) { return static_cast<Index>(random_() % end); }

  Expr combine(detail::Op op, Index size, int depth) {
    const Expr first = vector(size, depth - 1);
    return Access::expr(make_apply(op, Access::node(first), Access::node(vector(size, depth - 1))));
  }

  static Expr segment_sums(const Expr& triples, Index size) {
    detail::Indices starts;
    for (Index i = 0; i <= size; ++i) starts.push_back(3 * i - (i % 2 == 1 && i < size ? 1 : 0));
    return Access::expr(make_sums(Access::node(triples), starts));
  }

  std::vector<Index> positions(Index count, Index end) {
    std::vector<Index> chosen(count);
    for (Index& position : chosen) position = below(end);
    return chosen;
  }

  std::vector<double> numbers(Index count) {
    std::vector<double> drawn(count);
    for (double& number : drawn) number = static_cast<double>(below(1000)) / 500 - 1.001;
    return drawn;
  }

  Expr x_;
  std::mt19937 random_;
};

using GeneralForm = OnDevice;
SPFW_ON_EVERY_DEVICE(GeneralForm);

// At random points of a box the gap weighs each derivative differently, so all of them show in it.
TEST_P(GeneralForm, RandomFormulasHaveTheirValuesAndFiniteDifferenceGradients) {
  for (unsigned seed = 0; seed < (on_gpu() ? 4 : 80) && !HasFailure(); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Problem problem(2 + seed % 9, -1, 1);
    problem.minimize([&](const Expr& x) {
      RandomFormula formula(x, seed);
      Expr total = x[0] * x[1];
      for (Index part = 0; part < (on_gpu() ? 5 : 2); ++part)
        total += sum(formula.vector(1 + (seed + part) * 13 % 50, 3));
      return total;
    });
    Stepper starts(problem, options(Method::kFw));
    for (Index slot = 0; slot < 3; ++slot) {
      const std::vector<double> x = starts->point(slot);
      const std::vector<double> gradient = finite_difference_gradient(problem, x);
      double gap = 0;
      for (std::size_t i = 0; i < x.size(); ++i) gap += gradient[i] * x[i] + std::abs(gradient[i]);
      const detail::Chain chain = starts->chains()[slot];
      EXPECT_NEAR(chain.value, evaluate(problem, x), 1e-11 * (1 + std::abs(chain.value)));
      EXPECT_NEAR(chain.gap, gap, 1e-5 * (1 + gap));
    }
  }
}

struct Known {
  int problem;
  double optimum;
};

TEST_P(GeneralForm, ThePapersProblemsReachTheirOptima) {
  constexpr Known kOptima[] = {{1, 0},
                               {2, -1.03162845349},
                               {3, -24776.51834232},
                               {4, -1},
                               {5, 0},
                               {6, 0},
                               {7, -13.0 / 12},
                               {8, -2.213662107904},
                               {9, -2590.0 / 159},
                               {10, -3},
                               {11, 0},
                               {12, -26272.51448732},
                               {13, 1136.307303574},
                               {14, -21.13046036797},
                               {15, 0},
                               {16, -15},
                               {17, -15},
                               {18, 15639}};
  for (const auto [number, optimum] : kOptima) {
    // Each formula takes NVRTC seconds; bench/paper.py runs them all.
    if (on_gpu() && number != 2 && number != 12 && number != 14 && number != 18) continue;
    const Result result = solve(Problem::builtin("paper" + std::to_string(number)), options());
    EXPECT_NEAR(result.objective, optimum, 1e-9 * std::max(1.0, std::abs(optimum))) << number;
    EXPECT_LE(result.max_violation, 1e-10) << number;
    EXPECT_LE(result.fw_gap, 1e-9) << number;
  }
}

TEST_P(GeneralForm, ThreadsAndWavesDoNotChangeABit) {
  Options settings = options();
  settings.iterations = 3;
  settings.threads = 1;
  const Result expected = solve(Problem::builtin("paper18"), settings);
  settings.threads = 2;
  settings.wave = 3;
  const Result actual = solve(Problem::builtin("paper18"), settings);
  EXPECT_EQ(actual.x, expected.x);
  EXPECT_EQ(actual.evaluations, expected.evaluations);
}

TEST_P(GeneralForm, ChainedTermsUnderABudgetAreSolvedByScans) {
  Options settings = options();
  settings.chains = 1;
  settings.target = 1e-9;
  const Result result = solve(
      ampl(R"(var x{1..n} >= -10, <= 10; param n := 150; var w{i in 1..n} = (x[i] - 8*sin(i))/4;
      minimize f: sum{i in 1..n-1} w[i]^2*(1 + 10*sin(3.141592653589793*w[i+1])^2) + w[n]^2;
      budget: sum{i in 1..n} x[i] <= 20;)"),
      settings);
  EXPECT_EQ(result.status, Status::kTargetReached);
}

TEST_P(GeneralForm, AConvexOuterFunctionIsPolished) {
  Problem problem(50, -2, 2);
  problem.minimize([](const Expr& x) { return pow(sum(x) - 30, 2) + sum(cosh(x)); });
  const Result result = solve(problem, {.chains = 1, .device = GetParam()});
  EXPECT_LE(result.fw_gap, 1e-9);
  EXPECT_NEAR(100 * result.x[0] - 60 + std::sinh(result.x[0]), 0, 1e-9);
}

using TunedGeneralForm = OnDevice;
SPFW_ON_DEVICES(TunedGeneralForm, Device::kCpu, Device::kGpu);

// On a GPU: a thread, a warp and a block for a chain, and cuBLAS for a null space and for a dense
// Q.
TEST_P(TunedGeneralForm, ShortRunsOfThePapersMethodAgreeWithTheReference) {
  const std::string dense = R"(param n := 70; var x{1..n} >= 0, <= 1;
      minimize f: sum{i in 1..n, j in 1..n} sin(i*j + j)*x[i]*x[j] + sum{i in 1..n} (9*x[i]^2 - 7*cos(i)*x[i]);)";
  const std::string chained =
      "var x{1..1031} >= -1, <= 2; minimize f: sum{i in 2..1031} (x[i] - x[i-1]^2)^2;";
  for (const Problem& problem :
       {Problem::builtin("paper11"), Problem::builtin("paper15"), ampl(dense),
        ampl(dense + "a: x[1] + x[2] = 1; b: sum{i in 1..n} i*x[i] <= 900;"), ampl(chained)}) {
    Options settings = options(Method::kSpfw);
    settings.chains = 5;
    settings.k_sto = {3, 9};
    settings.iterations = 3;
    const Result actual = solve(problem, settings);
    settings.device = Device::kReference;
    const Result expected = solve(problem, settings);
    EXPECT_NEAR(actual.objective, expected.objective, 1e-7 * (1 + std::abs(expected.objective)))
        << problem.size();
    EXPECT_LE(largest_difference(actual.x, expected.x), 1e-6) << problem.size();
    EXPECT_EQ(actual.best_chain.index, expected.best_chain.index);
  }
}

}  // namespace
}  // namespace spfw::testing
