// Runs the chains of one task, which are kept in host memory.
#pragma once

#include <memory>
#include <span>

#include "kernels/iteration.h"
#include "solver/backend.h"
#include "system/threads.h"

namespace spfw::detail {

// Some chains of a batch. A chain's memory begins with its x.
struct Workload {
  Chain* chains;
  double* memory;
  Index stride;  // Numbers from one chain's memory to the next.
  std::span<const Index> slots;

  [[nodiscard]] double* memory_of(Index slot) const { return memory + slot * stride; }
};

// Iterations [first, last), after placing the chains if `start`.
struct Stint {
  bool start;
  Index first;
  Index last;
  const StopSignal& stop;
};

class Runner {
 public:
  virtual ~Runner() = default;
  [[nodiscard]] virtual Index numbers_per_chain() const = 0;
  // If not, each thread needs a chain of its own.
  [[nodiscard]] virtual bool threads_share_chains() const { return false; }
  // So many share their steps, and a wave of fewer takes as long.
  [[nodiscard]] virtual Index chains_together() const { return 1; }
  virtual void run(const Workload& workload, const Stint& stint) = 0;
};

// Takes `chains` through a stint, for as long as `goes_on()`.
template <class Chains, class GoesOn>
void run_stint(Chains& chains, const kernels::Settings& settings, const Stint& stint,
               GoesOn goes_on) {
  if (stint.start) kernels::start_chains(chains);
  for (Index k = stint.first; k < stint.last && goes_on() && !stint.stop.requested(); ++k) {
    kernels::iterate(chains, settings, static_cast<kernels::Word>(k));
  }
}

}  // namespace spfw::detail
