// A fault ends the process, so that no caller can pass over it.
#pragma once

#include <fmt/core.h>
#include <unistd.h>

#include <cstdio>
#include <string>

namespace gpusim {

inline constexpr int kFaultExitCode = 70;

// The kernel or library call under way, for messages.
inline thread_local const char* current_kernel = nullptr;

[[noreturn]] inline void fault_with(const std::string& message) {
  std::fflush(stdout);
  fmt::print(stderr, "gpusim: {}{}\n",
             current_kernel != nullptr ? fmt::format("in {}: ", current_kernel) : "", message);
  _exit(kFaultExitCode);
}

template <class... Args>
[[noreturn]] void fault(fmt::format_string<Args...> format, Args&&... args) {
  fault_with(fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace gpusim
