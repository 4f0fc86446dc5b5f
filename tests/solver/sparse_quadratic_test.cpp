// The exact moves of a sparse quadratic.
#include "tests/support/back_ends.h"
#include "tests/support/models.h"

namespace spfw::testing {
namespace {

using SparseQuadratic = OnDevice;
SPFW_ON_EVERY_DEVICE(SparseQuadratic);

// Every corner of x is a local minimum, and y must follow x.
TEST_P(SparseQuadratic, EveryConcaveVariableFindsItsBetterBoundInOneIteration) {
  const Problem problem = ampl(R"(param n := 150;
      param s{i in 1..n} := if sin(i*i) > 0 then 1 else -1;
      var x{1..n} >= -1, <= 1; var y{1..n} >= -1, <= 1;
      minimize f: sum{i in 1..n} (1.69 - (s[i]*x[i] + 0.3)^2 + 0.1*(y[i] - x[i]/2)^2)
        + 0.05*sum{i in 2..n} (1 - s[i-1]*s[i]*x[i-1]*x[i]);)");
  Options settings = options();
  settings.chains = 1;
  settings.iterations = 1;
  settings.k_sto = {0};
  EXPECT_NEAR(solve(problem, settings).objective, 0, 1e-9);
}

// Each variable gains by a jump, but neighbours that jumped together would gain nothing.
TEST_P(SparseQuadratic, NeighboursThatTieDoNotJumpTogether) {
  const Problem problem = ampl(R"(var x{1..200} >= -1, <= 1, := 1;
      minimize f: sum{i in 1..100} (x[2*i-1]*x[2*i] - x[2*i-1]^2 - x[2*i]^2);)");
  Options settings = options();
  settings.start = Start::kGiven;
  settings.chains = 1;
  settings.iterations = 1;
  settings.k_sto = {1};
  EXPECT_EQ(solve(problem, settings).objective, -300);
}

}  // namespace
}  // namespace spfw::testing
