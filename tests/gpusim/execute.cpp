// Runs a launch: blocks one after another, and each warp up to its next barrier.
#include <algorithm>
#include <deque>
#include <numeric>
#include <random>
#include <utility>

#include "config.h"
#include "fault.h"
#include "warp.h"

namespace gpusim {
namespace {

std::size_t volume(const Dimensions& size) { return std::size_t{size[0]} * size[1] * size[2]; }

void set_index(Warp& warp, int first_row, int lane, std::size_t index, const Dimensions& size) {
  for (int axis = 0; axis < 3; index /= size.at(axis++)) {
    warp.rows[first_row + axis][lane] = index % size.at(axis);
  }
}

std::vector<std::size_t> schedule(std::size_t count) {
  static std::mt19937_64 random(config().seed);
  std::vector<std::size_t> order(count);
  std::iota(order.begin(), order.end(), 0);
  if (config().seed != 0) std::ranges::shuffle(order, random);
  return order;
}

std::unique_ptr<Block> new_block(const Launch& launch, Counters& counters) {
  const Kernel& kernel = *launch.kernel;
  auto block = std::make_unique<Block>(Block{&launch, &counters});
  std::vector<Extent> shared = kernel.shared_variables;
  if (launch.dynamic_shared_bytes > 0)
    shared.push_back({kDynamicSharedOffset, launch.dynamic_shared_bytes});
  for (const auto [offset, size] : shared) {
    block->shared_valid.resize(offset);
    block->shared_valid.resize(offset + size, 1);
  }
  block->shared_races.resize(block->shared_valid.size());

  const std::size_t threads = volume(launch.block);
  block->warps.resize((threads + kWarpSize - 1) / kWarpSize);
  for (std::size_t thread = 0; thread < threads; ++thread) {
    Warp& warp = block->warps[thread / kWarpSize];
    const int lane = static_cast<int>(thread % kWarpSize);
    if (lane == 0) {
      warp.block = block.get();
      warp.index = static_cast<int>(thread / kWarpSize);
      warp.rows.resize(kernel.rows);
      for (const auto& [bits, row] : kernel.constant_rows) warp.rows[row].fill(bits);
      for (int axis = 0; axis < 3; ++axis) {
        warp.rows[kBlockSize + axis].fill(launch.block.at(axis));
        warp.rows[kGridSize + axis].fill(launch.grid.at(axis));
      }
    }
    const Mask self = Mask{1} << lane;
    warp.launched |= self;
    set_index(warp, kThreadIndex, lane, thread, launch.block);
    warp.rows[kLaneIndex][lane] = lane;
    warp.rows[kLanesBelow][lane] = self - 1;
    warp.rows[kLanesUpTo][lane] = (self - 1) | self;
    warp.rows[kLanesFrom][lane] = ~(self - 1);
  }
  return block;
}

// Memory that a kernel has not written reads as NaN.
void begin_block(Block& block, std::size_t index) {
  const Kernel& kernel = *block.launch->kernel;
  block.start_time = block.barrier_time = ++now;
  block.arrivals = 0;
  block.is_first = index == 0;
  block.shared.assign(block.shared_valid.size(), 0xFF);
  block.shared_written.assign(block.shared.size(), 0);
  for (Warp& warp : block.warps) {
    warp.alive = warp.launched;
    warp.paths = {{kernel.entry, kernel.end, warp.launched}};
    warp.local.assign(kernel.local_bytes * kWarpSize, 0xFF);
    warp.local_written.assign(warp.local.size(), 0);
    warp.undefined.assign(kernel.rows, 0);
    warp.has_undefined = false;
    warp.instructions = 0;
    set_index(warp, kBlockIndex, 0, index, block.launch->grid);
    for (int axis = 0; axis < 3; ++axis) {
      Row& row = warp.rows[kBlockIndex + axis];
      row.fill(std::uint64_t{row[0]});
    }
  }
}

void branch(Warp& warp, const Instruction& step, Mask taken) {
  Warp::Path& path = warp.paths.back();
  if (taken == path.lanes) path.pc = step.target;
  if (taken == path.lanes || taken == 0) return;
  const Warp::Path falling{path.pc, step.join, path.lanes & ~taken};
  path.pc = step.join;
  if (path.pc == path.join) warp.paths.pop_back();
  warp.paths.push_back(falling);
  warp.paths.push_back({step.target, step.join, taken});
}

// Runs until the warp ends, waits at a barrier, or polls memory that another may have to write.
void run_warp(Warp& warp) {
  const Instruction* code = warp.block->launch->kernel->code.data();
  Counters& counters = *warp.block->counters;
  while (!warp.paths.empty()) {
    Warp::Path& path = warp.paths.back();
    path.lanes &= warp.alive;
    if (path.pc == path.join || path.lanes == 0) {
      warp.paths.pop_back();
      continue;
    }
    const Instruction& step = code[path.pc++];
    Mask lanes = path.lanes;
    ++counters.warp_instructions;
    counters.lane_instructions[static_cast<int>(step.unit)] += std::popcount(lanes);
    if (warp.has_undefined) follow_undefined(warp, step, lanes);
    if (step.guard >= 0)
      lanes &= lanes_where(warp.rows[step.guard]) ^ (step.guard_negated ? ~0U : 0);
    if (lanes == 0) continue;
    switch (step.flow) {
      case Flow::kNext: step.run(warp, step, lanes); break;
      case Flow::kBranch: branch(warp, step, lanes); break;
      case Flow::kCall: warp.paths.push_back({step.target, step.join, lanes}); break;
      case Flow::kExit: warp.alive &= ~lanes; break;
      case Flow::kYield: step.run(warp, step, lanes); return;
      case Flow::kBarrier:
        if (lanes != warp.launched) fault("not all threads of a warp reach a barrier");
        warp.barrier = &step;
        return;
    }
  }
}

void pass_barrier(Block& block) {
  const Instruction* barrier = block.warps.front().barrier;
  for (const Warp& warp : block.warps) {
    if (warp.barrier != barrier) fault("not all warps of a block reach a barrier");
  }
  for (Warp& warp : block.warps) {
    barrier->run(warp, *barrier, warp.launched);
    warp.barrier = nullptr;
  }
  block.barrier_time = ++now;
}

// Returns false if the block keeps polling, as it does when it waits for another block.
bool run_block(Block& block) {
  constexpr int kPatience = 50;
  const auto can_run = [](const Warp& warp) {
    return !warp.paths.empty() && warp.barrier == nullptr;
  };
  for (int polls = 0; polls < kPatience;) {
    for (const std::size_t index : schedule(block.warps.size())) {
      Warp& warp = block.warps[index];
      const std::uint64_t before = block.counters->warp_instructions;
      if (can_run(warp)) run_warp(warp);
      warp.instructions += block.counters->warp_instructions - before;
      block.counters->longest_warp = std::max(warp.instructions, block.counters->longest_warp);
    }
    if (std::exchange(block.is_waiting, false)) return false;
    if (std::ranges::any_of(block.warps, can_run)) {
      ++polls;
    } else if (std::ranges::all_of(block.warps,
                                   [](const Warp& warp) { return warp.paths.empty(); })) {
      block.counters->meetings += block.is_first ? block.arrivals : 0;
      return true;
    } else {
      pass_barrier(block);
    }
  }
  return false;
}

// The least that these instructions could take: four warps issue at a time on a multiprocessor, and
// one waits about four cycles for its last result.
double least_seconds(const Counters& before, const Counters& after) {
  const Profile& device = config().profile;
  const auto fp64 = [](const Counters& of) {
    return of.lane_instructions[static_cast<int>(Unit::kFp64)] +
           of.lane_instructions[static_cast<int>(Unit::kFp64Fma)];
  };
  const std::uint64_t cycles =
      std::max({4 * after.longest_warp,
                (after.warp_instructions - before.warp_instructions) / 4 / device.multiprocessors,
                (fp64(after) - fp64(before)) / device.fp64_per_cycle / device.multiprocessors});
  return static_cast<double>(cycles) / device.cycles_per_second;
}

}  // namespace

int resident_blocks(const Kernel& kernel, std::size_t block_size,
                    std::size_t dynamic_shared_bytes) {
  constexpr std::size_t kRegisters = 65536;
  constexpr std::size_t kReservedBytes = 1024;  // Of shared memory, for each block.
  const Profile& device = config().profile;
  const std::size_t threads = (block_size + kWarpSize - 1) / kWarpSize * kWarpSize;
  const std::size_t registers = std::max<std::size_t>((kernel.needs.registers + 7) / 8 * 8, 8);
  return static_cast<int>(
      std::min({device.threads_per_multiprocessor / std::max<std::size_t>(threads, 64),
                kRegisters / (registers * threads),
                (device.shared_kibibytes << 10) /
                    (kernel.static_shared_bytes() + dynamic_shared_bytes + kReservedBytes)}));
}

void check_limits(const Launch& launch) {
  const Kernel& kernel = *launch.kernel;
  const auto require = [&](bool holds, std::string_view what) {
    if (!holds) fault("in {}: launch over the limits of a device: {}", kernel.name, what);
  };
  require(volume(launch.grid) > 0 && volume(launch.block) > 0, "an empty grid or block");
  require(volume(launch.block) <= kernel.max_threads && launch.block[2] <= 64, "block size");
  require(launch.grid[0] < 1U << 31 && launch.grid[1] < 1 << 16 && launch.grid[2] < 1 << 16,
          "grid size");
  require(kernel.static_shared_bytes() + launch.dynamic_shared_bytes <= 48 << 10, "shared memory");
  require(kernel.parameter_bytes <= (config().driver > 12 ? 32764 : 4096), "parameter size");
  const std::size_t warps = (volume(launch.block) + kWarpSize - 1) / kWarpSize;
  require((kernel.needs.registers + 7) / 8 * 8 * kWarpSize * warps <= 65536, "registers");
  require(kernel.local_bytes <= 512 << 10, "local memory");
  const std::size_t resident =
      std::size_t{1} * config().profile.multiprocessors *
      resident_blocks(kernel, volume(launch.block), launch.dynamic_shared_bytes);
  require(!launch.is_cooperative || volume(launch.grid) <= resident, "blocks that run at once");
}

cudaError_t execute(const Launch& launch) {
  current_kernel = launch.kernel->name.c_str();
  Counters& counters = counters_of(launch.kernel->name);
  const Counters before = counters;
  const std::uint32_t launch_time = ++now;
  counters.longest_warp = 0;
  ++counters.launches;
  counters.blocks += volume(launch.grid);
  counters.block_size = volume(launch.block);
  counters.shared_bytes = launch.kernel->static_shared_bytes() + launch.dynamic_shared_bytes;

  std::deque<std::unique_ptr<Block>> waiting;
  std::unique_ptr<Block> block;
  for (const std::size_t index : schedule(volume(launch.grid))) {
    if (!block) block = new_block(launch, counters);
    block->launch_time = launch_time;
    begin_block(*block, index);
    if (!run_block(*block)) waiting.push_back(std::exchange(block, nullptr));
  }
  for (; !waiting.empty(); waiting.pop_front()) {
    if (!run_block(*waiting.front())) waiting.push_back(std::move(waiting.front()));
  }
  current_kernel = nullptr;
  if (std::cmp_greater_equal(volume(launch.grid), config().profile.multiprocessors))
    counters.in_full_launches += counters.warp_instructions - before.warp_instructions;
  const double seconds = least_seconds(before, counters);
  counters.longest_warp = std::max(before.longest_warp, counters.longest_warp);
  const double limit = config().watchdog_seconds;
  return limit > 0 && seconds > limit ? cudaErrorLaunchTimeout : cudaSuccess;
}

}  // namespace gpusim
