#include "kernels/line_search.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <functional>

namespace spfw::kernels {
namespace {

double chosen_step(const std::function<double(double)>& f, double gap, bool armijo = false) {
  const Settings settings{.armijo = armijo, .line_rounds = 6};
  LineSearch<double> line = new_line_search(f(0), true);
  for (int round = 0; round < settings.line_rounds && line.open > 0; ++round) {
    double steps[kTrials];
    double values[kTrials];
    propose_steps(settings, round, line, steps);
    std::ranges::transform(steps, values, [&](double t) { return comparable(f(t)); });
    judge_steps(settings, round, f(0), gap, steps, values, line);
  }
  return line.best.step;
}

TEST(ExactLineSearch, FindsMinimaAtEveryScale) {
  for (const double best : {1e-9, 3e-5, 0.01, 0.37, 0.5, 0.97, 0.9999}) {
    const auto f = [&](double t) {
      return std::cosh((t - best) / std::max(best, 0.1)) - 1 + std::pow(t - best, 2);
    };
    const auto parabola = [&](double t) { return std::pow(t - best, 2); };
    EXPECT_NEAR(chosen_step(parabola, 2 * best), best, 1e-4 * best);
    EXPECT_NEAR(chosen_step(f, 1), best, 1e-4 * best + 1e-7);
  }
}

TEST(ExactLineSearch, TakesTheFullStepDownASlope) {
  EXPECT_EQ(chosen_step([](double t) { return -t; }, 1), 1);
}

TEST(ExactLineSearch, PassesALocalMinimumForADeeperOne) {
  const auto f = [](double t) { return -std::sin(4 * kPi * t) * (1 + t); };
  EXPECT_NEAR(chosen_step(f, 4 * kPi), 0.629, 1e-3);
}

TEST(ExactLineSearch, StaysOutOfARegionOfNan) {
  const double step = chosen_step([](double t) { return std::sqrt(0.3 - t); }, 1);
  EXPECT_LE(step, 0.3);
  EXPECT_GT(step, 0.29);
}

TEST(Armijo, TakesTheLongestHalvingWithSufficientDecrease) {
  EXPECT_EQ(chosen_step([](double t) { return std::pow(t - 0.2, 2); }, 0.4, true), 0.25);
  EXPECT_EQ(chosen_step([](double t) { return std::pow(t - 1e-3, 2); }, 2e-3, true), 0x1p-9);
  // A decrease at t = 1 that is too slight.
  EXPECT_EQ(chosen_step([](double t) { return t * (t - 1.00001); }, 1.00001, true), 0.5);
}

}  // namespace
}  // namespace spfw::kernels
