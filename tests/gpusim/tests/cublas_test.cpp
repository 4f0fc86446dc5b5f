#include <cublas_v2.h>
#include <cuda_runtime.h>
#include <gmock/gmock.h>

namespace {

using ::testing::ElementsAre;

class Cublas : public ::testing::Test {
 protected:
  Cublas() {
    // A is 2 x 3 with a leading dimension of 3: its rows are (1, 3, 5) and (2, 4, 6).
    const double numbers[] = {1, 2, -9, 3, 4, -9, 5, 6, -9, /* B */ 1, 10, 100, /* C */ 1, 1, 1};
    cublasCreate(&handle_);
    cudaMalloc(&a_, sizeof numbers);
    cudaMemcpy(a_, numbers, sizeof numbers, cudaMemcpyHostToDevice);
  }

  ~Cublas() override {
    cudaFree(a_);
    cublasDestroy(handle_);
  }

  // C = 2 op(A) B + C, for one column.
  cublasStatus_t multiply(cublasOperation_t op, int m, int k, int lda) {
    const double alpha = 2;
    const double beta = 1;
    return cublasDgemm(handle_, op, CUBLAS_OP_N, m, 1, k, &alpha, a_, lda, a_ + 9, 3, &beta,
                       a_ + 12, 3);
  }

  std::vector<double> result() {
    std::vector<double> c(3);
    cudaMemcpy(c.data(), a_ + 12, 3 * sizeof(double), cudaMemcpyDeviceToHost);
    return c;
  }

 private:
  cublasHandle_t handle_ = nullptr;
  double* a_ = nullptr;
};

TEST_F(Cublas, MultipliesColumnMajorMatrices) {
  ASSERT_EQ(multiply(CUBLAS_OP_N, 2, 3, 3), CUBLAS_STATUS_SUCCESS);
  EXPECT_THAT(result(), ElementsAre(1063, 1285, 1));
}

TEST_F(Cublas, Transposes) {
  ASSERT_EQ(multiply(CUBLAS_OP_T, 3, 2, 3), CUBLAS_STATUS_SUCCESS);
  EXPECT_THAT(result(), ElementsAre(43, 87, 131));
}

TEST_F(Cublas, ChecksItsArguments) {
  EXPECT_EQ(multiply(CUBLAS_OP_N, 2, 3, 1), CUBLAS_STATUS_INVALID_VALUE);
  EXPECT_EQ(multiply(CUBLAS_OP_T, 2, 3, 2), CUBLAS_STATUS_INVALID_VALUE);
  EXPECT_EQ(multiply(CUBLAS_OP_N, -1, 3, 3), CUBLAS_STATUS_INVALID_VALUE);
}

}  // namespace
