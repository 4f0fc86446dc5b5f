// Multiplies a large matrix of data by the vectors of a cohort's chains at once, which reads the
// matrix once and not once a chain. A chain's bits do not depend on the others.
#pragma once

#include "compile/dense_product.h"
#include "compile/function.h"
#include "system/cohort.h"

namespace spfw::detail {

class BatchedProducts {
 public:
  // Of the cohort; 1 if the function has too little to gain.
  static int width_for(const Function& function, Index chains);
  // As a matrix times a vector, if it is worth the wait.
  static std::optional<Product> taken(const Product& product);

  BatchedProducts(int width, const Threads& threads)
      : cohort(width, threads.count()), threads_(threads) {}

  // For a member of the cohort.
  void run(const DenseProduct& product, Multiply multiply);

  Cohort cohort;

 private:
  void multiply_all(Multiply multiply);

  const Threads& threads_;
  std::vector<double> vectors_, results_;  // [element][chain]
  std::vector<const DenseProduct*> products_;
};

}  // namespace spfw::detail
