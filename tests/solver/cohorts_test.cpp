// Chains whose products, or whose launches on a GPU, are made together.
#include <gmock/gmock.h>

#include <random>

#include "compile/batched_products.h"
#include "tests/support/back_ends.h"

namespace spfw::testing {
namespace {

// Phase retrieval, which has many minima, beside a product of two unknowns.
Problem phases(Index m, Index n) {
  std::mt19937 random(1);
  std::vector<double> matrix(m * n);
  for (double& entry : matrix) entry = std::uniform_real_distribution(-1.0, 1.0)(random);
  Problem problem(n, -0.3, 0.3);
  problem.minimize([&](const Expr& x) {
    return sum(pow(pow(matmul(Expr(matrix), x, n), 2) - 1, 2)) +
           sum(cos(matmul(x.slice(0, 66), x.slice(4, 66), 2))) / 99;
  });
  return problem;
}

std::vector<double> values_of_chains(const Problem& problem, Options options) {
  options.keep_chains = true;
  const Result result = solve(problem, options);
  EXPECT_EQ(result.engine, "hopping");
  EXPECT_EQ(result.device, options.device);
  std::vector<double> values;
  for (const auto& chain : result.chain_results) values.push_back(chain.objective);
  return values;
}

int width_of(const Problem& problem, Index chains) {
  const detail::Model& model = detail::Access::model(problem);
  return detail::BatchedProducts::width_for(detail::compile(model.objective, nullptr, model.n),
                                            chains);
}

TEST(BatchedProducts, GiveTheStepsOfLoneChainsOnBothSidesOfTheirThresholds) {
  for (const auto& [m, chains, width] : {std::tuple(1031, 19, 19), {1031, 3, 1}, {1020, 4, 1}}) {
    const Problem problem = phases(m, 1019);
    EXPECT_EQ(width_of(problem, chains), width);
    const auto first_chain = [&](Index count) {
      const Options options{
          .chains = count, .iterations = 0, .device = Device::kCpu, .keep_chains = true};
      return solve(problem, options).chain_results.at(0);
    };
    const auto together = first_chain(chains);
    const auto alone = first_chain(1);
    EXPECT_NEAR(together.objective, alone.objective, 1e-11 * alone.objective);
    EXPECT_NEAR(together.fw_gap, alone.fw_gap, 1e-11 * alone.fw_gap);
  }
}

TEST(BatchedProducts, KeepTheirBitsOverThreadsAndWaves) {
  const Problem problem = phases(1031, 1019);
  Options options{.chains = 18, .iterations = 1, .device = Device::kCpu};
  const std::vector<double> expected = values_of_chains(problem, options);
  EXPECT_NE(expected[1], expected[17]);
  options.threads = 1;
  options.wave = 17;
  EXPECT_EQ(values_of_chains(problem, options), expected);
}

using Cohorts = OnDevice;
SPFW_ON_DEVICES(Cohorts, Device::kGpu);

TEST_P(Cohorts, DescendOnAGpuAsOnTheCpuWhateverTheWave) {
  for (const bool is_priced : {false, true}) {
    Problem problem = is_priced ? phases(900, 800) : phases(75, 70);
    // Beside a Hessian that is too dense to factorise, the curved one is priced on the host.
    problem.subject_to(
        0.5, [&](const Expr& x) { return is_priced ? sum(sin(x)) : sum(x); }, is_priced ? 9 : 0.5);
    Options options{.chains = 3, .iterations = 1, .device = GetParam()};
    options.k_sto = {0};
    const std::vector<double> together = values_of_chains(problem, options);
    options.wave = 2;
    EXPECT_EQ(values_of_chains(problem, options), together);
    options.device = Device::kCpu;
    for (int chain = 0; const double value : values_of_chains(problem, options))
      EXPECT_NEAR(together[chain++], value, 1e-3 * value);
    EXPECT_NE(together[0], together[2]);
  }
}

}  // namespace
}  // namespace spfw::testing
