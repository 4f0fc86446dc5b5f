// The calls about devices, contexts, streams, errors and events.
#include <cuda.h>

#include <cmath>
#include <map>
#include <utility>
#include <vector>

#include "config.h"
#include "device.h"
#include "fault.h"

using gpusim::reported;

namespace {

// A context's handle is the address of its device's number.
int context_devices[64];
thread_local std::vector<int> devices_under_context;

}  // namespace

extern "C" {

cudaError_t cudaGetDeviceCount(int* count) {
  *count = static_cast<int>(gpusim::config().devices);
  if (gpusim::config().driver < gpusim::kRuntimeMajor) return reported(cudaErrorInsufficientDriver);
  return reported(*count == 0 ? cudaErrorNoDevice : cudaSuccess);
}

cudaError_t cudaDriverGetVersion(int* driverVersion) {  // NOLINT(readability-identifier-naming)
  const int tenths = static_cast<int>(std::lround(10 * gpusim::config().driver));
  *driverVersion = tenths / 10 * 1000 + tenths % 10 * 10;
  return cudaSuccess;
}

cudaError_t cudaRuntimeGetVersion(int* runtimeVersion) {  // NOLINT(readability-identifier-naming)
  *runtimeVersion = CUDART_VERSION;
  return cudaSuccess;
}

cudaError_t cudaGetDevice(int* device) {
  *device = gpusim::current_device();
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
  if (static_cast<unsigned>(device) >= gpusim::config().devices)
    return reported(cudaErrorInvalidDevice);
  gpusim::make_context(gpusim::current_device() = device);
  return cudaSuccess;
}

CUresult cuDeviceGet(CUdevice* device, int ordinal) {
  *device = ordinal;
  return static_cast<unsigned>(ordinal) < gpusim::config().devices ? CUDA_SUCCESS
                                                                   : CUDA_ERROR_INVALID_DEVICE;
}

CUresult cuDevicePrimaryCtxRetain(CUcontext* pctx, CUdevice dev) {
  const auto guard = gpusim::lock();
  gpusim::make_context(dev);
  *pctx = reinterpret_cast<CUcontext>(&(context_devices[dev] = dev));
  return CUDA_SUCCESS;
}

CUresult cuCtxPushCurrent(CUcontext ctx) {
  devices_under_context.push_back(
      std::exchange(gpusim::current_device(), *reinterpret_cast<int*>(ctx)));
  return CUDA_SUCCESS;
}

CUresult cuCtxPopCurrent(CUcontext* pctx) {
  if (devices_under_context.empty()) gpusim::fault("a context is popped that was never pushed");
  *pctx = reinterpret_cast<CUcontext>(&context_devices[gpusim::current_device()]);
  gpusim::current_device() = devices_under_context.back();
  devices_under_context.pop_back();
  return CUDA_SUCCESS;
}

// NOLINTNEXTLINE(readability-identifier-naming)
cudaError_t cudaStreamCreateWithFlags(cudaStream_t* pStream, unsigned flags) {
  if (flags != cudaStreamNonBlocking) gpusim::fault("only non-blocking streams are simulated");
  *pStream = gpusim::make_stream();
  return cudaSuccess;
}

cudaError_t cudaStreamDestroy(cudaStream_t stream) {
  gpusim::destroy_stream(stream);
  return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* prop, int device) {
  if (static_cast<unsigned>(device) >= gpusim::config().devices)
    return reported(cudaErrorInvalidDevice);
  *prop = {};
  const gpusim::Profile& profile = gpusim::config().profile;
  fmt::format_to(&prop->name[0], "gpusim, a simulated GPU ({})", profile.name);
  prop->major = profile.capability / 10;
  prop->minor = profile.capability % 10;
  prop->multiProcessorCount = profile.multiprocessors;
  prop->maxThreadsPerMultiProcessor = profile.threads_per_multiprocessor;
  prop->totalGlobalMem = gpusim::config().memory;
  return cudaSuccess;
}

cudaError_t cudaDeviceGetAttribute(int* value, cudaDeviceAttr attr, int /*device*/) {
  const gpusim::Profile& profile = gpusim::config().profile;
  const std::map<cudaDeviceAttr, int> attributes = {
      {cudaDevAttrMultiProcessorCount, profile.multiprocessors},
      {cudaDevAttrComputeCapabilityMajor, profile.capability / 10},
      {cudaDevAttrComputeCapabilityMinor, profile.capability % 10},
      {cudaDevAttrSingleToDoublePrecisionPerfRatio,
       (profile.capability < 86 ? 64 : 128) / profile.fp64_per_cycle},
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
    case cudaErrorLaunchTimeout: return "the launch timed out and was terminated";
    case cudaErrorNoKernelImageForDevice: return "no kernel image is available for the device";
    case cudaErrorUnsupportedPtxVersion:
      return "the PTX was compiled with an unsupported toolchain";
    case cudaErrorJitCompilationDisabled: return "PTX JIT compilation was disabled";
    default: return "operation not supported";
  }
}

const char* cudaGetErrorName(cudaError_t error) {
  return error == cudaSuccess ? "cudaSuccess" : "cudaError";
}

cudaError_t cudaDeviceSynchronize() { return gpusim::synchronise_device(); }
cudaError_t cudaStreamSynchronize(cudaStream_t stream) { return gpusim::synchronise(stream); }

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
cudaError_t cudaEventSynchronize(cudaEvent_t /*event*/) { return gpusim::synchronise_device(); }

// There is no clock, so that simulated time cannot pass for a GPU's.
cudaError_t cudaEventElapsedTime(float* /*ms*/, cudaEvent_t /*start*/, cudaEvent_t /*end*/) {
  return reported(cudaErrorNotSupported);
}

}  // extern "C"
