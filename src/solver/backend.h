// The seam between the search and the hardware that runs it.
#pragma once

#include <functional>
#include <memory>
#include <optional>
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

// Chains between two iterations, in a form that any batch of the same task can take up.
struct Suspended {
  std::vector<Chain> chains;
  std::vector<double> memory;  // Each chain's Task::lasting numbers, one chain after another.

  [[nodiscard]] Suspended part(Index first, Index count) const {
    const Index each = std::ssize(memory) / std::ssize(chains);
    return {{chains.begin() + first, chains.begin() + first + count},
            {memory.begin() + first * each, memory.begin() + (first + count) * each}};
  }
};

// Chains that are resident together. It is loaded again for each wave.
// Calls that return nothing may return before their work is done, so that batches can overlap.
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
  virtual void resume(const Suspended& suspended) = 0;

  virtual Standing standing() = 0;
  virtual std::vector<Chain> chains() = 0;
  virtual std::vector<double> point(Index slot) = 0;
  virtual Suspended suspend() = 0;
};

class Backend {
 public:
  virtual ~Backend() = default;

  [[nodiscard]] virtual Device device() const = 0;
  [[nodiscard]] virtual std::string hardware() const = 0;
  // What a bug report should say besides.
  [[nodiscard]] virtual std::string details() const { return {}; }
  // A batch with room for as many of `chains` as suits the hardware, and at least one.
  // `task` must outlive it.
  virtual std::unique_ptr<Batch> make_batch(const Task& task, Index chains) = 0;
  // How many chains it takes to leave no part of the hardware idle.
  [[nodiscard]] virtual Index chains_to_fill(const Task& task) const = 0;

  // Whether so many chains use enough of it to be worth running there.
  [[nodiscard]] virtual bool is_kept_busy(const Task& /*task*/, Index /*chains*/) const {
    return true;
  }
  // Whether make_batch() would not wait for a compiler, which this starts.
  virtual bool has_kernels_for(const Task& /*task*/) { return true; }
  // Whether a new batch of so many chains would be on faster hardware than the last.
  virtual bool speeds_up(const Task& /*task*/, Index /*chains*/) { return false; }
  // Tells it what its last batch did, and in how long.
  virtual void record(Index /*evaluations*/, double /*seconds*/) {}

  // A part of it that is in this process.
  virtual Backend& local() { return *this; }

  // Whether it has a clock by which its speed can be stated.
  virtual bool can_be_timed() { return true; }
};

// The CPU or the reference, with so many threads or with all.
using OpenOnHost = std::function<std::unique_ptr<Backend>(std::optional<int> threads)>;

}  // namespace spfw::detail
