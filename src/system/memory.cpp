#include "system/memory.h"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <limits>
#include <optional>

#include "system/fail.h"

namespace spfw::detail {
namespace {

constexpr double kUnlimited = std::numeric_limits<double>::infinity();

// The number after the word `key` in a file, or the file's first number if `key` is empty.
std::optional<double> read_number(const std::string& path, std::string_view key = {}) {
  std::ifstream file(path);
  for (std::string word; !key.empty() && file >> word && word != key;) {
  }
  double number = 0;
  return file >> number ? std::optional(number) : std::nullopt;
}

double machine_headroom() {
  if (const auto kib = read_number("/proc/meminfo", "MemAvailable:")) return *kib * 1024;
  return static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
}

// A scheduler or a container may set its limit on any ancestor of the process's cgroup.
double cgroup_headroom() {
  double headroom = kUnlimited;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const bool unified = line.starts_with("0::");
    if (!unified && line.find(":memory:") == std::string::npos) continue;
    const std::string root = unified ? "/sys/fs/cgroup" : "/sys/fs/cgroup/memory";
    for (std::string folder = root + line.substr(line.rfind(':') + 1); folder.size() >= root.size();
         folder.resize(folder.rfind('/'))) {
      const auto limit = read_number(folder + (unified ? "/memory.max" : "/memory.limit_in_bytes"));
      if (!limit) continue;
      const auto used = read_number(folder + "/memory.stat", unified ? "anon" : "total_rss");
      headroom = std::min(headroom, *limit - used.value_or(0));
    }
  }
  return headroom;
}

double address_space_headroom() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) return kUnlimited;
  const double used = read_number("/proc/self/status", "VmSize:").value_or(0) * 1024;
  return static_cast<double>(limit.rlim_cur) - used;
}

}  // namespace

double available_memory() {
  return std::max(0.0, std::min({machine_headroom(), cgroup_headroom(), address_space_headroom()}));
}

void require_large_memory(double bytes, const std::string& what) {
  if (const double available = available_memory(); bytes > available) {
    refuse("{} needs about {} of memory, but only {} is available", what, format_bytes(bytes),
           format_bytes(available));
  }
}

std::string format_bytes(double bytes) {
  constexpr std::array kUnits = {"B", "kB", "MB", "GB", "TB", "PB", "EB"};
  std::size_t unit = 0;
  for (; bytes >= 1000 && unit + 1 < kUnits.size(); ++unit) bytes /= 1000;
  return fmt::format("{:.3g} {}", bytes, kUnits.at(unit));
}

}  // namespace spfw::detail
