// A broken kernel for each fault that the simulator claims to catch.
#include <gtest/gtest.h>

#include <cstdlib>
#include <functional>
#include <numeric>

extern "C" {
__global__ void past_global_end(int* x) { x[threadIdx.x + 1] = 0; }
__global__ void misaligned(int* x) { *reinterpret_cast<double*>(x + 1) = 0; }
__global__ void reads_unwritten(int* x) { x[0] = x[1]; }

__global__ void past_shared_end(int* x) {
  __shared__ int shared[64];
  shared[threadIdx.x + 1] = 1;
  __syncthreads();
  x[0] = shared[blockDim.x / 2];
}

__global__ void past_local_end(int* x) {
  int local[8];
  for (int i = 0; i < 8; ++i) local[i] = i * blockDim.x;
  x[threadIdx.x] = local[threadIdx.x];
}

__global__ void races_across_warps(int* x) {
  __shared__ int shared[64];
  shared[threadIdx.x] = threadIdx.x;
  __syncwarp();
  x[threadIdx.x] = shared[63 - threadIdx.x];
}

__global__ void races_within_a_warp(int* x) {
  __shared__ int shared[64];
  shared[threadIdx.x] = threadIdx.x;
  x[threadIdx.x] = shared[threadIdx.x ^ 1];
}

__global__ void races_in_global_memory(int* x) { x[threadIdx.x / 2] = threadIdx.x; }

__global__ void splits_a_warp_at_a_barrier(int* /*x*/) {
  if (threadIdx.x % 2 == 0) __syncthreads();
}

__global__ void splits_a_block_at_a_barrier(int* /*x*/) {
  if (threadIdx.x < 32) __syncthreads();
}

__global__ void shuffles_with_absent_lanes(int* x) {
  if (threadIdx.x % 2 == 0) x[threadIdx.x] = __shfl_down_sync(~0U, threadIdx.x, 2);
  __syncthreads();
}

__global__ void unknown_instruction(int* /*x*/) { asm volatile("pmevent 1;"); }

__global__ void takes_a_ticket(int* counter, int* order) {
  if (threadIdx.x % 32 == 0) order[atomicAdd(counter, 1)] = blockIdx.x * 4 + threadIdx.x / 32;
}
}

namespace {

int* device_ints(std::size_t count) {
  int* x = nullptr;
  cudaMalloc(&x, count * sizeof(int));
  return x;
}

// Each child starts afresh, so it reads the simulator's settings anew.
void expect_fault(const std::function<void()>& action, const std::string& message) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  EXPECT_EXIT((action(), cudaDeviceSynchronize(), std::exit(0)), ::testing::ExitedWithCode(70),
              message);
}

#define EXPECT_KERNEL_FAULT(kernel, message) \
  expect_fault([] { kernel<<<1, 64>>>(device_ints(64)); }, "in " #kernel ": .*" message)

TEST(Faults, AccessesOutOfBounds) {
  EXPECT_KERNEL_FAULT(past_global_end, "global access out of bounds");
  EXPECT_KERNEL_FAULT(past_shared_end, "shared access out of bounds");
  EXPECT_KERNEL_FAULT(past_local_end, "local access out of bounds");
}

TEST(Faults, AMisalignedAccess) { EXPECT_KERNEL_FAULT(misaligned, "misaligned"); }
TEST(Faults, AReadOfMemoryNeverWritten) { EXPECT_KERNEL_FAULT(reads_unwritten, "never written"); }

TEST(Faults, Races) {
  EXPECT_KERNEL_FAULT(races_across_warps, "shared-memory race");
  EXPECT_KERNEL_FAULT(races_within_a_warp, "shared-memory race");
  setenv("GPUSIM_GLOBAL_RACES", "1", 1);
  EXPECT_KERNEL_FAULT(races_in_global_memory, "global-memory race");
  unsetenv("GPUSIM_GLOBAL_RACES");
}

TEST(Faults, BarriersThatSomeThreadsMiss) {
  EXPECT_KERNEL_FAULT(splits_a_warp_at_a_barrier, "not all threads");
  EXPECT_KERNEL_FAULT(splits_a_block_at_a_barrier, "not all warps");
  EXPECT_KERNEL_FAULT(shuffles_with_absent_lanes, "not all threads");
}

TEST(Faults, AnUnknownInstruction) {
  EXPECT_KERNEL_FAULT(unknown_instruction, "unknown instruction pmevent");
}

TEST(Faults, LaunchesOverTheLimits) {
  expect_fault([] { misaligned<<<1, 1025>>>(nullptr); }, "in misaligned: .*block size");
  expect_fault([] { misaligned<<<dim3(1, 70'000), 1>>>(nullptr); }, "in misaligned: .*grid size");
  expect_fault([] { misaligned<<<0, 1>>>(nullptr); }, "in misaligned: .*empty");
  expect_fault([] { misaligned<<<1, 1, 50'000>>>(nullptr); }, "in misaligned: .*shared memory");
}

TEST(Faults, TheHostTouchingDeviceMemory) {
  expect_fault([] { *static_cast<volatile int*>(device_ints(1)) = 0; },
               "host touched device memory");
}

TEST(Faults, ALeak) {
  expect_fault([] { device_ints(3); }, "leak: 12 bytes");
}

TEST(Faults, UseAfterFree) {
  const auto action = [] {
    int* x = device_ints(65);
    cudaFree(x);
    past_global_end<<<1, 64>>>(x);
  };
  expect_fault(action, "in past_global_end: .*out of bounds");
}

TEST(Faults, AnotherDevicesMemory) {
  const auto action = [] {
    int* x = device_ints(65);
    cudaSetDevice(1);
    past_global_end<<<1, 64>>>(x);
  };
  setenv("GPUSIM_DEVICES", "2", 1);
  expect_fault(action, "in past_global_end: device 1 used memory of device 0");
  unsetenv("GPUSIM_DEVICES");
}

TEST(Schedule, WorkWaitsUntilTheHostDoes) {
  int* x = device_ints(1);
  int seen = 7;
  cudaMemsetAsync(x, 0, sizeof(int));
  cudaMemcpyAsync(&seen, x, sizeof(int), cudaMemcpyDeviceToHost);
  EXPECT_EQ(seen, 7);
  cudaStreamSynchronize(nullptr);
  EXPECT_EQ(seen, 0);
  cudaFree(x);
}

// The test is run with a seed.
TEST(Schedule, BlocksAndWarpsAreShuffled) {
  int* counter = device_ints(41);
  cudaMemsetAsync(counter, 0, sizeof(int));
  takes_a_ticket<<<10, 128>>>(counter, counter + 1);
  std::vector<int> order(40);
  cudaMemcpy(order.data(), counter + 1, 40 * sizeof(int), cudaMemcpyDeviceToHost);
  cudaFree(counter);
  EXPECT_FALSE(
      std::is_sorted(order.begin(), order.end(), [](int a, int b) { return a / 4 < b / 4; }));
  std::stable_sort(order.begin(), order.end(), [](int a, int b) { return a / 4 < b / 4; });
  EXPECT_FALSE(std::is_sorted(order.begin(), order.end()));
  EXPECT_EQ(std::accumulate(order.begin(), order.end(), 0), 39 * 40 / 2);
}

}  // namespace
