// The sources of this folder are compiled once for each instruction set. Each copy exports one
// function; cmake/Simd.cmake hides the rest, so that no wide instruction leaks into shared code.
#pragma once

#include "cpu/engine.h"

namespace spfw::detail {

// The caller owns the engine.
using SimdEntry = Engine*(const Task& task, const Threads& threads);

extern "C" {
SimdEntry spfw_simd_avx512;
SimdEntry spfw_simd_avx2;
SimdEntry spfw_simd_neon;
}

}  // namespace spfw::detail
