// The patch engine, on models as small as it takes.
#include <fmt/core.h>

#include "tests/support/back_ends.h"
#include "tests/support/evaluate.h"
#include "tests/support/models.h"

namespace spfw::testing {
namespace {

// The minimum of each is 0, at t = 0. A kink brings a model this small to the engine.
Problem planted(const std::string& objective, const std::string& rows = "", int n = 24) {
  return ampl(fmt::format(
      "param n := {}; var x{{1..n}} >= -5, <= 5; var t{{i in 1..n}} = x[i] - 2*sin(i*i);"
      "var well{{i in 1..n}} = t[i]^2/2 + abs(sin(2*t[i])); minimize f: {}; {}",
      n, objective, rows));
}

const std::string kWells = "sum{i in 1..n} well[i]";
const std::string kRing = kWells + " + sum{i in 1..n} (t[i] - t[i mod n + 1])^2/5";

class Patches : public OnDevice {
 protected:
  static Options one_chain() {
    Options chosen = options();
    chosen.chains = 1;
    return chosen;
  }

  static void expect_solved(const Problem& problem, Options chosen = one_chain()) {
    std::vector<std::string> warnings;
    const auto prepared = detail::prepare(detail::Access::model(problem), chosen, warnings);
    ASSERT_EQ(prepared.task->engine, "patches");
    chosen.target = 1e-6;
    chosen.iterations = 30;
    const Result result = solve(problem, chosen);
    EXPECT_EQ(result.status, Status::kTargetReached) << result.objective;
    EXPECT_NEAR(evaluate(problem, result.x), result.objective, 1e-10);
    EXPECT_LE(result.max_violation, 1e-9);
  }
};

TEST_P(Patches, SolveARing) { expect_solved(planted(kRing)); }

TEST_P(Patches, SolveARingInFloat) {
  Options chosen = one_chain();
  chosen.precision = Precision::kFloat;
  expect_solved(planted(kRing), chosen);
}

TEST_P(Patches, PriceARowThatBinds) {
  expect_solved(planted(kWells + " - sum{i in 1..n} t[i]", "c: sum{i in 1..n} t[i] <= 0;"));
}

TEST_P(Patches, SeeThroughAFunctionOfSums) {
  expect_solved(planted("log(1 + " + kRing + ") + (sum{i in 1..n} t[i]/n)^2"));
}

TEST(PatchSearch, TakeLinearCostsHoweverTheyAreWritten) {
  const std::string rows = "c{r in 1..4}: sum{i in 1..n} cos(r*i)*t[i] = 0;";
  for (const char* costs : {"sum{i in 1..n} (sum{r in 1..4} r*cos(r*i))*t[i]",
                            "sum{r in 1..4} r*(sum{i in 1..n} cos(r*i)*t[i])"}) {
    const Result result =
        solve(planted(kRing + " - " + costs, rows, 3000), {.iterations = 30, .target = 1e-4});
    EXPECT_EQ(result.engine, "patches") << costs;
    EXPECT_EQ(result.status, Status::kTargetReached) << costs;
  }
}

// Neighbours pull each other into wells that neither would take alone.
TEST(PatchSearch, MoveRunsOfVariablesAsDynamicProgrammingDoes) {
  constexpr int kN = 1000;
  constexpr int kGrid = 201;
  const auto at = [](int k) { return 2.0 * k / (kGrid - 1) - 1; };
  std::vector<double> least(kGrid);
  std::vector<std::vector<int>> came_from(kN, std::vector<int>(kGrid));
  for (int i = 0; i < kN; ++i) {
    std::vector<double> next(kGrid, HUGE_VAL);
    for (int k = 0; k < kGrid; ++k) {
      for (int j = 0; j < kGrid; ++j) {
        const double total = least[j] + (i > 0 ? 0.1 * (at(k) - at(j)) * (at(k) - at(j)) : 0);
        if (total < next[k]) next[k] = total, came_from[i][k] = j;
      }
      next[k] += std::pow(at(k) - 0.5 * std::sin(i + 1), 2) - 0.1 * std::cos(15 * at(k));
    }
    least = next;
  }
  std::vector<double> path(kN);
  for (auto i = kN - 1, k = static_cast<int>(std::ranges::min_element(least) - least.begin());
       i >= 0; k = came_from[i--][k])
    path[i] = at(k);
  Problem problem = ampl(
      "var x{1..1000} >= -1, <= 1; minimize f: sum{i in 1..1000} ((x[i] - 0.5*sin(i))^2"
      "- 0.1*cos(15*x[i])) + sum{i in 2..1000} 0.1*(x[i] - x[i-1])^2;");
  const double found = solve(problem, {.iterations = 6}).objective;
  const Result polished = solve(problem.set_start(path), {.start = Start::kGiven, .k_sto = {0}});
  EXPECT_LT(found, polished.objective + 1e-3);
}

// Rods of known lengths join points in the plane, of which a few are pinned; a descent leaves the
// net folded.
TEST(PatchSearch, UnfoldANet) {
  const Problem problem = ampl(R"(param m := 14; set N := 1..m;
      param px{i in N, j in N} := i + 0.3*sin(7*i*j); param py{i in N, j in N} := j + 0.3*cos(5*i + j*j);
      var x{N, N} >= 0, <= m + 1; var y{N, N} >= 0, <= m + 1;
      minimize f: sum{i in N, j in N, k in N, l in N: m*i + j < m*k + l and (i-k)^2 + (j-l)^2 <= 4}
        ((x[i,j] - x[k,l])^2 + (y[i,j] - y[k,l])^2 - (px[i,j] - px[k,l])^2 - (py[i,j] - py[k,l])^2)^2;
      s.t. across{i in 3..m by 8, j in 3..m by 8}: x[i,j] = px[i,j];
      s.t. along{i in 3..m by 8, j in 3..m by 8}: y[i,j] = py[i,j];)");
  EXPECT_GT(solve(problem, {.chains = 1, .k_sto = {0}}).objective, 1);
  const Result result = solve(problem, {.chains = 1, .iterations = 30, .target = 1e-6});
  EXPECT_EQ(result.engine, "patches");
  EXPECT_EQ(result.status, Status::kTargetReached) << result.objective;
}

// A rod is bent so that its end reaches a point. L-BFGS alone needs about as many steps as it has
// parts.
TEST(PatchSearch, StartAStiffModelByNewtonSteps) {
  const Problem rod = ampl(R"(param n := 3000; var t{i in 1..n} := 0.3*sin(6.28*i/n);
      minimize f: n*sum{i in 2..n} (t[i] - t[i-1])^2 + 10*(t[1]^2 + t[n]^2)
        + 200*((sum{i in 1..n} cos(t[i])/n - 0.3)^2 + (sum{i in 1..n} sin(t[i])/n)^2);)");
  const Result result = solve(rod, {.start = Start::kGiven, .iterations = 1});
  EXPECT_EQ(result.engine, "patches");
  EXPECT_NEAR(result.objective, 39.88537, 1e-3);
  EXPECT_GT(solve(rod, {.start = Start::kGiven, .chains = 2, .iterations = 1}).objective, 41);
}

TEST_P(Patches, NeverRiseAndNeverLeaveTheRows) {
  const Problem problem = planted(kRing, "c{r in 1..3}: sum{i in 1..n} cos(r*i)*x[i] = r;");
  Stepper stepper(problem, one_chain());
  double before = stepper->chains()[0].value;
  const double first = before;
  for (int k = 0; k < (on_gpu() ? 2 : 8); ++k) {
    stepper.step();
    const std::vector<double> x = stepper->point(0);
    const double value = stepper->chains()[0].value;
    EXPECT_LE(value, before);
    EXPECT_NEAR(value, evaluate(problem, x), 1e-9);
    for (int r = 1; r <= 3; ++r) {
      double body = 0;
      for (int i = 1; i <= 24; ++i) body += std::cos(r * i) * x[i - 1];
      EXPECT_NEAR(body, r, 1e-9);
    }
    before = value;
  }
  EXPECT_LT(before, first / 2);
}

SPFW_ON_EVERY_DEVICE(Patches);

class PatchesOnHost : public Patches {};

TEST_P(PatchesOnHost, LandOnKinksThatTieVariables) {
  expect_solved(planted("sum{i in 1..n} (log(1 + t[i]^2) + abs(t[i] - t[i mod n + 1]))"));
}

TEST_P(PatchesOnHost, MoveAVariableThatEveryTermReads) {
  expect_solved(planted(kWells + " + sum{i in 2..n} (t[i] - t[1])^2/10", "", 120));
}

TEST_P(PatchesOnHost, TakeEachFreeVariablesScaleFromItsStart) {
  const Problem problem = ampl(
      "param n := 300; param s{i in 1..n} := exp(12*(i-1)/(n-1)); var x{i in 1..n} := 1/s[i];"
      "minimize f: sum{i in 1..n-1} (1 + cos(s[i]^2*x[i]^2 - s[i+1]*x[i+1]/2));");
  expect_solved(problem);
}

TEST_P(PatchesOnHost, LeaveInfeasibleRowsToBeProvedSo) {
  const Problem problem =
      planted(kRing, "a: x[1] + x[2] + x[3] >= 1; b: x[1] + x[4] <= 0; c: x[2] + x[3] <= x[4];");
  EXPECT_EQ(solve(problem, one_chain()).status, Status::kInfeasible);
}

SPFW_ON_DEVICES(PatchesOnHost, Device::kCpu);

}  // namespace
}  // namespace spfw::testing
