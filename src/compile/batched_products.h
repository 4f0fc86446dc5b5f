// Multiplies a large matrix of data by the vectors of a cohort's chains in one GEMM, which reads
// the matrix once and not once a chain. The GEMM always has the cohort's whole width, so a chain's
// bits do not depend on the others.
#pragma once

#include "compile/dense_product.h"
#include "compile/function.h"
#include "system/cohort.h"

namespace spfw::detail {

class BatchedProducts {
 public:
  // A multiple of the library's panels of columns, which it treats alike; or 1 if the function has
  // too little to gain.
  static int width_for(const Function& function, Index chains);
  // As a matrix times a vector, if it is worth the wait.
  static std::optional<Product> taken(const Product& product);

  BatchedProducts(int width, const Threads& threads)
      : cohort(width, threads.count()), threads_(threads) {}

  // For a member of the cohort.
  void run(const DenseProduct& product, Multiply multiply);

  Cohort cohort;

 private:
  const Threads& threads_;
  std::vector<double> vectors_, results_;  // By columns.
};

}  // namespace spfw::detail
