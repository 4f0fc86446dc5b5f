// Proposals that are taken all at once, against taking them one by one.
#include <gmock/gmock.h>

#include <random>

#include "engines/patches/kernels/sweeper.h"
#include "engines/patches/task.h"
#include "tests/support/back_ends.h"
#include "tests/support/models.h"

namespace spfw::testing {
namespace {

using namespace detail;
using Vector = std::vector<double>;

constexpr int kN = 3000;
constexpr int kCount = kN / 3;

// Each proposal sets one variable from 0 to 1, and the terms fall by its gain.
struct GivenProposals : kernels::NoWideTerms {
  Vector gains;

  void evaluate(const kernels::TermPass& /*pass*/) const {}
  void propose(const kernels::Sweep& sweep) const {
    for (int p = 0; p < sweep.count; ++p) {
      sweep.changes[p] = -(sweep.gains[p] = gains[p]);
      sweep.variables[p] = sweep.firsts[p];
      sweep.values[p] = 1;
      sweep.excess[p] = 0;
    }
  }
  static double outer(const kernels::BySum& sums, kernels::BySum& /*gradient*/) {
    return sums.of[0];
  }
};

// Neighbours on a line share a term. Returns the point after a sweep of the first variables.
Vector swept(const Vector& gains, const std::string& rows, int threads) {
  std::vector<std::string> warnings;
  const Problem model =
      ampl("var x{1..3000} >= 0, <= 1; minimize f: sum{i in 2..3000} cos(9*x[i]*x[i-1]);" + rows);
  const auto prepared = prepare(Access::model(model), {}, warnings);
  const kernels::PatchProblem problem = as_patches(*prepared.task).problem(kOnHost);
  const Threads some(threads);
  const Loops team(some);
  GivenProposals machine{{}, gains};
  std::optional<kernels::PricedObjective<Loops, GivenProposals>> objective;
  std::optional<kernels::Sweeper<Loops, GivenProposals>> sweeper;
  std::optional<kernels::Evaluation> at;
  const HostWorkspace memory([&](auto& space) {
    sweeper.emplace(team, &machine, problem, objective.emplace(team, &machine, problem, space),
                    space);
    at.emplace(problem, space);
  });
  Vector x(kN), softness(kN, 1), prices(1);
  const kernels::PatchVectors vectors{nullptr, x.data(), softness.data(), prices.data()};
  objective->stiffen({.energy = 1, .stiffness = 40}, vectors);
  sweeper->reset(x.data());
  std::iota(sweeper->firsts, sweeper->firsts + kCount, 0);
  kernels::Sweep sweep{};
  sweep.count = kCount;
  sweep.size = 1;
  sweep.energy = 1;
  sweeper->run(sweep, vectors, *at);
  return x;
}

Vector random_gains(int seed) {
  std::mt19937 random(seed);
  Vector gains(kCount);
  for (int p = 0; p < kCount; ++p) gains[p] = (1 + p) * 1.0 / kCount;
  std::ranges::shuffle(gains, random);
  return gains;
}

TEST(Sweeper, TakesWhatTheGreedyOrderWould) {
  for (int seed = 0; seed < 4; ++seed) {
    const Vector gains = random_gains(seed);
    Indices order = counting(kCount);
    std::ranges::sort(order, std::greater(), [&](Index p) { return gains[p]; });
    Vector expected(kN);
    for (const Index p : order)
      expected[p] = expected[p + 1] + (p > 0 ? expected[p - 1] : 0) == 0 ? 1 : 0;
    EXPECT_EQ(swept(gains, "", 1 + seed % 2), expected);
  }
}

// The row's penalty is (40 / 3000) excess^2 / 2, so beyond an excess of 75 no move pays.
TEST(Sweeper, TakesNoMoreThanARowMakesWorthWhile) {
  const std::string row = "c: sum{i in 1..3000} x[i] <= 2000;";
  const std::string tight = "c: sum{i in 1..3000} (if i <= 1000 then 1 else -1)*x[i] <= 0;";
  const auto taken = [](const Vector& x) { return std::accumulate(x.begin(), x.end(), 0.0); };
  const Vector gains = random_gains(1);
  EXPECT_EQ(swept(gains, row, 1), swept(gains, "", 1));
  const Vector x = swept(gains, tight, 1);
  EXPECT_THAT(taken(x), ::testing::AllOf(::testing::Gt(30), ::testing::Le(80)));
  EXPECT_EQ(swept(gains, tight, 2), x);
}

}  // namespace
}  // namespace spfw::testing
