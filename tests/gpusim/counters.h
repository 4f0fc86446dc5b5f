// What kernels and the host did, written as JSON at exit.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>

namespace gpusim {

enum class Unit : std::uint8_t { kOther, kFp64, kFp64Fma, kFp32, kInteger };

struct Counters {
  std::uint64_t launches = 0;
  std::uint64_t blocks = 0;
  std::uint64_t block_size = 0;    // Of the last launch.
  std::uint64_t shared_bytes = 0;  // A block's.
  std::uint64_t meetings = 0;      // Of the first block with others.
  std::uint64_t warp_instructions = 0;
  std::uint64_t in_full_launches = 0;  // Those of launches with a block for each multiprocessor.
  std::uint64_t longest_warp = 0;      // Those of one warp in one launch.
  std::array<std::uint64_t, 5> lane_instructions{};  // By Unit.
  // Global memory, for each warp instruction: the distinct bytes and 32-byte sectors asked for.
  std::uint64_t bytes = 0;
  std::uint64_t sectors = 0;
};

struct HostCounters {
  std::uint64_t synchronisations = 0;  // Calls, whether or not there was anything to wait for.
  std::uint64_t waits = 0;
  std::uint64_t bus_bytes = 0;
  std::uint64_t default_stream_calls = 0;
  std::map<int, std::size_t> stacks_by_context;  // Each device that has one, as it was left.
};

HostCounters& host_counters();
Counters& counters_of(const std::string& kernel);
void write_counters(const std::string& path);

}  // namespace gpusim
