// Runs a compiled function on the current GPU, for all the chains of a cohort at once: its stages
// over the whole device, and its products in cuBLAS. The data stay there.
//
// Each chain has a slot. Every launch takes in all the slots, busy or not, so that cuBLAS always
// sees the same sizes; a slot whose x has not changed gets the same values again.
#pragma once

#include "compile/evaluator.h"
#include "gpu/modules.h"
#include "system/cohort.h"

namespace spfw::detail {

class DeviceFunction {
 public:
  // In the device's memory, of the first slot. The objective is the sum of the totals.
  struct Places {
    double *x, *gradient;
    Index stride;  // Of both, to the next slot's.
    const double* totals;
    int total_count;
  };

  virtual ~DeviceFunction() = default;

  // For a member of the cohort. It gives no curvatures.
  virtual std::unique_ptr<Evaluator> evaluator_in(int slot) = 0;
  [[nodiscard]] virtual Places places() const = 0;
  // At each x that is there, of a function with no outputs. It does not wait.
  virtual void enqueue_gradients() = 0;
};

// The module is that of cuda_source(). All must outlive it.
std::unique_ptr<DeviceFunction> make_gpu_function(const Function& function, const Module& module,
                                                  Cohort& cohort);

}  // namespace spfw::detail
