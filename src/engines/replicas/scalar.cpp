#include "engines/list.h"
#include "engines/replicas/host_annealer.h"

namespace spfw::detail {

std::unique_ptr<Runner> replicas::make_scalar_runner(const Task& task, const Threads& threads) {
  return make_replica_runner(as_replicas(task), threads,
                             std::make_unique<HostAnnealer>(as_replicas(task)));
}

}  // namespace spfw::detail
