// Finds accesses by two threads of a block, one of them a write, with no barrier between.
#pragma once

#include <cstdint>

namespace gpusim {

// Who accesses memory, and when.
struct Visitor {
  static constexpr std::int16_t kSeveral = -1;

  std::uint32_t block_epoch = 0;  // Changes at each block barrier; no two blocks share one.
  std::uint32_t warp_epoch = 0;   // Changes at each __syncwarp().
  std::int16_t warp = 0;
  std::int16_t lane = 0;

  [[nodiscard]] bool unordered_with(const Visitor& later) const {
    if (block_epoch != later.block_epoch) return false;
    if (warp != later.warp) return true;
    return warp_epoch == later.warp_epoch && (lane != later.lane || lane == kSeveral);
  }
};

class RaceCell {
 public:
  // Each returns whether the access races with an earlier one.
  bool read(const Visitor& visitor) {
    Visitor readers = visitor;
    if (reader_.unordered_with(visitor)) {
      readers.lane = Visitor::kSeveral;
      if (reader_.warp != visitor.warp) readers.warp = Visitor::kSeveral;
    }
    reader_ = readers;
    return writer_.unordered_with(visitor);
  }

  bool write(const Visitor& visitor) {
    const bool races = writer_.unordered_with(visitor) || reader_.unordered_with(visitor);
    writer_ = visitor;
    return races;
  }

 private:
  Visitor writer_;
  Visitor reader_;
};

}  // namespace gpusim
