// The simulator's settings, from the environment. docs/gpu.md lists them.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <string>

namespace gpusim {

struct Config {
  std::uint64_t seed = number("GPUSIM_SEED", 0);  // 0 runs blocks and warps in order.
  std::uint64_t devices = number("GPUSIM_DEVICES", 1);
  std::uint64_t memory = number("GPUSIM_MEMORY", std::uint64_t{8} << 30);
  // Each counts calls from 1; 0 is never.
  std::uint64_t fail_malloc = number("GPUSIM_FAIL_MALLOC", 0);
  std::uint64_t fail_launch = number("GPUSIM_FAIL_LAUNCH", 0);
  std::uint64_t refuse_launch = number("GPUSIM_REFUSE_LAUNCH", 0);
  bool global_races = number("GPUSIM_GLOBAL_RACES", 0) != 0;
  std::string counters_file = text("GPUSIM_COUNTERS");
  std::string ptx_folder = text("GPUSIM_PTX");

  static std::string text(const char* name) {
    const char* value = std::getenv(name);
    return value != nullptr ? value : "";
  }
  static std::uint64_t number(const char* name, std::uint64_t otherwise) {
    return text(name).empty() ? otherwise : static_cast<std::uint64_t>(std::stod(text(name)));
  }
};

inline const Config& config() {
  static const Config* const settings = new Config;  // Never destroyed: it is read at exit.
  return *settings;
}

}  // namespace gpusim
