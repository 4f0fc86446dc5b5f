// Launches a kernel whose blocks work as wide teams (kernels/cuda/wide_team.cuh).
#pragma once

#include "gpu/runtime.h"
#include "kernels/cuda/team_launch.h"
#include "model/numbers.h"
#include "system/stop_signal.h"

namespace spfw::detail {

// The kernel's one argument has a TeamLaunch named `teams`.
class Teams {
 public:
  // On the current GPU. A team could keep so many threads busy.
  Teams(Kernel kernel, Index most_teams, Index useful_threads);

  // Launches it again and again, until every team has ended.
  template <class Argument>
  void run(int teams, Argument argument, const StopSignal& stop) {
    plan(teams, /*may_pause=*/true);
    do {
      launch_.is_stopping = stop.requested();
      argument.teams = launch_;
      enqueue_launch(&argument);
    } while (has_paused());
  }

  // For work that is short. It does not wait.
  template <class Argument>
  void enqueue(int teams, Argument argument) {
    plan(teams, /*may_pause=*/false);
    argument.teams = launch_;
    enqueue_launch(&argument);
  }

 private:
  void plan(int teams, bool may_pause);
  void enqueue_launch(void* argument);
  bool has_paused();
  void reserve_journals(int size);

  Kernel kernel_;
  int block_size_ = 0, resident_blocks_ = 0, useful_blocks_ = 0;
  DeviceMemory memory_, journals_;
  Index journal_entries_ = 0;
  kernels::TeamLaunch launch_{};
};

}  // namespace spfw::detail
