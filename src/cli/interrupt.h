#pragma once

#include <atomic>

namespace spfw::cli {

// From now on SIGINT and SIGTERM set the flag returned. One that comes over a second after the
// first ends the process.
const std::atomic<bool>* catch_interrupts();

}  // namespace spfw::cli
