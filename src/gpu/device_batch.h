// What every batch on a GPU has: chains that stay on the device, and a list of those still running.
#pragma once

#include "gpu/runtime.h"
#include "solver/backend.h"

namespace spfw::detail {

class DeviceBatch : public Batch {
 public:
  explicit DeviceBatch(Index capacity);

  [[nodiscard]] Index capacity() const final { return capacity_; }
  void start(std::span<const Chain> chains, const StopSignal& stop) final;
  void advance(Index first, Index last, const StopSignal& stop) final;
  Standing standing() final;
  std::vector<Chain> chains() final;

 protected:
  struct Running {
    Chain* chains;
    const kernels::Word* slots;
    kernels::Word count;
    kernels::Word loaded;  // Running or not.
  };

  // Queues iterations [first, last), after placing the chains if `start`. It does not wait.
  virtual void enqueue(const Running& running, bool start, Index first, Index last) = 0;

  DeviceMemory& memory() { return memory_; }
  // The numbers of a vector, copied to the device unless they are all the same.
  kernels::Column upload(const Numbers& numbers, Index size);

 private:
  void run(bool start, Index first, Index last);

  DeviceMemory memory_;
  Index capacity_;
  Chain* chains_;
  kernels::Word* slots_;
  std::span<char> scratch_;
  kernels::Word count_ = 0;
  kernels::Word running_ = 0;
};

}  // namespace spfw::detail
