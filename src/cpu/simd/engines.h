#pragma once

#include "cpu/engine.h"

namespace spfw::detail::simd {

// Up to this n a lane holds a chain; beyond it, a coordinate. The choice depends on n alone, so
// that a chain's bits do not depend on its company.
inline constexpr Index kMaxSmallChain = 64;

std::unique_ptr<Engine> make_across_elements(const Task& task, const Threads& threads);
std::unique_ptr<Engine> make_across_chains(const Task& task, const Threads& threads);
std::unique_ptr<Engine> make_across_coordinates(const Task& task, const Threads& threads);

}  // namespace spfw::detail::simd
