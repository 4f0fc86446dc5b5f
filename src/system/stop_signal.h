#pragma once

#include <atomic>
#include <chrono>
#include <limits>

#include "spfw/result.h"

namespace spfw::detail {

// Tells long work when to give up: at a deadline, or on an interrupt. Any thread may ask.
class StopSignal {
 public:
  explicit StopSignal(double time_limit = std::numeric_limits<double>::infinity(),
                      const std::atomic<bool>* interrupt = nullptr)
      : time_limit_(time_limit), interrupt_(interrupt) {}

  // The same clock and interrupt, with an earlier deadline.
  [[nodiscard]] StopSignal by(double seconds) const {
    StopSignal sooner = *this;
    if (seconds < time_limit_) sooner.time_limit_ = seconds;
    return sooner;
  }

  [[nodiscard]] double elapsed() const {
    return std::chrono::duration<double>(Clock::now() - start_).count();
  }
  [[nodiscard]] double remaining() const { return time_limit_ - elapsed(); }
  [[nodiscard]] bool interrupted() const {
    return interrupt_ != nullptr && interrupt_->load(std::memory_order_relaxed);
  }
  // Of a run that gave up on this signal.
  [[nodiscard]] Status status() const {
    return interrupted() ? Status::kInterrupted : Status::kTimeLimit;
  }
  [[nodiscard]] bool requested() const {
    return interrupted() ||
           (time_limit_ < std::numeric_limits<double>::infinity() && remaining() <= 0);
  }

 private:
  using Clock = std::chrono::steady_clock;
  Clock::time_point start_ = Clock::now();
  double time_limit_;
  const std::atomic<bool>* interrupt_;
};

}  // namespace spfw::detail
