#pragma once

#include "cpu/engine.h"

namespace spfw::detail {

// A batch in host memory. Refuses a task of which not even one chain fits.
std::unique_ptr<Batch> make_host_batch(const Task& task, std::unique_ptr<Engine> engine,
                                       Index chains, int threads);

}  // namespace spfw::detail
