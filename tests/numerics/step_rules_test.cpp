// The rules that the quasi-Newton descents share.
#include "numerics/kernels/step_rules.h"

#include <gtest/gtest.h>

#include <array>

#include "numerics/kernels/inverse_hessian.h"

namespace spfw::kernels {
namespace {

bool is_accepted(double rise, double slope, bool is_shortened, double slope_rise) {
  return TrialStep<double>{rise, slope}.is_accepted(1e-12, is_shortened,
                                                    [=] { return slope_rise; });
}

TEST(TrialStep, IsJudgedByItsValueOrElseByItsSlopes) {
  EXPECT_TRUE(is_accepted(-0.5, -1, false, 5));
  EXPECT_FALSE(is_accepted(-1e-6, -1, false, 2));
  EXPECT_TRUE(is_accepted(-1e-6, -HUGE_VAL, true, HUGE_VAL));
  EXPECT_TRUE(is_accepted(1e-13, -1e-14, false, 1e-14));
  EXPECT_FALSE(is_accepted(1e-13, -1e-14, false, 3e-14));
  EXPECT_FALSE(is_accepted(NAN, -1, true, 0));
}

TEST(TrialStep, IsShortenedToTheLeastPointOfAParabola) {
  // 2 t^2 - t
  EXPECT_EQ((TrialStep<double>{1, -1}.backtrack()), 0.25);
  EXPECT_EQ((TrialStep<double>{HUGE_VAL, -1}.backtrack()), kLeastBacktrack);
}

// Steps that are conjugate give the whole inverse, wherever they lie in the ring.
TEST(InverseHessian, OfAQuadraticIsExactAfterConjugateSteps) {
  // The Hessian is [2 1; 1 2].
  std::array<double, 12> vectors{1, -1, 1, -1, 0, 0, 0, 0, 1, 1, 3, 3};
  std::array<double, 3> inverses{1.0 / 2, 0, 1.0 / 6};
  const std::array<double, 2> diagonal{5, 0.1};
  std::array<double, 2> v{3, 0};
  apply_inverse_hessian(
      Solo(), {vectors.data(), inverses.data(), 2, 3, 2, 2}, diagonal.data(), 1,
      [](int) { return 1.0; }, [] {}, v.data());
  EXPECT_NEAR(v[0], 2, 1e-14);
  EXPECT_NEAR(v[1], -1, 1e-14);
}

}  // namespace
}  // namespace spfw::kernels
