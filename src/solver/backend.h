// The seam between the search and the hardware that runs it.
#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "kernels/chain.h"
#include "solver/task.h"
#include "spfw/options.h"
#include "system/stop_signal.h"

namespace spfw::detail {

using Chain = kernels::Chain<double>;

// How a batch's chains stand.
struct Standing {
  Chain best{};         // The lowest value; of equals, the lowest chain.
  Index best_slot = 0;  // Its place in the batch.
  Index running = 0;
  Index iterations = 0;  // Of the longest chain.
  Index evaluations = 0;
};

// Chains that are resident together. It is loaded again for each wave.
class Batch {
 public:
  virtual ~Batch() = default;

  [[nodiscard]] virtual Index capacity() const = 0;
  // Starts these chains, of which only index, a_hat and k_sto are set. Each gets a point,
  // whatever `stop` says.
  virtual void start(std::span<const Chain> chains, const StopSignal& stop) = 0;
  // Runs iterations [first, last) of the chains still running. If it gives up on `stop`, each
  // chain is left at the end of one of its iterations.
  virtual void advance(Index first, Index last, const StopSignal& stop) = 0;
  virtual Standing standing() = 0;
  virtual std::vector<Chain> chains() = 0;
  virtual std::vector<double> point(Index slot) = 0;
};

class Backend {
 public:
  virtual ~Backend() = default;

  [[nodiscard]] virtual Device device() const = 0;
  [[nodiscard]] virtual std::string hardware() const = 0;
  // A batch with room for as many of `chains` as suits the hardware, and at least one.
  // `task` must outlive it.
  virtual std::unique_ptr<Batch> make_batch(const Task& task, Index chains) = 0;
  // Whether it has a clock by which its speed can be stated.
  virtual bool can_be_timed() { return true; }
};

// Throws DeviceError if `device` is kGpu and no GPU is usable.
std::unique_ptr<Backend> open_backend(Device device, std::optional<int> threads);

}  // namespace spfw::detail
