// Runs a compiled function on the current GPU: its stages over the whole device, and its products
// in cuBLAS. The data stay there.
#pragma once

#include "compile/evaluator.h"
#include "gpu/modules.h"

namespace spfw::detail {

// It gives no curvatures.
class DeviceEvaluator : public Evaluator {
 public:
  // In the device's memory. The objective is the sum of the totals.
  struct Places {
    double *x, *gradient;
    const double* totals;
    int total_count;
  };

  [[nodiscard]] virtual Places places() const = 0;
  // At the x that is there, of a function with no outputs. It does not wait.
  virtual void enqueue_gradient() = 0;
};

// The module is that of cuda_source(). Both must outlive it.
std::unique_ptr<DeviceEvaluator> make_gpu_evaluator(const Function& function, const Module& module);

}  // namespace spfw::detail
