// The sweeps, which are what an instruction set supplies.
#pragma once

#include "cpu/runner.h"
#include "engines/replicas/task.h"

namespace spfw::detail {

// Floats that begin on a cache line. A read that straddles two takes twice as long.
class AlignedFloats {
 public:
  explicit AlignedFloats(Index count) : lines_((count + kLine - 1) / kLine) {}
  float* data() { return reinterpret_cast<float*>(lines_.data()); }

 private:
  static constexpr std::size_t kLine = 16;
  struct alignas(kLine * sizeof(float)) Line {
    float numbers[kLine];
  };
  std::vector<Line> lines_;
};

// Those of one chain.
struct Replicas {
  kernels::ReplicaChain chain;
  AlignedFloats spins, slopes;  // [variable][replica]; the slopes once the last sweep is over.
};

class Annealer {
 public:
  virtual ~Annealer() = default;
  // Any thread may call it.
  virtual void sweep(Replicas& replicas, kernels::Word number, float temperature, bool is_last) = 0;
};

std::unique_ptr<Runner> make_replica_runner(const ReplicaTask& task, const Threads& threads,
                                            std::unique_ptr<Annealer> annealer);

// The size of the workspace of a ReplicaSearch, on any device.
kernels::Size workspace_bytes(const ReplicaTask& task);

}  // namespace spfw::detail
