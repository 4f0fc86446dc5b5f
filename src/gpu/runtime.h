// The CUDA runtime, with every call checked and every resource owned.
#pragma once

#include <cuda.h>
#include <cuda_runtime_api.h>

#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "kernels/cuda/grid.h"
#include "spfw/error.h"
#include "system/shared_library.h"

namespace spfw::detail {

class DeviceOutOfMemory : public DeviceError {
 public:
  using DeviceError::DeviceError;
};

// Throws DeviceError, or DeviceOutOfMemory, saying what was being done.
void check_cuda(cudaError_t status, std::string_view doing);

// Kernels are loaded and launched by the driver, since the runtime can load them only from
// CUDA 12.8.
const SharedLibrary& driver();
#define SPFW_DRIVER(function) driver().find<decltype(function)>(#function)
void check_driver(CUresult status, std::string_view doing);

// That of this thread's calls, which GpuContext sets.
cudaStream_t& current_stream();
void wait_for_gpu();
inline constexpr std::size_t kThreadsToFillMultiprocessor = 1024;
// The threads that keep the current GPU busy.
std::size_t threads_to_fill();

// Either way, the host's memory is free to use once a copy returns.
void copy_bytes(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind);

// Rows of numbers that begin `stride` apart.
template <class Number>
struct Strided {
  Number* first;
  std::size_t stride;
};
void copy_rows(Strided<double> to, Strided<const double> from, std::size_t width, std::size_t rows,
               cudaMemcpyKind kind);

// Device memory that is freed all together.
class DeviceMemory {
 public:
  template <class T>
  T* allocate(std::size_t count) {
    return static_cast<T*>(allocate_bytes(count * sizeof(T)));
  }

  template <class T>
  T* copy_of(std::span<const T> items) {
    T* copy = allocate<T>(items.size());
    upload(copy, items);
    return copy;
  }

  template <class T>
  static void upload(T* to, std::span<const T> items) {
    if (items.empty()) return;
    copy_bytes(to, items.data(), items.size_bytes(), cudaMemcpyHostToDevice);
  }

  template <class T>
  static void clear(T* items, std::size_t count) {
    check_cuda(cudaMemsetAsync(items, 0, count * sizeof(T), current_stream()), "clearing memory");
  }

  template <class T>
  static void download(T* to, const T* from, std::size_t count) {
    if (count > 0) copy_bytes(to, from, count * sizeof(T), cudaMemcpyDeviceToHost);
  }

  template <class T>
  static std::vector<T> download(const T* from, std::size_t count) {
    std::vector<T> items(count);
    download(items.data(), from, count);
    return items;
  }

 private:
  struct Free {
    void operator()(void* block) const;
  };

  void* allocate_bytes(std::size_t bytes);

  std::vector<std::unique_ptr<void, Free>> blocks_;
};

// Of one GPU.
using Kernel = CUfunction;

// For the current GPU, from the address of a __global__ function.
Kernel kernel_at(const void* address);

// Launches a kernel that takes one struct.
template <class Argument>
void launch_kernel(Kernel kernel, unsigned blocks, unsigned threads, Argument argument,
                   unsigned rows = 1) {
  static auto* const launch = SPFW_DRIVER(cuLaunchKernel);
  void* arguments[] = {&argument};
  check_driver(
      launch(kernel, blocks, rows, 1, threads, 1, 1, 0, current_stream(), arguments, nullptr),
      "launching a kernel");
}

// The same, with enough blocks of the usual size for so many threads in each row of the grid.
template <class Argument>
void launch_threads(Kernel kernel, std::size_t threads, const Argument& argument,
                    unsigned rows = 1) {
  using kernels::kBlockSize;
  launch_kernel(kernel, (threads + kBlockSize - 1) / kBlockSize, kBlockSize, argument, rows);
}

}  // namespace spfw::detail
