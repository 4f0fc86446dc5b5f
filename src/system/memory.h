#pragma once

#include <string>
#include <string_view>

namespace spfw::detail {

// Bytes that this process can still take, under the machine's, its cgroup's and its own limits.
double available_memory();

// Refuses, with an estimate, work that would not fit. `what` is the subject of the message.
void require_memory(double bytes, std::string_view what);

std::string format_bytes(double bytes);

}  // namespace spfw::detail
