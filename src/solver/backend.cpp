#include "solver/backend.h"

#include "cpu/host_backend.h"
#include "gpu/plugin.h"
#include "spfw/error.h"

namespace spfw::detail {

std::unique_ptr<Backend> open_backend(Device device, std::optional<int> threads) {
  if (device == Device::kReference) return make_reference_backend();
  if (device != Device::kCpu) {
    try {
      return open_gpu_backend();
    } catch (const DeviceError&) {
      if (device == Device::kGpu) throw;
    }
  }
  return make_cpu_backend(threads);
}

}  // namespace spfw::detail
