#include "gpu/runtime.h"

#include <fmt/core.h>

namespace spfw::detail {

void check_cuda(cudaError_t status, std::string_view doing) {
  if (status == cudaSuccess) return;
  // Cleared, or Thrust would take it for a failure of its own next launch.
  static_cast<void>(cudaGetLastError());
  const std::string message =
      fmt::format("the GPU failed while {}: {}", doing, cudaGetErrorString(status));
  if (status == cudaErrorMemoryAllocation) throw DeviceOutOfMemory(message);
  throw DeviceError(message);
}

void* DeviceMemory::allocate_bytes(std::size_t bytes) {
  if (bytes == 0) return nullptr;
  blocks_.emplace_back();
  void* block = nullptr;
  check_cuda(cudaMalloc(&block, bytes), "allocating memory");
  blocks_.back().reset(block);
  return block;
}

// A destructor cannot throw. This fails only after a fault that an earlier call has reported.
void DeviceMemory::Free::operator()(void* block) const {
  if (cudaFree(block) != cudaSuccess) static_cast<void>(cudaGetLastError());
}

}  // namespace spfw::detail
