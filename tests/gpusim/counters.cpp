#include "counters.h"

#include <fmt/core.h>

#include <fstream>
#include <map>
#include <numeric>

namespace gpusim {
namespace {

std::map<std::string, Counters>& all_counters() {
  static auto* const counters = new std::map<std::string, Counters>;  // Read at exit.
  return *counters;
}

}  // namespace

Counters& counters_of(const std::string& kernel) { return all_counters()[kernel]; }

HostCounters& host_counters() {
  static auto* const counters = new HostCounters;  // Read at exit.
  return *counters;
}

void write_counters(const std::string& path) {
  std::ofstream file(path);
  const HostCounters& host = host_counters();
  std::string contexts;
  for (const auto& [device, bytes] : host.stacks_by_context) {
    contexts += fmt::format(R"({}{{"device": {}, "stack_bytes": {}}})",
                            contexts.empty() ? "" : ", ", device, bytes);
  }
  file << fmt::format(R"({{"host_synchronisations": {}, "bus": {{"bytes": {}, "waits": {}}}, )"
                      R"("default_stream_calls": {}, "contexts": [{}], "kernels": {{)",
                      host.synchronisations, host.bus_bytes, host.waits, host.default_stream_calls,
                      contexts);
  const char* separator = "\n";
  for (const auto& [name, c] : all_counters()) {
    const auto lanes = [&c = c](Unit unit) {
      return c.lane_instructions.at(static_cast<int>(unit));
    };
    file << fmt::format(
        R"({}"{}": {{"launches": {}, "blocks": {}, "block_size": {}, "shared_bytes": {}, )"
        R"("warp_instructions": {}, "lane_instructions": {}, "fp64": {}, "fp64_fma": {}, )"
        R"("fp32": {}, "integer": {}, "bytes": {}, "sectors": {}, )"
        R"("in_full_launches": {}, "longest_warp": {}, "meetings": {}}})",
        separator, name, c.launches, c.blocks, c.block_size, c.shared_bytes, c.warp_instructions,
        std::accumulate(c.lane_instructions.begin(), c.lane_instructions.end(), std::uint64_t{0}),
        lanes(Unit::kFp64) + lanes(Unit::kFp64Fma), lanes(Unit::kFp64Fma), lanes(Unit::kFp32),
        lanes(Unit::kInteger), c.bytes, c.sectors, c.in_full_launches, c.longest_warp, c.meetings);
    separator = ",\n";
  }
  file << "}}\n";
}

}  // namespace gpusim
