#include "compile/simd/wide_kernel.h"

#include "compile/simd/wide_math.h"
#include "compile/tape.h"

namespace spfw::detail::simd {
namespace {

void compute_group(Op op, const double* a, const double* b, double* result) {
  run_function(op, Wide::load(a), Wide::load(b)).store(result);
}

template <class V>
SPFW_CALL void run_in(const Program& program, const double* const* inputs, double* const* outputs,
                      Index count) {
  thread_local std::vector<V> held;
  held.resize(std::max<std::size_t>(held.size(), program.registers));
  V* registers = held.data();
  for (Index first = 0; first < count; first += kLanes) {
    run_tape(program, registers, [&](int k) { return V(Wide::load(inputs[k] + first)); });
    for (std::size_t k = 0; k < program.outputs.size(); ++k)
      Wide(registers[program.outputs[k]]).store(outputs[k] + first);
  }
}

}  // namespace

WideKernel::WideKernel(const Program& program, bool is_hot) : program_(&program) {
  static_assert(kLanes == kVectorsOfGroup * kPartLanes);
  if (is_hot) code_ = NativeCode(program, {kPartLanes, compute_group});
}

void WideKernel::run_as_tape(const double* const* inputs, double* const* outputs, Index count,
                             bool single) const {
  (single ? run_in<WideSingle> : run_in<Wide>)(*program_, inputs, outputs, count);
}

}  // namespace spfw::detail::simd
