#pragma once

#include <cstdint>
#include <functional>
#include <memory>

namespace spfw::detail {

// A number of threads, the caller's among them. The others take milliseconds to start, so they are
// started only once there has been that much work.
class Threads {
 public:
  explicit Threads(int count);
  ~Threads();

  // The processors that this process may use.
  static int available();
  // Those that it should use, as one of so many processes that may all be allowed every one.
  static int share_of(int processes);

  [[nodiscard]] int count() const { return count_; }
  // Calls body(0) to body(size - 1) in any order. An exception reaches the caller.
  void for_each(std::int64_t size, const std::function<void(std::int64_t)>& body) const;

 private:
  struct Arena;
  int count_;
  mutable std::unique_ptr<Arena> arena_;
  mutable double seconds_alone_ = 0;
};

}  // namespace spfw::detail
