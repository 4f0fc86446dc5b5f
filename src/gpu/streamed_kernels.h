#pragma once

#include "kernels/cuda/launch.h"
#include "model/compiled_form.h"

namespace spfw::detail {

struct StepKernels {
  const void* sweep;
  const void* finish;
};

// The kernels of one form, from nvcc or from NVRTC.
struct StreamedKernels {
  const void* thread_chains;
#define SPFW_MEMBER(name, ...) StepKernels name;
  SPFW_TILED_STEPS(SPFW_MEMBER, )
#undef SPFW_MEMBER
};

StreamedKernels compiled_kernels(CompiledForm form);

}  // namespace spfw::detail
