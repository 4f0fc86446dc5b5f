#include "kernels/random.h"

#include <gmock/gmock.h>

#include "tests/support/back_ends.h"

namespace spfw::testing {
namespace {

using ::testing::ElementsAre;

// The known answers that Random123 publishes for philox4x32-10.
TEST(Philox, GivesItsPublishedVectors) {
  kernels::Word zeros[4] = {};
  kernels::philox(zeros, 0);
  EXPECT_THAT(zeros, ElementsAre(0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8));
  kernels::Word ones[4] = {~0U, ~0U, ~0U, ~0U};
  kernels::philox(ones, ~0ULL);
  EXPECT_THAT(ones, ElementsAre(0x408f276d, 0x41c83b0e, 0xa20bc7c6, 0x6d5451fd));
  kernels::Word pi[4] = {0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344};
  kernels::philox(pi, 0x299f31d0a4093822);
  EXPECT_THAT(pi, ElementsAre(0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1));
}

TEST(Philox, CoordinatesBeyond32BitsHaveTheirOwnNumbers) {
  double low[4];
  double high[4];
  kernels::uniforms({1, 0, 0}, 0, 5, low);
  kernels::uniforms({1, 0, 0}, 0, 5 + 0x1p32, high);
  EXPECT_NE(low[0], high[0]);
}

using Perturbations = OnDevice;
SPFW_ON_EVERY_DEVICE(Perturbations);

TEST_P(Perturbations, StartsAreThePhiloxStreamToTheBit) {
  for (const Index n : {3, 200}) {
    Options settings = options();
    settings.seed = 0xFEDCBA9876543210;
    Stepper search(Problem::builtin("paper19", n), settings);
    const std::vector<double> x = search->point(5);
    for (Index i = 0; i < n; ++i) {
      kernels::Word counter[4] = {static_cast<kernels::Word>(i), kernels::kStartDraw, 0, 5};
      kernels::philox(counter, settings.seed);
      EXPECT_EQ(x[i], -1 + 2 * (counter[0] + 0.5) / 0x1p32);
    }
  }
}

// On this plateau the gap is below the tolerance, so every move is a perturbation alone.
TEST_P(Perturbations, AreGaussianAndFollowTheSchedule) {
  constexpr Index kSize = 20'000;
  Problem problem(kSize, -1e3, 1e3);
  problem.minimize([](const Expr& x) { return sum(x); }).set_start(std::vector<double>(kSize));
  Options settings = options(Method::kSpfw);
  settings.chains = 1;
  settings.start = Start::kGiven;
  settings.a_hat = {2.5};
  settings.k_sto = {11};
  settings.tolerance = 1e100;
  Stepper search(problem, settings);
  for (int k = 0; k < 5; ++k) {
    const std::vector<double> before = search->point(0);
    search.step();
    const std::vector<double> after = search->point(0);
    const double xi = std::sqrt(2.5 / std::log(k + 2));
    double second = 0;
    double fourth = 0;
    for (Index i = 0; i < kSize; ++i) {
      second += std::pow((after[i] - before[i]) / xi, 2) / kSize;
      fourth += std::pow((after[i] - before[i]) / xi, 4) / kSize;
    }
    EXPECT_NEAR(second, 1, 0.04) << "iteration " << k;
    EXPECT_NEAR(fourth, 3, 0.3) << "iteration " << k;
  }
}

}  // namespace
}  // namespace spfw::testing
