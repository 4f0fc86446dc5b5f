// The devices that can be simulated. The figures are NVIDIA's.
#pragma once

#include <cstdint>
#include <string_view>

namespace gpusim {

struct Profile {
  std::string_view name;
  int capability;
  int multiprocessors;
  int threads_per_multiprocessor;
  std::size_t shared_kibibytes;  // Of a multiprocessor, as is the next.
  int fp64_per_cycle;
  double cycles_per_second;
  std::uint64_t gibibytes;
  double watchdog_seconds;  // 0 unless it usually drives a display.
};

// The first is one multiprocessor of an H100, so that a wave which fills it is quick to simulate.
inline constexpr Profile kProfiles[] = {{"small", 90, 1, 2048, 228, 64, 1.98e9, 8, 0},
                                        {"T4", 75, 40, 1024, 64, 2, 1.59e9, 15, 0},
                                        {"A100", 80, 108, 2048, 164, 32, 1.41e9, 40, 0},
                                        {"RTX4090", 89, 128, 1536, 100, 2, 2.52e9, 24, 2},
                                        {"H100", 90, 132, 2048, 228, 64, 1.98e9, 80, 0}};

}  // namespace gpusim
