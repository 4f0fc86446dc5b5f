// The product's wide teams, and the simulator's meetings of blocks.
#include <gmock/gmock.h>

#include <numeric>

#include "kernels/cuda/wide_team.cuh"

namespace spfw::kernels {
namespace {

constexpr int kCount = 1000;

struct Outcome {
  double total, largest;
  int listed;
  double x[kCount];
  int list[kCount];
};

}  // namespace

// Each round's loops depend on the last one's sum, and on other threads' numbers.
extern "C" __global__ void relaxes(const __grid_constant__ TeamLaunch launch, Outcome* outcomes) {
  const WideTeam team(launch);
  Outcome& own = outcomes[team.number()];
  double total = 0;
  team.each(kCount, [&](int i) { own.x[i] = 1.0 / (1 + i); });
  for (int round = 0; round < 5; ++round) {
    total = team.sum(kCount, [&](int i) { return own.x[kCount - 1 - i] * own.x[i]; });
    team.each(kCount, [&](int i) { own.x[i] += total * (i % 3); });
  }
  const int listed = team.pack(
      kCount, [&](int i) { return own.x[i] == 1.0 / (1 + i) ? i : -1; }, own.list);
  const double largest = team.largest(kCount, [&](int i) { return own.x[i]; });
  team.end_with([&] {
    own.total = total;
    own.largest = largest;
    own.listed = listed;
  });
}

extern "C" __global__ void reads_before_the_meeting(const __grid_constant__ TeamLaunch launch,
                                                    Outcome* outcomes) {
  const WideTeam team(launch);
  double* x = outcomes[team.number()].x;
  team.each(kCount, [=](int i) { x[i] = i; });
  team.each(kCount, [=](int i) { x[i] = x[(i + 64) % kCount]; });
}

namespace {

template <class T>
T* zeros(std::size_t count) {
  T* items = nullptr;
  cudaMalloc(&items, count * sizeof(T));
  cudaMemsetAsync(items, 0, count * sizeof(T));
  return items;
}

// Returns the second team's outcome, and the number of launches.
template <class Kernel>
std::pair<Outcome, int> run(Kernel kernel, int blocks, Size budget, bool is_cooperative = true) {
  constexpr int kJournal = 64;
  TeamLaunch launch{2,
                    blocks,
                    false,
                    false,
                    budget,
                    zeros<TeamMemory>(2),
                    zeros<Word>(3),
                    zeros<double>(2 * kJournal),
                    kJournal};
  auto* outcomes = zeros<Outcome>(2);
  void* arguments[] = {&launch, &outcomes};
  int launches = 0;
  for (Word has_paused = 1; has_paused != 0; launch.resumes = true, ++launches) {
    cudaMemsetAsync(launch.counters, 0, 3 * sizeof(Word));
    const auto* function = reinterpret_cast<const void*>(kernel);
    is_cooperative ? cudaLaunchCooperativeKernel(function, 2 * blocks, 64, arguments, 0, nullptr)
                   : cudaLaunchKernel(function, 2 * blocks, 64, arguments, 0, nullptr);
    cudaMemcpy(&has_paused, launch.counters, sizeof has_paused, cudaMemcpyDeviceToHost);
  }
  Outcome outcome{};
  cudaMemcpy(&outcome, outcomes + 1, sizeof outcome, cudaMemcpyDeviceToHost);
  for (void* block :
       std::initializer_list<void*>{launch.memories, launch.counters, launch.journals, outcomes})
    cudaFree(block);
  return {outcome, launches};
}

TEST(WideTeams, GiveTheSameBitsAtAnySizeAndAcrossPauses) {
  std::vector<double> x(kCount);
  double total = 0;
  for (int i = 0; i < kCount; ++i) x[i] = 1.0 / (1 + i);
  for (int round = 0; round < 5; ++round) {
    total = std::inner_product(x.begin(), x.end(), x.rbegin(), 0.0);
    for (int i = 0; i < kCount; ++i) x[i] += total * (i % 3);
  }
  const auto [whole, launches] = run(relaxes, 1, 0);
  EXPECT_EQ(launches, 1);
  EXPECT_NEAR(whole.total / total, 1, 1e-12);
  EXPECT_NEAR(whole.largest / *std::max_element(x.begin(), x.end()), 1, 1e-12);
  ASSERT_EQ(whole.listed, 334);
  for (int k = 0; k < whole.listed; ++k) EXPECT_EQ(whole.list[k], 3 * k);
  for (const int blocks : {1, 2, 5}) {
    const auto [paused, more] = run(relaxes, blocks, 1);
    EXPECT_EQ(more, 13);
    EXPECT_EQ(paused.total, whole.total);
    EXPECT_THAT(paused.x, ::testing::ElementsAreArray(whole.x));
    EXPECT_THAT(paused.list, ::testing::ElementsAreArray(whole.list));
  }
}

TEST(WideTeams, AreCheckedForRacesAndForRoom) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  const auto faults = ::testing::ExitedWithCode(70);
  EXPECT_EXIT(run(relaxes, 2, 0, /*is_cooperative=*/false), faults, "not cooperative");
  EXPECT_EXIT(run(relaxes, 100, 0), faults, "blocks that run at once");
  setenv("GPUSIM_GLOBAL_RACES", "1", 1);
  EXPECT_EXIT(run(reads_before_the_meeting, 4, 0), faults, "global-memory race");
  unsetenv("GPUSIM_GLOBAL_RACES");
}

}  // namespace
}  // namespace spfw::kernels
