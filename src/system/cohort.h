// Runs several pieces of sequential code side by side, so that a step which they all take now and
// then can be made for all of them at once: one matrix product, or one launch on a GPU.
#pragma once

#include <array>
#include <condition_variable>
#include <deque>
#include <exception>
#include <functional>
#include <mutex>
#include <vector>

namespace spfw::detail {

class Cohort {
 public:
  // One member's part in such a step. Its `place` counts those that take part, in no fixed order.
  struct Errand {
    // Those with the same owner and kind are made together.
    const void* owner;
    std::array<std::int64_t, 4> kind;
    std::function<void(int place)> hand_in;
    std::function<void()> work;  // That of any one serves them all.
    std::function<void(int place)> take_out;
  };

  // It has at most `width` members, of which `threads` run at a time.
  Cohort(int width, int threads) : width(width), threads_(threads) {}

  // Calls body(0) to body(size - 1), as Threads::for_each does. Their errands are run on the
  // caller's thread, whenever all of them wait for one.
  void for_each(std::int64_t size, const std::function<void(std::int64_t)>& body);
  // Returns once it is done. If any member or errand has failed, it throws that error.
  void run(const Errand& errand);

  const int width;

 private:
  struct Member {
    std::condition_variable woken;
    bool has_turn = false;
    const Errand* errand = nullptr;
  };
  using Lock = std::unique_lock<std::mutex>;

  void wait_for_turn(Member& member, Lock& lock);
  void hand_out_turns();
  void run_commonest_errand(Lock& lock);
  template <class Work>
  void run_unlocked(Lock& lock, Work work);

  int threads_;
  std::mutex mutex_;
  std::condition_variable all_wait_;
  int running_ = 0;
  std::deque<Member*> ready_;
  std::vector<Member*> waiting_;
  std::exception_ptr failure_;
};

}  // namespace spfw::detail
