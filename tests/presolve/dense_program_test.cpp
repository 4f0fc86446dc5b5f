// The small dense linear programs against Clp.
#include "presolve/dense_program.h"

#include "presolve/linear_program.h"
#include "tests/support/random_problem.h"

namespace spfw::testing {
namespace {

using detail::DenseProgram;
using detail::LinearProgram;
using detail::Region;

// Every third variable has no upper bound.
Region random_region(Shape shape, unsigned seed) {
  const RandomProblem drawn(shape, seed);
  const detail::Model& model = detail::Access::model(drawn.problem);
  Region region{model.lower.expanded(model.n), model.upper.expanded(model.n), model.rows};
  for (int i = 0; i < region.n(); i += 3) region.upper[i] = HUGE_VAL;
  return region;
}

double least_by_clp(const Region& region, int i, double sign) {
  LinearProgram clp(region, detail::StopSignal());
  std::vector<double> costs(region.n());
  EXPECT_EQ(clp.minimise(costs), LinearProgram::Outcome::kOptimal);
  costs[i] = sign;
  return clp.minimise(costs) == LinearProgram::Outcome::kOptimal ? sign * clp.point()[i]
                                                                 : -HUGE_VAL;
}

TEST(DenseProgram, FindsTheRangesThatClpFinds) {
  int answered = 0;
  int unbounded = 0;
  for (unsigned seed = 0; seed < 200; ++seed) {
    const Region region = random_region(seed % 2 == 0 ? Shape::kDense : Shape::kDegenerate, seed);
    auto program = DenseProgram::near(region, std::vector<double>(region.n()));
    if (!program || !program->reach_region()) continue;
    for (int i = 0; i < 3; ++i) {
      for (const double sign : {1.0, -1.0}) {
        const std::optional<double> least = program->least(i, sign);
        if (!least) continue;
        const double expected = least_by_clp(region, i, sign);
        ++answered;
        unbounded += std::isinf(expected) ? 1 : 0;
        if (*least == expected) continue;
        ASSERT_NEAR(*least, expected, 1e-7 * (1 + std::abs(*least))) << "seed " << seed;
      }
    }
  }
  // It may give up, but not as a rule.
  EXPECT_GT(answered, 1000);
  EXPECT_GT(unbounded, 0);
}

TEST(DenseProgram, ReachesNoPointOfAnEmptyRegion) {
  const Problem problem = Problem(2, 0, 1).subject_to(
      2.001, [](const Expr& x) { return x[0] + x[1]; }, 3);
  const Region region{{0, 0}, {1, 1}, detail::Access::model(problem).rows};
  auto program = DenseProgram::near(region, std::vector<double>(2));
  EXPECT_TRUE(program && !program->reach_region());
}

}  // namespace
}  // namespace spfw::testing
