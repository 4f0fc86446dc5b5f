#include "cli/interrupt.h"

#include <unistd.h>

#include <csignal>
#include <ctime>

#include "cli/commands.h"

namespace spfw::cli {
namespace {

std::atomic<bool> interrupted = false;
std::atomic<std::time_t> first_at = 0;

// `timeout` and job schedulers signal both a process and its group, so a quick repeat is no
// sign of impatience.
void on_signal(int /*signal*/) {
  const std::time_t now = std::time(nullptr);
  if (!interrupted.exchange(true)) first_at = now;
  if (first_at != 0 && now > first_at + 1) _exit(kInterrupted);
}

}  // namespace

const std::atomic<bool>* catch_interrupts() {
  std::signal(SIGINT, on_signal);
  std::signal(SIGTERM, on_signal);
  return &interrupted;
}

}  // namespace spfw::cli
