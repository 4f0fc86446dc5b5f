// The runtime's calls about devices, errors and events. The device is shaped like an H100.
#include <cstring>
#include <map>

#include "config.h"
#include "device.h"
#include "fault.h"

using gpusim::reported;

namespace {

// Few, so that a wave which fills the device is quick to simulate.
constexpr int kMultiprocessors = 1;
constexpr int kMajor = 9;

}  // namespace

extern "C" {

cudaError_t cudaGetDeviceCount(int* count) {
  *count = static_cast<int>(gpusim::config().devices);
  return reported(*count == 0 ? cudaErrorNoDevice : cudaSuccess);
}

cudaError_t cudaGetDevice(int* device) {
  *device = gpusim::current_device();
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
  if (static_cast<unsigned>(device) >= gpusim::config().devices)
    return reported(cudaErrorInvalidDevice);
  gpusim::current_device() = device;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* prop, int device) {
  if (static_cast<unsigned>(device) >= gpusim::config().devices)
    return reported(cudaErrorInvalidDevice);
  *prop = {};
  std::strncpy(prop->name, "gpusim, a simulated GPU", sizeof prop->name);
  prop->major = kMajor;
  prop->multiProcessorCount = kMultiprocessors;
  prop->totalGlobalMem = gpusim::config().memory;
  return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attr, int /*device*/) {
  static const std::map<cudaDeviceAttr, int> attributes = {
      {cudaDevAttrMultiProcessorCount, kMultiprocessors},
      {cudaDevAttrComputeCapabilityMajor, kMajor},
      {cudaDevAttrComputeCapabilityMinor, 0},
      {cudaDevAttrMaxGridDimX, 0x7FFFFFFF},
      {cudaDevAttrMaxSharedMemoryPerBlock, 48 << 10}};
  if (!attributes.contains(attr))
    gpusim::fault("unknown device attribute {}", static_cast<int>(attr));
  *value = attributes.at(attr);
  return cudaSuccess;
}

cudaError_t cudaGetLastError() { return gpusim::last_error(/*clear=*/true); }
cudaError_t cudaPeekAtLastError() { return gpusim::last_error(/*clear=*/false); }

const char* cudaGetErrorString(cudaError_t error) {
  switch (error) {
    case cudaSuccess: return "no error";
    case cudaErrorMemoryAllocation: return "out of memory";
    case cudaErrorNoDevice: return "no CUDA-capable device is detected";
    case cudaErrorInvalidDevice: return "invalid device ordinal";
    case cudaErrorLaunchFailure: return "unspecified launch failure";
    case cudaErrorLaunchOutOfResources: return "too many resources requested for launch";
    default: return "operation not supported";
  }
}

const char* cudaGetErrorName(cudaError_t error) {
  return error == cudaSuccess ? "cudaSuccess" : "cudaError";
}

cudaError_t cudaDeviceSynchronize() { return gpusim::synchronise(); }
cudaError_t cudaStreamSynchronize(cudaStream_t /*stream*/) { return gpusim::synchronise(); }

cudaError_t cudaEventCreate(cudaEvent_t* event) {
  gpusim::track_handle("events", 1);
  *event = reinterpret_cast<cudaEvent_t>(event);
  return cudaSuccess;
}

cudaError_t cudaEventDestroy(cudaEvent_t /*event*/) {
  gpusim::track_handle("events", -1);
  return cudaSuccess;
}

cudaError_t cudaEventRecord(cudaEvent_t /*event*/, cudaStream_t /*stream*/) {
  return gpusim::device_status();
}
cudaError_t cudaEventSynchronize(cudaEvent_t /*event*/) { return gpusim::synchronise(); }

// There is no clock, so that simulated time cannot pass for a GPU's.
cudaError_t cudaEventElapsedTime(float* /*ms*/, cudaEvent_t /*start*/, cudaEvent_t /*end*/) {
  return reported(cudaErrorNotSupported);
}

}  // extern "C"
