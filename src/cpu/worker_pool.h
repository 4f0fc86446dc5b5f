// Runs chains on workers that are costly to make, so there are only as many as run at once.
#pragma once

#include <functional>
#include <mutex>

#include "cpu/runner.h"
#include "system/cohort.h"

namespace spfw::detail {

// A worker has run(chain, memory, stint), and keeps nothing of one chain for the next.
template <class Worker>
class WorkerPool final : public Runner {
 public:
  using NewWorker = std::function<std::unique_ptr<Worker>(const Threads&)>;

  // If it `shares`, chains take turns on the caller's thread, and their worker has all the threads.
  // With a cohort, which `new_worker` may own, they are its members instead.
  WorkerPool(const Task& task, const Threads& threads, bool shares, NewWorker new_worker,
             Cohort* cohort = nullptr)
      : task_(task),
        threads_(threads),
        new_worker_(std::move(new_worker)),
        cohort_(cohort),
        shares_(cohort != nullptr ? cohort->width == 1 : shares) {}

  [[nodiscard]] Index numbers_per_chain() const override { return task_.lasting; }
  [[nodiscard]] bool threads_share_chains() const override { return shares_; }
  [[nodiscard]] Index chains_together() const override {
    return cohort_ != nullptr ? cohort_->width : 1;
  }

  void run(const Workload& workload, const Stint& stint) override {
    const auto run_chain = [&](Index k) {
      const Index slot = workload.slots[k];
      std::unique_ptr<Worker> worker = borrow();
      worker->run(workload.chains[slot], workload.memory_of(slot), stint);
      const std::lock_guard lock(mutex_);
      idle_.push_back(std::move(worker));
    };
    if (cohort_ != nullptr) return cohort_->for_each(std::ssize(workload.slots), run_chain);
    (shares_ ? alone_ : threads_).for_each(std::ssize(workload.slots), run_chain);
  }

 private:
  std::unique_ptr<Worker> borrow() {
    const std::lock_guard lock(mutex_);
    if (idle_.empty()) return new_worker_(shares_ ? threads_ : alone_);
    std::unique_ptr<Worker> worker = std::move(idle_.back());
    idle_.pop_back();
    return worker;
  }

  const Task& task_;
  const Threads& threads_;
  const Threads alone_{1};
  NewWorker new_worker_;
  Cohort* cohort_;
  bool shares_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<Worker>> idle_;
};

}  // namespace spfw::detail
