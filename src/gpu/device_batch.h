// What every batch on a GPU has: chains that stay on the device, and a list of those still running.
#pragma once

#include "cpu/runner.h"
#include "gpu/runtime.h"

namespace spfw::detail {

class DeviceBatch : public Batch {
 public:
  // On the current GPU.
  DeviceBatch(const Task& task, Index capacity);

  [[nodiscard]] Index capacity() const final { return capacity_; }
  void start(std::span<const Chain> chains, const StopSignal& stop) final;
  void advance(Index first, Index last, const StopSignal& stop) final;
  void resume(const Suspended& suspended) final;
  Standing standing() final;
  std::vector<Chain> chains() final;
  std::vector<double> point(Index slot) final;
  Suspended suspend() final;

 protected:
  struct Running {
    Chain* chains;
    const kernels::Word* slots;
    kernels::Word count;
    kernels::Word loaded;  // Running or not.
  };

  // It need not wait for the stint's end.
  virtual void enqueue(const Running& running, const Stint& stint) = 0;

  // For a kernel that makes one iteration, which run(launch) queues. The chains close ranks after
  // each.
  template <class Launch, class Run>
  void enqueue_singly(Running running, const Stint& stint, Launch launch, Run run) {
    launch.chains = running.chains;
    launch.slots = running.slots;
    launch.start = stint.start;
    const auto enqueue_one = [&] {
      launch.running = running.count;
      if (running.count > 0) run(launch);
    };
    if (stint.start) return enqueue_one();
    for (Index k = stint.first; k < stint.last && running.count > 0 && !stint.stop.requested();
         ++k) {
      if (k > stint.first) running = still_running();
      launch.iteration = static_cast<kernels::Word>(k);
      enqueue_one();
    }
  }

  // Queues whatever must be computed again from the memory of chains that were resumed.
  virtual void enqueue_recovery(kernels::Word /*loaded*/) {}

  // A chain's lasting numbers are a row of this matrix, or a column if it is `interleaved`.
  void keep_chains_in(Strided<double> matrix, bool interleaved) {
    matrix_ = matrix;
    interleaved_ = interleaved;
  }

  DeviceMemory& memory() { return memory_; }
  // The numbers of a vector, copied to the device unless they are all the same.
  kernels::Column upload(const Numbers& numbers, Index size);

 private:
  void load(std::span<const Chain> chains);
  void finish_queued_work();
  Running still_running();
  std::vector<double> download(Index first_slot, Index slots, Index numbers);

  Index n_;
  Index lasting_;
  Strided<double> matrix_{};
  bool interleaved_ = false;
  bool queued_ = false;

  DeviceMemory memory_;
  Index capacity_;
  Chain* chains_;
  kernels::Word* slots_;
  std::span<char> scratch_;
  kernels::Word count_ = 0;
  kernels::Word running_ = 0;
};

}  // namespace spfw::detail
