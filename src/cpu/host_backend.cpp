#include "cpu/host_backend.h"

#include <algorithm>
#include <cfloat>
#include <numeric>

#include "system/memory.h"

namespace spfw::detail {
namespace {

constexpr std::align_val_t kCacheLine{64};

struct FreeAligned {
  void operator()(double* numbers) const { ::operator delete(numbers, kCacheLine); }
};

class HostBatch final : public Batch {
 public:
  HostBatch(const Task& task, std::unique_ptr<Runner> runner, Index capacity)
      : n_(task.n),
        lasting_(task.lasting),
        runner_(std::move(runner)),
        stride_(runner_->numbers_per_chain()),
        capacity_(capacity),
        memory_(
            static_cast<double*>(::operator new(sizeof(double) * capacity * stride_, kCacheLine))) {
  }

  [[nodiscard]] Index capacity() const override { return capacity_; }

  void start(std::span<const Chain> chains, const StopSignal& stop) override {
    chains_.assign(chains.begin(), chains.end());
    running_.resize(chains.size());
    std::iota(running_.begin(), running_.end(), 0);
    run({true, 0, 0, stop});
  }

  void advance(Index first, Index last, const StopSignal& stop) override {
    run({false, first, last, stop});
  }

  void resume(const Suspended& suspended) override {
    chains_ = suspended.chains;
    running_.clear();
    for (Index slot = 0; slot < std::ssize(chains_); ++slot) {
      std::copy_n(&suspended.memory[slot * lasting_], lasting_, memory_.get() + slot * stride_);
      if (chains_[slot].state == kernels::kRunning) running_.push_back(slot);
    }
  }

  Standing standing() override {
    Standing standing;
    for (Index slot = 0; slot < std::ssize(chains_); ++slot) {
      const Chain& chain = chains_[slot];
      if (chain.value < chains_[standing.best_slot].value) standing.best_slot = slot;
      standing.iterations = std::max(standing.iterations, static_cast<Index>(chain.iterations));
      standing.evaluations += static_cast<Index>(chain.evaluations);
    }
    standing.best = chains_[standing.best_slot];
    standing.running = std::ssize(running_);
    return standing;
  }

  std::vector<Chain> chains() override { return chains_; }

  std::vector<double> point(Index slot) override {
    const double* x = memory_.get() + slot * stride_;
    return {x, x + n_};
  }

  Suspended suspend() override {
    Suspended suspended{chains_, std::vector<double>(chains_.size() * lasting_)};
    for (Index slot = 0; slot < std::ssize(chains_); ++slot) {
      std::copy_n(memory_.get() + slot * stride_, lasting_, &suspended.memory[slot * lasting_]);
    }
    return suspended;
  }

 private:
  void run(const Stint& stint) {
    runner_->run({chains_.data(), memory_.get(), stride_, running_}, stint);
    std::erase_if(running_, [&](Index slot) { return chains_[slot].state != kernels::kRunning; });
  }

  Index n_;
  Index lasting_;
  std::unique_ptr<Runner> runner_;
  Index stride_;
  Index capacity_;
  std::unique_ptr<double, FreeAligned> memory_;
  std::vector<Chain> chains_;
  std::vector<Index> running_;
};

class HostBackend final : public Backend {
 public:
  HostBackend(Device device, InstructionSet set, int threads)
      : device_(device), set_(set), threads_(threads) {}

  [[nodiscard]] Device device() const override { return device_; }

  [[nodiscard]] std::string hardware() const override {
    const int count = threads_.count();
    // Paging in fmt would add a tenth to the smallest searches.
    return std::string(set_.name) + ", " + std::to_string(count) +
           (count == 1 ? " thread" : " threads");
  }

  std::unique_ptr<Batch> make_batch(const Task& task, Index chains) override {
    return make_host_batch(task, std::unique_ptr<Runner>(set_.new_runner(task, threads_)), chains,
                           threads_.count());
  }

  [[nodiscard]] Index chains_to_fill(const Task& /*task*/) const override {
    return threads_.count();
  }

 private:
  Device device_;
  InstructionSet set_;
  Threads threads_;
};

}  // namespace

std::unique_ptr<Backend> make_host_backend(Device device, InstructionSet set, int threads) {
  return std::make_unique<HostBackend>(device, set, threads);
}

std::unique_ptr<Batch> make_host_batch(const Task& task, std::unique_ptr<Runner> runner,
                                       Index chains, int threads) {
  // A larger wave would be no faster, and would only delay the first finished chain.
  constexpr double kWaveBytesPerThread = 8 << 20;
  const double chain_bytes =
      sizeof(double) * static_cast<double>(runner->numbers_per_chain()) + sizeof(Chain);
  const double result_bytes = sizeof(double) * static_cast<double>(task.n);
  require_memory(chain_bytes + result_bytes, "one chain of n = {}", task.n);
  auto fitting = static_cast<Index>(kWaveBytesPerThread * threads / chain_bytes);
  if (!runner->threads_share_chains() && fitting < threads) {
    fitting = static_cast<Index>(std::min<double>(threads, 0.8 * available_memory() / chain_bytes));
  }
  if (task.advice.costly_chains && task.settings.target > -DBL_MAX)
    fitting = std::min<Index>(fitting, 2 * threads);
  if (task.advice.costly_chains && runner->threads_share_chains()) fitting = 1;
  fitting = std::max(fitting, runner->chains_together());
  return std::make_unique<HostBatch>(task, std::move(runner),
                                     std::clamp<Index>(fitting, 1, chains));
}

}  // namespace spfw::detail
