// The runtime's calls that load and launch kernels, among them those that nvcc's stubs make.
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

const Kernel& kernel_of(const void* handle) {
  const auto guard = lock();
  const auto found = kernels().find(handle);
  if (found == kernels().end()) fault("{} is not a loaded kernel", handle);
  return found->second->module->kernel(found->second->name);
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
};
thread_local CallConfiguration pushed;

}  // namespace
}  // namespace gpusim

using gpusim::Module;

// NOLINTBEGIN(bugprone-reserved-identifier,readability-identifier-naming,readability-inconsistent-declaration-parameter-name)
extern "C" {

cudaError_t cudaLaunchKernel(const void* handle, dim3 grid, dim3 block, void** arguments,
                             std::size_t shared_bytes, cudaStream_t /*stream*/) {
  static std::uint64_t calls = 0;
  const auto guard = gpusim::lock();
  const gpusim::Kernel& kernel = gpusim::kernel_of(handle);
  gpusim::Launch launch{&kernel,
                        gpusim::current_device(),
                        {grid.x, grid.y, grid.z},
                        {block.x, block.y, block.z},
                        shared_bytes,
                        std::vector<unsigned char>(kernel.parameter_bytes)};
  gpusim::check_limits(launch);
  for (const auto [offset, size] : kernel.parameters)
    std::memcpy(&launch.parameters[offset], *arguments++, size);
  if (++calls == gpusim::config().refuse_launch)
    return gpusim::reported(cudaErrorLaunchOutOfResources);
  return gpusim::enqueue(
      [launch = std::move(launch), fails = calls == gpusim::config().fail_launch] {
        if (fails) return cudaErrorLaunchFailure;
        execute(launch);
        return cudaSuccess;
      });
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
                                     void* /*stream*/) {
  gpusim::pushed = {grid, block, shared_bytes};
  return 0;
}

cudaError_t __cudaPopCallConfiguration(dim3* grid, dim3* block, std::size_t* shared_bytes,
                                       void* stream) {
  *grid = gpusim::pushed.grid;
  *block = gpusim::pushed.block;
  *shared_bytes = gpusim::pushed.shared_bytes;
  *static_cast<cudaStream_t*>(stream) = nullptr;
  return cudaSuccess;
}

void* __cudaRegisterFatBinary(void* wrapper) {
  return new Module(gpusim::ptx_in_fat_binary(wrapper));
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

cudaError_t cudaLibraryLoadData(cudaLibrary_t* library, const void* code,
                                cudaJitOption* /*options*/, void** /*values*/, unsigned /*count*/,
                                cudaLibraryOption* /*library_options*/, void** /*library_values*/,
                                unsigned /*library_count*/) {
  gpusim::track_handle("libraries", 1);
  *library = reinterpret_cast<cudaLibrary_t>(new Module(static_cast<const char*>(code)));
  return cudaSuccess;
}

cudaError_t cudaLibraryUnload(cudaLibrary_t library) {
  gpusim::track_handle("libraries", -1);
  gpusim::unload(reinterpret_cast<Module*>(library));
  return cudaSuccess;
}

cudaError_t cudaLibraryGetKernel(cudaKernel_t* handle, cudaLibrary_t library, const char* name) {
  const auto guard = gpusim::lock();
  auto* module = reinterpret_cast<Module*>(library);
  if (!module->has_kernel(name)) return gpusim::reported(cudaErrorSymbolNotFound);
  auto entry = std::make_unique<gpusim::KernelName>(gpusim::KernelName{module, name});
  *handle = reinterpret_cast<cudaKernel_t>(entry.get());
  gpusim::kernels()[*handle] = std::move(entry);
  return cudaSuccess;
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
