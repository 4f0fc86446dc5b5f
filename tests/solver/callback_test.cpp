#include <gmock/gmock.h>

#include "tests/support/back_ends.h"

namespace spfw::testing {
namespace {

using Callbacks = OnDevice;
SPFW_ON_EVERY_DEVICE(Callbacks);

// Ranges this far apart are scaled by the search, which the callback must not see.
TEST_P(Callbacks, AreSolvedOnTheHostInTheirOwnScale) {
  Problem problem({-1e7, -1, 0}, {1e7, 1, 1});
  problem.minimize_callback([](std::span<const double> x, std::span<double> gradient) {
    const double far = (x[0] - 3e6) * 1e-6;
    if (!gradient.empty())
      std::ranges::copy(std::array{2e-6 * far, 2 * x[1] + 9 * std::sin(9 * x[1]), -1.0},
                        gradient.begin());
    return far * far + x[1] * x[1] - std::cos(9 * x[1]) - x[2];
  });
  problem.subject_to(
      -HUGE_VAL, [](const Expr& x) { return x[1] * 1e-9 + x[2]; }, 0.5);
  const Result result = solve(problem, options());
  EXPECT_NEAR(result.objective, -1.5, 1e-9);
  EXPECT_NEAR(result.x.at(0), 3e6, 1);
  EXPECT_NE(result.device, Device::kGpu);
  EXPECT_EQ(result.warnings.size(), on_gpu() ? 1 : 0);
}

TEST(CallbackErrors, LeaveSolveFromAnyThread) {
  Problem problem(20, -1, 1);
  std::atomic<int> calls = 0;
  problem.minimize_callback([&](std::span<const double> x, std::span<double> gradient) {
    if (++calls > 50'000) throw std::domain_error("no more");
    std::ranges::fill(gradient, 0);
    return x[0];
  });
  EXPECT_THROW(solve(problem, {.chains = 64, .device = Device::kCpu}), std::domain_error);
}

}  // namespace
}  // namespace spfw::testing
