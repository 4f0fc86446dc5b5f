// The state of a running launch, block and warp.
#pragma once

#include <bit>

#include "kernel.h"

namespace gpusim {

using Dimensions = std::array<unsigned, 3>;

struct Launch {
  const Kernel* kernel;
  int device;
  Dimensions grid;
  Dimensions block;
  std::size_t dynamic_shared_bytes;
  std::vector<unsigned char> parameters;
  bool is_cooperative = false;  // Its blocks all run at once, so they may wait for each other.
};

// So many blocks fit on a multiprocessor.
int resident_blocks(const Kernel& kernel, std::size_t block_size, std::size_t dynamic_shared_bytes);

// Faults if no real device would accept the launch.
void check_limits(const Launch& launch);
cudaError_t execute(const Launch& launch);

// The time by which accesses and barriers are ordered.
inline std::uint32_t now = 0;

struct Block;

struct Warp {
  // Lanes that run from `pc` on, until they meet the others at `join`.
  struct Path {
    int pc;
    int join;
    Mask lanes;
  };

  Block* block = nullptr;
  int index = 0;
  std::vector<Row> rows;
  std::vector<unsigned char> local;  // Each lane's in turn.
  std::vector<unsigned char> local_written;
  std::vector<Mask> undefined;  // For each row, the lanes whose value came from unwritten memory.
  bool has_undefined = false;
  std::vector<Path> paths;  // The last is running; none is left when the warp has ended.
  Mask launched = 0;
  Mask alive = 0;
  Meetings meetings;
  std::uint64_t instructions = 0;
  const Instruction* barrier = nullptr;  // Where it waits.

  void set_undefined(int row, Mask lanes, Mask which) {
    if (row == kSinkRow) return;
    undefined[row] = (undefined[row] & ~lanes) | (which & lanes);
    has_undefined = has_undefined || which != 0;
  }
};

struct Block {
  const Launch* launch = nullptr;
  Counters* counters = nullptr;
  std::vector<Warp> warps;
  std::vector<unsigned char> shared;
  std::vector<unsigned char> shared_valid;
  std::vector<unsigned char> shared_written;
  std::vector<RaceCell> shared_races;
  // What any block did before launch_time is done. A meeting of blocks moves that on.
  std::uint32_t launch_time = 0, start_time = 0, barrier_time = 0;
  std::uint32_t arrivals = 0;  // At such meetings.
  bool is_waiting = false, is_first = false;
  Allocation* last_allocation = nullptr;
};

// Call it before the instruction runs, with the lanes that reach it.
void follow_undefined(Warp& warp, const Instruction& step, Mask lanes);

template <class Use>
void for_each_lane(Mask lanes, Use visit) {
  for (; lanes != 0; lanes &= lanes - 1) visit(std::countr_zero(lanes));
}

inline Mask lanes_where(const Row& predicate) {
  Mask lanes = 0;
  for (int lane = 0; lane < kWarpSize; ++lane)
    lanes |= static_cast<Mask>(predicate[lane] & 1) << lane;
  return lanes;
}

}  // namespace gpusim
