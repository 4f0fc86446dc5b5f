// A Program that runs over arrays in SIMD lanes: as native code, or as a tape.
#pragma once

#include "compile/native_code.h"
#include "compile/simd/wide.h"

namespace spfw::detail::simd {

class WideKernel {
 public:
  static constexpr int kWidth = kLanes;

  // The program must outlive it. Native code takes about 0.1 ms to make, so only a hot one gets it.
  WideKernel(const Program& program, bool is_hot);

  // `count` is a multiple of kWidth. Single precision has only the tape.
  SPFW_INLINE void run(const double* const* inputs, double* const* outputs, Index count,
                       bool single = false) const {
    const NativeCode::Function native = single ? nullptr : code_.function();
    if (native == nullptr || !native(inputs, outputs, count))
      run_as_tape(inputs, outputs, count, single);
  }

 private:
  void run_as_tape(const double* const* inputs, double* const* outputs, Index count,
                   bool single) const;

  const Program* program_;
  NativeCode code_;
};

}  // namespace spfw::detail::simd
