#include "gpu/cublas.h"

#include <cublas_v2.h>
#include <fmt/core.h>

#include "gpu/runtime.h"
#include "system/shared_library.h"

namespace spfw::detail {
namespace {

const SharedLibrary& library() {
  static const SharedLibrary cublas(fmt::format("libcublas.so.{}", CUBLAS_VER_MAJOR),
                                    {"", SPFW_CUDA_LIBRARY_DIR});
  return cublas;
}

#define SPFW_CUBLAS(function) library().find<decltype(function)>(#function)

void check(cublasStatus_t status) {
  if (status == CUBLAS_STATUS_ALLOC_FAILED) throw DeviceOutOfMemory("cuBLAS is out of memory");
  if (status != CUBLAS_STATUS_SUCCESS) {
    throw DeviceError(
        fmt::format("the GPU failed in cuBLAS, with status {}", static_cast<int>(status)));
  }
}

}  // namespace

Cublas::Cublas() { check(SPFW_CUBLAS(cublasCreate_v2)(&handle_)); }

// It fails only after a fault that an earlier call has reported.
Cublas::~Cublas() { SPFW_CUBLAS(cublasDestroy_v2)(handle_); }

void Cublas::multiply(int m, int n, int k, Matrix<const double> a, Matrix<const double> b,
                      Matrix<double> c) const {
  const double one = 1;
  const double zero = 0;
  check(SPFW_CUBLAS(cublasDgemm_v2)(handle_, CUBLAS_OP_N, CUBLAS_OP_N, m, n, k, &one, a.numbers,
                                    a.stride, b.numbers, b.stride, &zero, c.numbers, c.stride));
}

}  // namespace spfw::detail
