#include "lanes/blocks.h"

#include <gmock/gmock.h>

#include "tests/support/back_ends.h"

namespace spfw::testing {
namespace {

std::vector<double> planted(Index count, double phase) {
  std::vector<double> numbers;
  for (Index k = 0; k < count; ++k) numbers.push_back(std::sin(phase + static_cast<double>(k * k)));
  return numbers;
}

// Each pair has several wells along its curve, of which the planted one is 0.
Problem curved_pairs(Index count) {
  const Expr a = planted(count, 1);
  const Expr b = planted(count, 2);
  const auto curve = [](const Expr& u, const Expr& v) { return u * u * u + u * v + 2 * v; };
  const auto wells = [](const Expr& u) { return sum(u * u + 0.3 * (1 - cos(7 * u))); };
  Problem problem(2 * count, -2, 2);
  problem.minimize([&](const Expr& x) {
    return wells(x.slice(0, count) - a) + wells(x.slice(count, count) - b);
  });
  problem.subject_to(
      curve(a, b), [&](const Expr& x) { return curve(x.slice(0, count), x.slice(count, count)); },
      curve(a, b));
  return problem;
}

auto searched_apart(const Problem& problem, const Options& options = {}) {
  const detail::Model& model = detail::Access::model(problem);
  return detail::lanes::search_blocks(model, model.objective, options, detail::StopSignal());
}

bool is_searched_apart(const Problem& problem) { return searched_apart(problem).has_value(); }

TEST(Blocks, WithNonlinearConstraintsAreSolvedOnBothSidesOfTheLeastSize) {
  for (const Index count : {23, 24, 500}) {
    EXPECT_EQ(is_searched_apart(curved_pairs(count)), count >= 24);
    const Result result = solve(curved_pairs(count), {.time_limit = 60, .target = 1e-8});
    EXPECT_EQ(result.status, Status::kTargetReached) << count;
    EXPECT_LT(result.max_violation, 1e-8);
  }
}

TEST(Blocks, GiveTheSameBitsOnAnyNumberOfThreads) {
  const auto on = [](int threads) {
    return searched_apart(curved_pairs(3000), {.threads = threads});
  };
  EXPECT_EQ(on(1), on(3));
}

TEST(Blocks, OfSeveralFormsAreEachFittedGlobally) {
  // Variable k is the frequency of 10 + k % 3 samples.
  constexpr Index kCount = 60;
  std::vector<Index> owners;
  std::vector<double> times, samples;
  const auto frequency = [](Index k) { return 10 + 8 * std::sin(static_cast<double>(k)); };
  for (Index k = 0; k < kCount; ++k) {
    for (Index t = 1; t <= 10 + k % 3; ++t) {
      owners.push_back(k);
      times.push_back(0.15 * static_cast<double>(t));
      samples.push_back(std::sin(frequency(k) * times.back()));
    }
  }
  Problem problem(kCount, 1, 20);
  problem.minimize(
      [&](const Expr& x) { return sum(pow(sin(x.take(owners) * times) - samples, 2)); });
  const auto x = searched_apart(problem).value_or(std::vector<double>(kCount));
  for (Index k = 0; k < kCount; ++k) EXPECT_NEAR(x[k], frequency(k), 1e-8);

  problem.subject_to(
      0, [](const Expr& y) { return sum(y); }, 1000);
  EXPECT_FALSE(is_searched_apart(problem));
}

}  // namespace
}  // namespace spfw::testing
