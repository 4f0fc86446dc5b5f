// Each oracle against Clp. A chain's gap is g.x less the least g.s, so it shows the oracle's
// answer.
#include <numeric>
#include <random>

#include "presolve/linear_program.h"
#include "tests/support/back_ends.h"

namespace spfw::testing {
namespace {

enum class Shape { kBox, kOneRow, kSimplices, kDense, kDegenerate, kLargeSparse };

// Every row holds at one point: for a degenerate set, at a corner and with no slack.
class RandomProblem {
 public:
  RandomProblem(Shape shape, unsigned seed) : random_(seed), shape_(shape) {
    const int n = shape == Shape::kLargeSparse ? 500 : 3 + below(30);
    detail::Model model = detail::Access::model(Problem(n, 0, 2));
    std::vector<double> inside(n);
    for (double& x : inside) x = shape == Shape::kDegenerate ? 2 * below(2) : 1 + 0.5 * number();
    const int m = shape == Shape::kBox           ? 0
                  : shape == Shape::kOneRow      ? 1
                  : shape == Shape::kSimplices   ? 3
                  : shape == Shape::kLargeSparse ? 250
                                                 : 2 + below(n + 5);
    for (int r = 0; r < m; ++r) {
      for (int i = 0; i < n; ++i) {
        if (const double a = coefficient(r, i); a != 0) model.rows.matrix.add_to_last_row(i, a);
      }
      model.rows.matrix.end_row();
      const double activity = model.rows.matrix.row_times(r, inside);
      const int type = below(r < n / 3 ? 4 : 3);
      const double slack = shape == Shape::kDegenerate || type == 3 ? 0 : std::abs(number());
      model.rows.lower.push_back(type == 0 ? -HUGE_VAL : activity - slack);
      model.rows.upper.push_back(type == 1 ? HUGE_VAL : activity + (type == 2 ? slack + 1 : slack));
    }
    for (int i = 0; i < n; ++i)
      centre.push_back(shape == Shape::kDegenerate ? below(3) : 1 + 2 * number());
    problem = detail::Access::problem(model).minimize(
        [&](const Expr& x) { return 0.5 * sum(pow(x - centre, 2)) + 0 * x[0] * x[1]; });
  }

  Problem problem{1, 0, 0};
  std::vector<double> centre;

 private:
  int below(int end) { return static_cast<int>(random_() % end); }
  double number() { return static_cast<double>(random_()) / 0x1p31 - 1; }

  double coefficient(int row, int i) {
    switch (shape_) {
      case Shape::kSimplices: return i % 3 == row ? 1 : 0;
      case Shape::kDegenerate: return below(3) == 0 ? below(5) - 2 : 0;
      case Shape::kLargeSparse: return i == 2 * row || below(150) == 0 ? 1 + 0.5 * number() : 0;
      default: return below(5) == 0 ? 0 : number();
    }
  }

  std::mt19937 random_;
  Shape shape_;
};

void expect_gap_of_clp(const RandomProblem& drawn, const std::vector<double>& x, double gap) {
  const detail::Model& model = detail::Access::model(drawn.problem);
  EXPECT_LE(worst_violation(model, x).amount, 1e-9);
  std::vector<double> gradient(x.size());
  std::ranges::transform(x, drawn.centre, gradient.begin(), std::minus());
  detail::LinearProgram clp(
      {model.lower.expanded(model.n), model.upper.expanded(model.n), model.rows},
      detail::StopSignal());
  ASSERT_EQ(clp.minimise(gradient), detail::LinearProgram::Outcome::kOptimal);
  const auto cost = [&](const std::vector<double>& z) {
    return std::inner_product(gradient.begin(), gradient.end(), z.begin(), 0.0);
  };
  EXPECT_NEAR(gap, cost(x) - cost(clp.point()), 1e-7);
}

class Oracles : public OnDevice {
 protected:
  static void check(Shape shape, int trials) {
    for (int seed = 0; seed < trials && !HasFailure(); ++seed) {
      SCOPED_TRACE("seed " + std::to_string(seed));
      const RandomProblem drawn(shape, seed);
      Options settings = options(seed % 2 == 0 ? Method::kFw : Method::kSpfw);
      settings.chains = 2;
      if (seed % 2 == 1) settings.k_sto = {2};
      Stepper search(drawn.problem, settings);
      double last = HUGE_VAL;
      for (int k = 0; k < 4; ++k, search.step()) {
        const detail::Chain chain = search->chains()[1];
        expect_gap_of_clp(drawn, search->point(1), chain.gap);
        EXPECT_LE(chain.value, std::exchange(last, chain.value));
      }
      // The problem is convex, so `auto` must close the gap, wherever in a face the optimum lies.
      const Result result = solve(drawn.problem, {.chains = 1, .k_sto = {0}, .device = GetParam()});
      expect_gap_of_clp(drawn, result.x, result.fw_gap);
      EXPECT_LE(result.fw_gap, 1e-9);
    }
  }
};
SPFW_ON_EVERY_DEVICE(Oracles);

TEST_P(Oracles, ClosedFormsAgreeWithClp) {
  for (const Shape shape : {Shape::kBox, Shape::kOneRow, Shape::kSimplices})
    check(shape, on_gpu() ? 4 : 40);
}

TEST_P(Oracles, TheSimplexMethodAgreesWithClp) {
  for (const Shape shape : {Shape::kDense, Shape::kDegenerate}) check(shape, on_gpu() ? 6 : 150);
}

using HostOracles = Oracles;
SPFW_ON_DEVICES(HostOracles, Device::kCpu);

TEST_P(HostOracles, TheSparseBasisAgreesWithClp) {
  EXPECT_EQ(solve(RandomProblem(Shape::kLargeSparse, 0).problem,
                  {.iterations = 0, .device = Device::kCpu})
                .oracle,
            "Clp");
  check(Shape::kLargeSparse, 2);
}

}  // namespace
}  // namespace spfw::testing
