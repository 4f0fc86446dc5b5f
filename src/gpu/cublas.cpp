#include "gpu/cublas.h"

#include <cublas_v2.h>
#include <fmt/core.h>

#include "gpu/plugin.h"
#include "gpu/runtime.h"

namespace spfw::detail {
namespace {

const SharedLibrary& library() {
  static const SharedLibrary cublas = cuda_library("cublas");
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

Cublas::Cublas() {
  check(SPFW_CUBLAS(cublasCreate_v2)(&handle_));
  check(SPFW_CUBLAS(cublasSetStream_v2)(handle_, current_stream()));
}

// It fails only after a fault that an earlier call has reported.
Cublas::~Cublas() { SPFW_CUBLAS(cublasDestroy_v2)(handle_); }

template <class Number>
void Cublas::multiply(int m, int n, int k, Matrix<const Number> a, Matrix<const Number> b,
                      Matrix<Number> c) const {
  static const auto gemm = [] {
    if constexpr (std::is_same_v<Number, float>) {
      return SPFW_CUBLAS(cublasSgemm_v2);
    } else {
      return SPFW_CUBLAS(cublasDgemm_v2);
    }
  }();
  const Number one = 1;
  const Number zero = 0;
  check(gemm(handle_, CUBLAS_OP_N, CUBLAS_OP_N, m, n, k, &one, a.numbers, a.stride, b.numbers,
             b.stride, &zero, c.numbers, c.stride));
}

void Cublas::multiply(const DenseProduct& product, const Repeats& repeats) const {
  const auto& [m, n, k, a, b, c, adds, in_order] = product;
  struct Layout {
    cublasOperation_t operation;
    int stride;
  };
  const auto layout = [](const auto& matrix, Index rows, Index columns) {
    const bool is_by_columns =
        (rows == 1 || matrix.row == 1) && (columns == 1 || matrix.column >= rows);
    return is_by_columns ? Layout{CUBLAS_OP_N, static_cast<int>(columns > 1 ? matrix.column : rows)}
                         : Layout{CUBLAS_OP_T, static_cast<int>(rows > 1 ? matrix.row : columns)};
  };
  const Layout of_a = layout(a, m, k);
  const Layout of_b = layout(b, k, n);
  const Layout of_c = layout(c, m, n);
  // C' = B' A'
  if (of_c.operation == CUBLAS_OP_T) {
    return multiply({n, m, k, b.transposed(), a.transposed(), c.transposed(), adds},
                    {repeats.count, repeats.b, repeats.a, repeats.c});
  }
  // Those of one call run at once, so their results must not overlap.
  const bool are_apart = repeats.c >= (n - 1) * of_c.stride + m && repeats.a >= 0 && repeats.b >= 0;
  const Index together = are_apart ? repeats.count : 1;
  const double one = 1;
  const double kept = adds ? 1 : 0;
  static auto* const gemm = SPFW_CUBLAS(cublasDgemmStridedBatched);
  for (Index first = 0; first < repeats.count; first += together) {
    check(gemm(handle_, of_a.operation, of_b.operation, static_cast<int>(m), static_cast<int>(n),
               static_cast<int>(k), &one, a.first + first * repeats.a, of_a.stride, repeats.a,
               b.first + first * repeats.b, of_b.stride, repeats.b, &kept,
               c.first + first * repeats.c, of_c.stride, repeats.c, static_cast<int>(together)));
  }
}

template void Cublas::multiply(int, int, int, Matrix<const float>, Matrix<const float>,
                               Matrix<float>) const;
template void Cublas::multiply(int, int, int, Matrix<const double>, Matrix<const double>,
                               Matrix<double>) const;

}  // namespace spfw::detail
