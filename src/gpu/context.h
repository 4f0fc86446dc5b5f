// A GPU as a guest uses it, beside PyTorch or CuPy: the primary context, which they share, and a
// stream of its own, which waits for none of theirs.
#pragma once

#include "gpu/runtime.h"

namespace spfw::detail {

class GpuContext {
 public:
  // The context stays until the process ends, as the CUDA runtime's do: it is slow to make.
  explicit GpuContext(int gpu);
  GpuContext(const GpuContext&) = delete;
  GpuContext& operator=(const GpuContext&) = delete;
  ~GpuContext();

  // Meanwhile this thread's calls go to this GPU and its stream, and then to the caller's again.
  template <class Work>
  auto run(Work work) const {
    const Scope scope(*this);
    check_driver(scope.status, "starting up");
    return work();
  }

  template <class Owner>
  void free(Owner& owner) const noexcept {
    const Scope scope(*this);
    owner.reset();
  }

  // Within run(). The driver keeps a stack for every thread that the device can hold. Left to
  // itself it would take that memory at the first launch, after the chains had been sized to what
  // was free.
  void reserve_stacks(std::size_t bytes, double threads);

 private:
  // Not by cudaSetDevice, which on the way back would make a context on a GPU that is not in use.
  struct Scope {
    explicit Scope(const GpuContext& gpu);
    Scope(const Scope&) = delete;
    Scope& operator=(const Scope&) = delete;
    ~Scope();

    CUresult status;
    cudaStream_t outer_stream;
  };

  CUcontext context_ = nullptr;
  cudaStream_t stream_ = nullptr;
  std::size_t callers_stack_ = 0;
};

}  // namespace spfw::detail
