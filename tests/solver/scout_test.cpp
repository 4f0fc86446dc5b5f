// The short search that comes first when there is a target.
#include "tests/support/back_ends.h"
#include "tests/support/models.h"

namespace spfw::testing {
namespace {

// Its minima are -8.5 at (1, 1, 0) and less deep ones at other vertices.
Problem concave() {
  return ampl(R"(var x{1..3} >= 0, <= 1;
      minimize f: -4*x[1]^2 - 3.5*x[2]^2 - 3*x[3]^2 - x[1]*x[2];
      s.t. a: x[1] + x[2] + x[3] <= 2; s.t. b: x[1] - x[3] <= 1.5;)");
}

TEST(Scout, MeetsAnEasyTargetWithOneChainOnOneThread) {
  const Result result = solve(concave(), {.target = -8.4999});
  EXPECT_EQ(result.status, Status::kTargetReached);
  EXPECT_LE(result.objective, -8.4999);
  EXPECT_LE(result.max_violation, 1e-12);
  EXPECT_EQ(result.chains, 1);
  EXPECT_TRUE(result.hardware.ends_with(" 1 thread"));
}

TEST(Scout, IsFollowedByTheWholeSearchIfItMisses) {
  const Result whole = solve(concave(), {.device = Device::kCpu, .threads = 2});
  const Result result = solve(concave(), {.target = -9, .device = Device::kCpu, .threads = 2});
  EXPECT_EQ(result.status, Status::kConverged);
  EXPECT_NEAR(result.objective, -8.5, 1e-12);
  EXPECT_EQ(result.chains, whole.chains + 1);
  EXPECT_EQ(result.hardware, whole.hardware);
}

TEST(Scout, LeavesAChosenNumberOfChainsOrBackEndAlone) {
  EXPECT_EQ(solve(concave(), {.chains = 5, .target = -9, .device = Device::kCpu}).chains, 5);
  EXPECT_EQ(solve(concave(), {.target = -8, .device = Device::kReference}).device,
            Device::kReference);
}

}  // namespace
}  // namespace spfw::testing
