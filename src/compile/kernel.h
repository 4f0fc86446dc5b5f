// A Program that runs over arrays, an element at a time. simd/wide_kernel.h has its twin.
#pragma once

#include "compile/tape.h"
#include "model/numbers.h"

namespace spfw::detail {

class ScalarKernel {
 public:
  static constexpr int kWidth = 1;

  // The program must outlive it.
  explicit ScalarKernel(const Program& program, bool /*is_hot*/ = false) : program_(&program) {}

  void run(const double* const* inputs, double* const* outputs, Index count,
           bool single = false) const {
    single ? run_in<kernels::Single>(inputs, outputs, count)
           : run_in<double>(inputs, outputs, count);
  }

 private:
  template <class V>
  SPFW_CALL void run_in(const double* const* inputs, double* const* outputs, Index count) const {
    thread_local std::vector<V> registers;
    registers.resize(std::max<std::size_t>(registers.size(), program_->registers));
    for (Index e = 0; e < count; ++e) {
      run_tape(*program_, registers.data(), [&](int k) { return V(inputs[k][e]); });
      for (std::size_t k = 0; k < program_->outputs.size(); ++k)
        outputs[k][e] = static_cast<double>(registers[program_->outputs[k]]);
    }
  }

  const Program* program_;
};

}  // namespace spfw::detail
