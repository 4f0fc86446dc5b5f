// The simulator against code that is known to be right.
#include <curand.h>
#include <curand_kernel.h>
#include <gtest/gtest.h>
#include <thrust/device_vector.h>
#include <thrust/extrema.h>
#include <thrust/scan.h>
#include <thrust/sort.h>

#include <algorithm>
#include <cub/block/block_reduce.cuh>
#include <numeric>
#include <random>

namespace {

template <class T>
std::vector<T> on_host(const thrust::device_vector<T>& items) {
  std::vector<T> copy(items.size());
  thrust::copy(items.begin(), items.end(), copy.begin());
  return copy;
}

std::vector<double> whole_numbers(std::size_t count) {
  std::mt19937 random(count);
  std::vector<double> numbers(count);
  for (double& number : numbers) number = static_cast<double>(random() % 2001) - 1000;
  return numbers;
}

TEST(Thrust, AgreesWithTheStandardLibrary) {
  for (const std::size_t count : {1, 33, 1031, 20'003}) {
    std::vector<double> expected = whole_numbers(count);
    thrust::device_vector<double> numbers(expected.begin(), expected.end());
    EXPECT_EQ(thrust::min_element(numbers.begin(), numbers.end()) - numbers.begin(),
              std::min_element(expected.begin(), expected.end()) - expected.begin());
    thrust::inclusive_scan(numbers.begin(), numbers.end(), numbers.begin());
    std::partial_sum(expected.begin(), expected.end(), expected.begin());
    EXPECT_EQ(on_host(numbers), expected);
    thrust::sort(numbers.begin(), numbers.end());
    std::sort(expected.begin(), expected.end());
    EXPECT_EQ(on_host(numbers), expected);
  }
}

__global__ void add_blocks(const double* numbers, double* total) {
  using Reduce = cub::BlockReduce<double, 96>;
  __shared__ Reduce::TempStorage storage;
  const double sum = Reduce(storage).Sum(numbers[blockIdx.x * 96 + threadIdx.x]);
  if (threadIdx.x == 0) atomicAdd(total, sum);
}

TEST(Cub, BlockReductionAgreesWithAccumulate) {
  const std::vector<double> expected = whole_numbers(96 * 7);
  const thrust::device_vector<double> numbers(expected.begin(), expected.end());
  thrust::device_vector<double> total(1);
  add_blocks<<<7, 96>>>(numbers.data().get(), total.data().get());
  EXPECT_EQ(on_host(total)[0], std::accumulate(expected.begin(), expected.end(), 0.0));
}

constexpr int kFunctions = 18;

__host__ __device__ double function(int which, double x) {
  switch (which) {
    case 0: return sin(x);
    case 1: return cos(x);
    case 2: return tan(x);
    case 3: return exp(x);
    case 4: return log(x);
    case 5: return log10(x);
    case 6: return pow(x, 1.7);
    case 7: return asin(x);
    case 8: return acos(x);
    case 9: return atan(x);
    case 10: return sinh(x);
    case 11: return cosh(x);
    case 12: return tanh(x);
    case 13: return asinh(x);
    case 14: return acosh(x);
    case 15: return atanh(x);
    case 16: return sqrt(x);
    default: return floor(x) / 3;
  }
}

// Neighbouring lanes take different branches.
__global__ void apply_functions(const double* x, double* y) {
  y[blockIdx.x * kFunctions + threadIdx.x] = function(threadIdx.x, x[blockIdx.x]);
}

TEST(DeviceMath, AgreesWithLibm) {
  std::vector<double> x = {0, 1, -1, 1e-310, 1e22, 1e300, HUGE_VAL, NAN};
  for (const double number : whole_numbers(200)) x.push_back(std::sinh(number / 170) / 9);
  const thrust::device_vector<double> arguments(x.begin(), x.end());
  thrust::device_vector<double> results(x.size() * kFunctions);
  apply_functions<<<x.size(), kFunctions>>>(arguments.data().get(), results.data().get());
  const std::vector<double> y = on_host(results);
  for (std::size_t i = 0; i < y.size(); ++i) {
    const double expected = function(i % kFunctions, x[i / kFunctions]);
    if (std::isnan(expected)) {
      EXPECT_TRUE(std::isnan(y[i])) << "function " << i % kFunctions;
    } else {
      EXPECT_DOUBLE_EQ(y[i], expected)
          << "function " << i % kFunctions << " of " << x[i / kFunctions];
    }
  }
}

__constant__ int kPrimes[4] = {2, 3, 5, 7};

__global__ void mix_memory_spaces(int* out) {
  int local[9];
  for (int i = 0; i < 9; ++i) local[i] = kPrimes[(i + threadIdx.x) % 4];
  const int mine = local[threadIdx.x % 9];
  out[threadIdx.x] = mine * 100 + __popc(__ballot_sync(~0U, mine == 2));
}

TEST(Warp, VotesAndReadsLocalAndConstantMemory) {
  thrust::device_vector<int> out(32);
  mix_memory_spaces<<<1, 32>>>(out.data().get());
  std::vector<int> expected;
  for (int lane = 0; lane < 32; ++lane)
    expected.push_back(std::array{2, 3, 5, 7}[(lane % 9 + lane) % 4]);
  const int twos = std::count(expected.begin(), expected.end(), 2);
  for (int& number : expected) number = number * 100 + twos;
  EXPECT_EQ(on_host(out), expected);
}

// The host generator gives each subsequence's first four numbers in turn.
__global__ void draw_philox(unsigned long long seed, uint4* out) {
  curandStatePhilox4_32_10_t state;
  curand_init(seed, threadIdx.x, 0, &state);
  out[threadIdx.x] = curand4(&state);
}

TEST(Curand, TheDeviceGeneratorAgreesWithTheHosts) {
  constexpr unsigned long long kSeed = 0x0123456789ABCDEF;
  std::vector<unsigned> expected(4 * 100);
  curandGenerator_t generator = nullptr;
  ASSERT_EQ(curandCreateGeneratorHost(&generator, CURAND_RNG_PSEUDO_PHILOX4_32_10),
            CURAND_STATUS_SUCCESS);
  curandSetPseudoRandomGeneratorSeed(generator, kSeed);
  ASSERT_EQ(curandGenerate(generator, expected.data(), expected.size()), CURAND_STATUS_SUCCESS);
  curandDestroyGenerator(generator);
  thrust::device_vector<unsigned> drawn(expected.size());
  draw_philox<<<1, 100>>>(kSeed, reinterpret_cast<uint4*>(drawn.data().get()));
  EXPECT_EQ(on_host(drawn), expected);
}

}  // namespace
