// The temperatures of an iteration's sweeps. Each cooling is slower than the last, since one long
// cooling beats many short ones.
#pragma once

#include <functional>

#include "engines/replicas/task.h"

namespace spfw::detail {

struct Cooling {
  kernels::Word iteration;
  double seconds;       // That are left for it.
  double last_seconds;  // That the iteration before took.
  int sweeps_at_once;
  // Makes one at each temperature, from this number on. They are over when it returns.
  std::function<void(kernels::Word number, std::span<const float> temperatures, bool is_last)>
      sweep;
};

// Returns the number of sweeps. If the time would not do for a slower cooling after this one, this
// one takes it all. A stop leaves only one cold sweep.
double cool(const ReplicaTask& task, const Cooling& cooling, const StopSignal& stop);

// A cooling that has taken all the time is still worth a moment's finishing.
inline StopSignal time_to_finish(const StopSignal& stop) {
  return StopSignal(stop.interrupted() ? 0
                                       : std::max(stop.remaining(), 0.0) + 0.02 * stop.elapsed());
}

}  // namespace spfw::detail
