#include "gpu/context.h"

#include <fmt/core.h>

#include <utility>

#include "system/memory.h"

namespace spfw::detail {

GpuContext::GpuContext(int gpu) {
  CUdevice device = 0;
  check_driver(SPFW_DRIVER(cuDeviceGet)(&device, gpu), "starting up");
  check_driver(SPFW_DRIVER(cuDevicePrimaryCtxRetain)(&context_, device), "starting up");
  run([&] {
    check_cuda(cudaStreamCreateWithFlags(&stream_, cudaStreamNonBlocking), "making a stream");
    check_cuda(cudaDeviceGetLimit(&callers_stack_, cudaLimitStackSize), "reading its limits");
  });
}

// These fail only after a fault that an earlier call has reported.
GpuContext::~GpuContext() {
  const Scope scope(*this);
  static_cast<void>(cudaStreamDestroy(stream_));
  // The driver may also have raised it by itself, for a kernel.
  std::size_t reserved = 0;
  if (cudaDeviceGetLimit(&reserved, cudaLimitStackSize) == cudaSuccess && reserved > callers_stack_)
    static_cast<void>(cudaDeviceSetLimit(cudaLimitStackSize, callers_stack_));
  static_cast<void>(cudaGetLastError());
}

void GpuContext::reserve_stacks(std::size_t bytes, double threads) {
  std::size_t reserved = 0;
  check_cuda(cudaDeviceGetLimit(&reserved, cudaLimitStackSize), "reading its limits");
  if (bytes <= reserved) return;
  check_cuda(cudaDeviceSetLimit(cudaLimitStackSize, bytes),
             fmt::format("reserving {} for the kernels' stacks",
                         format_bytes(static_cast<double>(bytes) * threads)));
}

GpuContext::Scope::Scope(const GpuContext& gpu)
    : status(SPFW_DRIVER(cuCtxPushCurrent_v2)(gpu.context_)),
      outer_stream(std::exchange(current_stream(), gpu.stream_)) {}

GpuContext::Scope::~Scope() {
  current_stream() = outer_stream;
  CUcontext own = nullptr;
  if (status == CUDA_SUCCESS) SPFW_DRIVER(cuCtxPopCurrent_v2)(&own);
}

}  // namespace spfw::detail
