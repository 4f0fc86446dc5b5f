#include "system/cohort.h"

#include <algorithm>
#include <thread>
#include <utility>

namespace spfw::detail {
namespace {

bool are_alike(const Cohort::Errand& a, const Cohort::Errand& b) {
  return a.owner == b.owner && a.kind == b.kind;
}

void run_together(const std::vector<const Cohort::Errand*>& errands) {
  for (int place = 0; const auto* errand : errands) errand->hand_in(place++);
  errands[0]->work();
  for (int place = 0; const auto* errand : errands) errand->take_out(place++);
}

}  // namespace

template <class Work>
void Cohort::run_unlocked(Lock& lock, Work work) {
  if (failure_) return;
  std::exception_ptr failure;
  lock.unlock();
  try {
    work();
  } catch (...) {
    failure = std::current_exception();
  }
  lock.lock();
  if (!failure_) failure_ = failure;
}

void Cohort::wait_for_turn(Member& member, Lock& lock) {
  member.woken.wait(lock, [&] { return std::exchange(member.has_turn, false); });
}

void Cohort::hand_out_turns() {
  for (; running_ < threads_ && !ready_.empty(); ++running_, ready_.pop_front()) {
    ready_.front()->has_turn = true;
    ready_.front()->woken.notify_one();
  }
  if (running_ == 0) all_wait_.notify_one();
}

// The others wait on, so members that are out of step fall into step.
void Cohort::run_commonest_errand(Lock& lock) {
  const Errand& chosen = *std::ranges::max(waiting_, {}, [&](const Member* one) {
                            return std::ranges::count_if(waiting_, [&](const Member* other) {
                              return are_alike(*one->errand, *other->errand);
                            });
                          })->errand;
  std::vector<const Errand*> errands;
  std::erase_if(waiting_, [&](Member* member) {
    if (!are_alike(*member->errand, chosen)) return false;
    errands.push_back(member->errand);
    ready_.push_back(member);
    return true;
  });
  run_unlocked(lock, [&] { run_together(errands); });
}

void Cohort::for_each(std::int64_t size, const std::function<void(std::int64_t)>& body) {
  std::int64_t next = 0;
  if (std::min<std::int64_t>(width, size) <= 1) {
    while (next < size) body(next++);
    return;
  }
  std::vector<Member> members(std::min<std::int64_t>(width, size));
  const auto take_part = [&](Member* member) {
    Lock lock(mutex_);
    wait_for_turn(*member, lock);
    while (next < size) run_unlocked(lock, [&, k = next++] { body(k); });
    --running_;
    hand_out_turns();
  };
  std::vector<std::jthread> threads;
  Lock lock(mutex_);
  run_unlocked(lock, [&] {
    for (Member& member : members) threads.emplace_back(take_part, &member);
  });
  for (std::size_t k = 0; k < threads.size(); ++k) ready_.push_back(&members[k]);
  while (!ready_.empty()) {
    hand_out_turns();
    all_wait_.wait(lock, [&] { return running_ == 0; });
    if (!waiting_.empty()) run_commonest_errand(lock);
  }
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void Cohort::run(const Errand& errand) {
  Lock lock(mutex_);
  if (running_ == 0) return run_together({&errand});
  Member member{.errand = &errand};
  waiting_.push_back(&member);
  --running_;
  hand_out_turns();
  wait_for_turn(member, lock);
  if (failure_) std::rethrow_exception(failure_);
}

}  // namespace spfw::detail
