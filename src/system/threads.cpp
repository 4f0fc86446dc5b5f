#include "system/threads.h"

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>

#include <algorithm>
#include <atomic>

namespace spfw::detail {

struct Threads::Arena : tbb::task_arena {
  using task_arena::task_arena;
};

int Threads::available() { return tbb::info::default_concurrency(); }

// More threads than processors would only take turns.
Threads::Threads(int count)
    : count_(count == 1 ? 1 : std::min(count, available())), arena_(count_ > 1 ? std::make_unique<Arena>(count_) : nullptr) {}

Threads::~Threads() = default;

void Threads::for_each(std::int64_t size, const std::function<void(std::int64_t)>& body) const {
  std::atomic<std::int64_t> next = 0;
  // Items differ greatly in length, so they are handed out in order, in ever smaller runs.
  const auto work = [&](std::int64_t /*worker*/) {
    for (;;) {
      const std::int64_t run = std::max<std::int64_t>(1, (size - next.load()) / (16 * count_));
      const std::int64_t first = next.fetch_add(run);
      if (first >= size) return;
      for (std::int64_t i = first; i < std::min(first + run, size); ++i) body(i);
    }
  };
  if (!arena_ || size <= 1) return work(0);
  arena_->execute([&] { tbb::parallel_for<std::int64_t>(0, std::min<std::int64_t>(count_, size), work, tbb::simple_partitioner()); });
}

}  // namespace spfw::detail
