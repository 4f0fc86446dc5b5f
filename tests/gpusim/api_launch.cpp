// The calls that load and launch kernels: the runtime's, those that nvcc's stubs make, and the
// driver's, whose errors have the same numbers.
#include <cuda.h>

#include <list>

#include "config.h"
#include "device.h"
#include "fault.h"
#include "module.h"
#include "warp.h"

namespace gpusim {
namespace {

struct KernelName {
  Module* module;
  std::string name;
};

// By the address that the host knows a kernel by: its stub, or a handle from a library.
std::map<const void*, std::unique_ptr<KernelName>>& kernels() {
  static auto* const registry = new std::map<const void*, std::unique_ptr<KernelName>>;
  return *registry;
}

const KernelName& named(const void* handle) {
  const auto guard = lock();
  const auto found = kernels().find(handle);
  if (found == kernels().end()) fault("{} is not a loaded kernel", handle);
  return *found->second;
}

const Kernel& kernel_of(const void* handle) {
  const auto guard = lock();
  const auto& [module, name] = named(handle);
  if (module->device != kEveryDevice && module->device != current_device())
    fault("{} is used on device {}, and was loaded on {}", name, current_device(), module->device);
  return module->kernel(name);
}

void unload(Module* module) {
  const auto guard = lock();
  finish_every_device();
  std::erase_if(kernels(), [&](const auto& entry) { return entry.second->module == module; });
  delete module;
}

struct CallConfiguration {
  dim3 grid, block;
  std::size_t shared_bytes = 0;
  cudaStream_t stream = nullptr;
};
thread_local CallConfiguration pushed;

cudaError_t enqueue_launch(const void* handle, const CallConfiguration& call, void** arguments,
                           bool is_cooperative) {
  const auto& [grid, block, shared_bytes, stream] = call;
  static std::uint64_t calls = 0;
  const auto guard = lock();
  if (const cudaError_t status = named(handle).module->status; status != cudaSuccess)
    return reported(status);
  const Kernel& kernel = kernel_of(handle);
  Launch launch{&kernel,
                current_device(),
                {grid.x, grid.y, grid.z},
                {block.x, block.y, block.z},
                shared_bytes,
                std::vector<unsigned char>(kernel.parameter_bytes),
                is_cooperative};
  check_limits(launch);
  for (const auto [offset, size] : kernel.parameters)
    std::memcpy(&launch.parameters[offset], *arguments++, size);
  if (++calls == config().refuse_launch) return reported(cudaErrorLaunchOutOfResources);
  if (calls == config().skip_launch) return cudaSuccess;
  if (const cudaError_t status =
          set_stacks(std::max<std::size_t>(kernel.needs.stack_bytes, stack_bytes()));
      status != cudaSuccess)
    return status;
  return enqueue(stream, [launch = std::move(launch), fails = calls == config().fail_launch] {
    return fails ? cudaErrorLaunchFailure : execute(launch);
  });
}

}  // namespace
}  // namespace gpusim

using gpusim::Module;

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
extern "C" {

cudaError_t cudaLaunchKernel(const void* handle, dim3 grid, dim3 block, void** arguments,
                             std::size_t shared_bytes, cudaStream_t stream) {
  return gpusim::enqueue_launch(handle, {grid, block, shared_bytes, stream}, arguments, false);
}

cudaError_t cudaLaunchCooperativeKernel(const void* handle, dim3 grid, dim3 block, void** arguments,
                                        std::size_t shared_bytes, cudaStream_t stream) {
  return gpusim::enqueue_launch(handle, {grid, block, shared_bytes, stream}, arguments, true);
}

cudaError_t cudaLaunchKernelExC(const cudaLaunchConfig_t* launch, const void* handle,
                                void** arguments) {
  return cudaLaunchKernel(handle, launch->gridDim, launch->blockDim, arguments,
                          launch->dynamicSmemBytes, launch->stream);
}

cudaError_t __cudaLaunchKernel(cudaKernel_t handle, dim3 grid, dim3 block, void** arguments,
                               std::size_t shared_bytes, cudaStream_t stream) {
  return cudaLaunchKernel(handle, grid, block, arguments, shared_bytes, stream);
}

cudaError_t __cudaGetKernel(cudaKernel_t* handle, const void* stub) {
  *handle = static_cast<cudaKernel_t>(const_cast<void*>(stub));
  return cudaSuccess;
}

unsigned __cudaPushCallConfiguration(dim3 grid, dim3 block, std::size_t shared_bytes,
                                     void* stream) {
  gpusim::pushed = {grid, block, shared_bytes, static_cast<cudaStream_t>(stream)};
  return 0;
}

cudaError_t __cudaPopCallConfiguration(dim3* grid, dim3* block, std::size_t* shared_bytes,
                                       void* stream) {
  *grid = gpusim::pushed.grid;
  *block = gpusim::pushed.block;
  *shared_bytes = gpusim::pushed.shared_bytes;
  *static_cast<cudaStream_t*>(stream) = gpusim::pushed.stream;
  return cudaSuccess;
}

void* __cudaRegisterFatBinary(void* wrapper) {
  return new Module(gpusim::Binary::from_nvcc(wrapper), gpusim::kEveryDevice);
}
void __cudaRegisterFatBinaryEnd(void* /*module*/) {}
void __cudaUnregisterFatBinary(void* module) { gpusim::unload(static_cast<Module*>(module)); }
char __cudaInitModule(void* /*module*/) { return 1; }
void __cudaRegisterVar() {}

void __cudaRegisterFunction(void* module, const void* stub, const char* name) {
  const auto guard = gpusim::lock();
  gpusim::kernels()[stub] =
      std::make_unique<gpusim::KernelName>(gpusim::KernelName{static_cast<Module*>(module), name});
}

cudaError_t cudaGetFuncBySymbol(cudaFunction_t* function, const void* stub) {
  *function = static_cast<cudaFunction_t>(const_cast<void*>(stub));
  return gpusim::reported(gpusim::named(stub).module->status);
}

CUresult cuModuleLoadData(CUmodule* module, const void* image) {
  const gpusim::Binary binary = gpusim::Binary::from_image(image);
  if (binary.load_status() != cudaSuccess) return static_cast<CUresult>(binary.load_status());
  gpusim::track_handle("modules", 1);
  *module = reinterpret_cast<CUmodule>(new Module(binary, gpusim::current_device()));
  return CUDA_SUCCESS;
}

CUresult cuModuleUnload(CUmodule module) {
  gpusim::track_handle("modules", -1);
  gpusim::unload(reinterpret_cast<Module*>(module));
  return CUDA_SUCCESS;
}

CUresult cuModuleGetFunction(CUfunction* function, CUmodule handle, const char* name) {
  const auto guard = gpusim::lock();
  auto* module = reinterpret_cast<Module*>(handle);
  if (!module->has_kernel(name)) return CUDA_ERROR_NOT_FOUND;
  auto entry = std::make_unique<gpusim::KernelName>(gpusim::KernelName{module, name});
  *function = reinterpret_cast<CUfunction>(entry.get());
  gpusim::kernels()[*function] = std::move(entry);
  return CUDA_SUCCESS;
}

CUresult cuFuncGetAttribute(int* value, CUfunction_attribute attribute, CUfunction function) {
  if (attribute == CU_FUNC_ATTRIBUTE_MAX_THREADS_PER_BLOCK) {
    *value = static_cast<int>(gpusim::kernel_of(function).max_threads);
    return CUDA_SUCCESS;
  }
  const auto& [module, name] = gpusim::named(function);
  *value = static_cast<int>(module->needs_of(name).stack_bytes);
  return attribute == CU_FUNC_ATTRIBUTE_LOCAL_SIZE_BYTES ? CUDA_SUCCESS : CUDA_ERROR_NOT_SUPPORTED;
}

CUresult cuLaunchKernel(CUfunction function, unsigned grid_x, unsigned grid_y, unsigned grid_z,
                        unsigned block_x, unsigned block_y, unsigned block_z, unsigned shared_bytes,
                        CUstream stream, void** arguments, void** /*extra*/) {
  return static_cast<CUresult>(cudaLaunchKernel(function, {grid_x, grid_y, grid_z},
                                                {block_x, block_y, block_z}, arguments,
                                                shared_bytes, stream));
}

CUresult cuLaunchCooperativeKernel(CUfunction function, unsigned grid_x, unsigned grid_y,
                                   unsigned grid_z, unsigned block_x, unsigned block_y,
                                   unsigned block_z, unsigned shared_bytes, CUstream stream,
                                   void** arguments) {
  return static_cast<CUresult>(cudaLaunchCooperativeKernel(function, {grid_x, grid_y, grid_z},
                                                           {block_x, block_y, block_z}, arguments,
                                                           shared_bytes, stream));
}

CUresult cuOccupancyMaxActiveBlocksPerMultiprocessor(int* blocks, CUfunction function,
                                                     int block_size, std::size_t shared_bytes) {
  *blocks = gpusim::resident_blocks(gpusim::kernel_of(function), block_size, shared_bytes);
  return CUDA_SUCCESS;
}

CUresult cuGetErrorString(CUresult error, const char** text) {
  *text = cudaGetErrorString(static_cast<cudaError_t>(error));
  return CUDA_SUCCESS;
}

cudaError_t cudaFuncGetAttributes(cudaFuncAttributes* attributes, const void* handle) {
  const gpusim::Kernel& kernel = gpusim::kernel_of(handle);
  *attributes = {};
  attributes->ptxVersion = kernel.target;
  attributes->binaryVersion = kernel.target;
  attributes->maxThreadsPerBlock = static_cast<int>(kernel.max_threads);
  attributes->sharedSizeBytes = kernel.static_shared_bytes();
  return cudaSuccess;
}

cudaError_t cudaOccupancyMaxActiveBlocksPerMultiprocessorWithFlags(int* blocks,
                                                                   const void* /*handle*/,
                                                                   int block_size,
                                                                   std::size_t /*shared_bytes*/,
                                                                   unsigned /*flags*/) {
  *blocks = std::max(1, 1024 / block_size);
  return cudaSuccess;
}

}  // extern "C"
// NOLINTEND(bugprone-reserved-identifier,readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
