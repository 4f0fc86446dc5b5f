// The rules that the quasi-Newton descents share.
#include "numerics/kernels/step_rules.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <array>

#include "numerics/kernels/inverse_hessian.h"
#include "numerics/kernels/kicks.h"
#include "numerics/kernels/whole_inverse_hessian.h"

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

struct Plane {
  static int dimension() { return 2; }
  static int coordinate(int j) { return j; }
};

TEST(WholeInverseHessian, FollowsAHeldCoordinateAndAPivot) {
  using Pair = std::array<double, 2>;
  const Solo team;
  const Plane plane;
  std::array<double, 10> memory{};
  const auto times = [&](Pair v, Pair free, const Pair* row = nullptr) {
    // The Hessian is [2 1; 1 2], and the first guess is too large to be enlarged.
    WholeInverseHessian matrix(team, plane, memory.data());
    EXPECT_TRUE(matrix.update(Pair{1, 1}.data(), Pair{1, -1}.data(), Pair{1, -1}.data(), 2));
    EXPECT_TRUE(matrix.update(nullptr, Pair{1, 1}.data(), Pair{3, 3}.data(), 6));
    if (row != nullptr) matrix.exchange_coordinate(0, row->data(), [](int) { return 0.0; });
    matrix.apply(1, free.data(), v.data());
    return v;
  };
  EXPECT_NEAR(times({3, 0}, {1, 1})[1], -1, 1e-11);
  EXPECT_NEAR(times({3, 0}, {1, 0})[0], 1.5, 1e-11);
  // In the coordinates (x + y, y) it is [2 -1; -1 2].
  const Pair sum{1, 1};
  EXPECT_NEAR(times({3, 0}, {1, 1}, &sum)[1], 1, 1e-11);
}

TEST(Kicks, OfAFewAreMostlySmallAndReachEveryVariable) {
  constexpr int kN = 50;
  std::array<int, kN> redrawn{};
  int small = 0;
  for (int chain = 0; chain < 1000; ++chain) {
    int count = 0;
    Kick{{}, 1.0 * chain, 0}.few(kN, [&](int i, double /*u*/) { ++redrawn.at(i), ++count; });
    EXPECT_TRUE(count >= 1 && count <= kN / 2 + 5) << count;
    small += count <= 6 ? 1 : 0;
  }
  EXPECT_GT(small, 500);
  EXPECT_GT(*std::ranges::min_element(redrawn), 50);
  EXPECT_EQ(window_start(0.9, 0.5, 0.0, 1.0), 0.5);
  EXPECT_EQ(window_start(3.0, 2.0, -HUGE_VAL, HUGE_VAL), 2);
}

}  // namespace
}  // namespace spfw::kernels
