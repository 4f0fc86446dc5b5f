#include "system/threads.h"

#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <sched.h>

#include <unistd.h>
#include <algorithm>
#include <atomic>
#include <thread>

#include "system/stop_signal.h"

namespace spfw::detail {

struct Threads::Arena : tbb::task_arena {
  using task_arena::task_arena;
};

// oneTBB's own answer loads a topology library, which takes longer than a small search.
int Threads::available() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

int Threads::share_of(int processes) {
  if (processes == 1) return available();
  return std::clamp(static_cast<int>(sysconf(_SC_NPROCESSORS_ONLN)) / processes, 1, available());
}

// More threads than processors would only take turns.
Threads::Threads(int count) : count_(count == 1 ? 1 : std::min(count, available())) {}

Threads::~Threads() = default;

void Threads::for_each(std::int64_t size, const std::function<void(std::int64_t)>& body) const {
  constexpr double kWorthStarting = 1e-3;
  std::atomic<std::int64_t> next = 0;
  while (count_ > 1 && !arena_ && next < size) {
    const StopSignal clock;
    body(next++);
    seconds_alone_ += clock.elapsed();
    if (seconds_alone_ > kWorthStarting) arena_ = std::make_unique<Arena>(count_);
  }
  // Items differ greatly in length, so they are handed out in order, in ever smaller runs.
  const auto work = [&](std::int64_t /*worker*/) {
    for (;;) {
      const std::int64_t run = std::max<std::int64_t>(1, (size - next.load()) / (16 * count_));
      const std::int64_t first = next.fetch_add(run);
      if (first >= size) return;
      for (std::int64_t i = first; i < std::min(first + run, size); ++i) body(i);
    }
  };
  if (!arena_ || size - next <= 1) return work(0);
  arena_->execute([&] {
    tbb::parallel_for<std::int64_t>(0, std::min<std::int64_t>(count_, size), work,
                                    tbb::simple_partitioner());
  });
}

}  // namespace spfw::detail
