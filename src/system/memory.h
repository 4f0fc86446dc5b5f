#pragma once

#include <fmt/core.h>

#include <string>

namespace spfw::detail {

// Bytes that this process can still take, under the machine's, its cgroup's and its own limits.
double available_memory();

void require_large_memory(double bytes, const std::string& what);

// Refuses, with an estimate, work that would not fit. `what` is the subject of the message.
template <class... Arguments>
void require_memory(double bytes, fmt::format_string<const Arguments&...> what,
                    const Arguments&... arguments) {
  constexpr double kTooSmallToAsk = 1 << 24;
  if (bytes >= kTooSmallToAsk) require_large_memory(bytes, fmt::format(what, arguments...));
}

std::string format_bytes(double bytes);

}  // namespace spfw::detail
