#include "system/cohort.h"

#include <gtest/gtest.h>

#include <atomic>

namespace spfw::detail {
namespace {

// Each errand doubles its member's number.
struct Doubler {
  int twice(int number, std::int64_t kind) {
    const auto hand_in = [&](int place) {
      numbers.resize(place + 1);
      numbers[place] = number;
    };
    const auto work = [&] {
      if (++batches == failing_batch) throw std::runtime_error("the errand failed");
      for (int& each : numbers) each *= 2;
    };
    cohort.run({this, {kind}, hand_in, work, [&](int place) { number = numbers[place]; }});
    return number;
  }

  Cohort cohort{4, 2};
  std::vector<int> numbers;
  int batches = 0, failing_batch = -1;
};

TEST(Cohort, MembersThatAreOutOfStepFallIntoStep) {
  Doubler doubler;
  std::vector<int> found(4);
  doubler.cohort.for_each(4, [&](std::int64_t k) {
    found[k] = static_cast<int>(k) + 1;
    for (int step = k == 0 ? 1 : 0; step < 10; ++step) found[k] = doubler.twice(found[k], step % 2);
  });
  EXPECT_EQ(found, (std::vector{512, 2048, 3072, 4096}));
  EXPECT_EQ(doubler.batches, 10);
}

TEST(Cohort, TakesAnyNumberOfItemsOnNoMoreThreadsThanItIsGiven) {
  Doubler doubler;
  for (const int size : {0, 1, 3, 50}) {
    std::atomic<int> total = 0, running = 0;
    doubler.cohort.for_each(size, [&](std::int64_t k) {
      const int doubled = doubler.twice(static_cast<int>(k), k % 3);
      EXPECT_LE(++running, 2);
      total += doubled;
      --running;
    });
    EXPECT_EQ(total, size * (size - 1));
  }
}

TEST(Cohort, PassesOnTheErrorOfAnErrandOrAMemberAndCanBeUsedAgain) {
  Doubler doubler{.failing_batch = 3};
  const auto for_ever = [&](std::int64_t k) {
    while (k != 2 || doubler.failing_batch > 0) doubler.twice(0, 0);
    throw std::out_of_range("a member failed");
  };
  EXPECT_THROW(doubler.cohort.for_each(9, for_ever), std::runtime_error);
  doubler.failing_batch = -1;
  EXPECT_THROW(doubler.cohort.for_each(9, for_ever), std::out_of_range);
  EXPECT_EQ(doubler.twice(4, 0), 8);
}

}  // namespace
}  // namespace spfw::detail
