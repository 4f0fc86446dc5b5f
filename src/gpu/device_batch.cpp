#include "gpu/device_batch.h"

#include <numeric>

#include "gpu/ranking.h"

namespace spfw::detail {

DeviceBatch::DeviceBatch(Index capacity)
    : capacity_(capacity),
      chains_(memory_.allocate<Chain>(capacity)),
      slots_(memory_.allocate<kernels::Word>(capacity)),
      scratch_(memory_.allocate<char>(kRankingScratchBytes), kRankingScratchBytes) {}

void DeviceBatch::start(std::span<const Chain> chains, const StopSignal& /*stop*/) {
  count_ = running_ = static_cast<kernels::Word>(chains.size());
  std::vector<kernels::Word> slots(count_);
  std::iota(slots.begin(), slots.end(), 0);
  DeviceMemory::upload(chains_, chains);
  DeviceMemory::upload<kernels::Word>(slots_, slots);
  run(true, 0, 0);
}

// Queued work cannot be called back, so the search keeps its epochs short instead.
void DeviceBatch::advance(Index first, Index last, const StopSignal& /*stop*/) {
  run(false, first, last);
}

void DeviceBatch::run(bool start, Index first, Index last) {
  if (running_ == 0) return;
  enqueue({chains_, slots_, running_, count_}, start, first, last);
  check_cuda(cudaStreamSynchronize(nullptr), "running a kernel");
  running_ = list_running_chains(chains_, count_, slots_, scratch_);
}

Standing DeviceBatch::standing() {
  const Ranking ranking = rank_chains(chains_, count_, scratch_);
  return {DeviceMemory::download(chains_ + ranking.best_slot, 1).front(), ranking.best_slot,
          running_, ranking.iterations, ranking.evaluations};
}

std::vector<Chain> DeviceBatch::chains() { return DeviceMemory::download(chains_, count_); }

kernels::Column DeviceBatch::upload(const Numbers& numbers, Index size) {
  kernels::Column column = numbers.column();
  if (column.each != nullptr) column.each = memory_.copy_of(std::span(column.each, size));
  return column;
}

}  // namespace spfw::detail
