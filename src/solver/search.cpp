#include "solver/search.h"

#include <algorithm>
#include <cfloat>
#include <cmath>

namespace spfw::detail {
namespace {

// Sizes epochs, the runs of iterations between two looks at a batch, to last a moment each.
// Their length has no effect on any chain.
class EpochSizer {
 public:
  [[nodiscard]] Index iterations() const { return iterations_; }

  void record(Index iterations, double seconds) {
    constexpr double kSeconds = 0.05;
    constexpr double kMostIterations = 256;
    const double fitting = static_cast<double>(iterations) * kSeconds / std::max(seconds, 1e-9);
    const double most = std::min(4.0 * static_cast<double>(iterations_), kMostIterations);
    iterations_ = static_cast<Index>(std::clamp(fitting, 1.0, most));
  }

 private:
  Index iterations_ = 1;
};

// The target is tested at fixed iterations, so that timing cannot change which chain wins.
Index next_target_test(Index iteration) {
  return iteration + std::clamp<Index>(iteration / 4, 1, 32);
}

class Search {
 public:
  Search(Batch& batch, const Plan& plan, const Observer& observer, const StopSignal& stop,
         Outcome& outcome)
      : batch_(batch),
        plan_(plan),
        observer_(observer),
        stop_(stop),
        outcome_(outcome),
        planned_end_(std::min(outcome.chains + plan.chains, kMaxCount)) {}

  void run() {
    // The first wave always starts, so that there is a point to return.
    do {
      const Index planned = planned_end_ - outcome_.chains;
      const Index left = planned > 0 ? planned : kMaxCount - outcome_.chains;
      run_wave(std::min(left, batch_.capacity()), wave_stop(planned));
      outcome_.ended = cancelled_ || outcome_.best.state == kernels::kOnTarget;
    } while (!must_end() && outcome_.chains < (plan_.adds_chains ? kMaxCount : planned_end_));
    outcome_.status = status();
  }

 private:
  // Chains that never end by themselves share the time.
  [[nodiscard]] StopSignal wave_stop(Index chains_left) const {
    const auto& settings = plan_.settings;
    const bool ends_by_itself = settings.perturbation == kernels::Perturbation::kStructured &&
                                std::isfinite(settings.patience);
    if (!plan_.fills_time || ends_by_itself || chains_left <= 0) return stop_;
    const Index waves_left = (chains_left + batch_.capacity() - 1) / batch_.capacity();
    return stop_.by(stop_.elapsed() + stop_.remaining() / static_cast<double>(waves_left));
  }

  void run_wave(Index count, const StopSignal& stop) {
    std::vector<Chain> chains(count);
    for (Index slot = 0; slot < count; ++slot) chains[slot] = plan_.chain(outcome_.chains + slot);
    batch_.start(chains, stop);
    outcome_.chains += count;

    Standing standing = batch_.standing();
    report(standing);
    Index iteration = 0;
    Index target_test = has_target() ? 0 : kMaxCount;
    while (standing.running > 0 && iteration < plan_.iterations && !cancelled_) {
      if (iteration == target_test) {
        if (standing.best.state == kernels::kOnTarget) break;
        target_test = next_target_test(iteration);
      }
      if (standing.best.value == -HUGE_VAL || stop.requested()) break;
      const Index stride = observer_.every_iteration ? 1 : epoch_.iterations();
      const Index last = std::min({iteration + stride, target_test, plan_.iterations});
      const double began = stop.elapsed();
      batch_.advance(iteration, last, stop);
      standing = batch_.standing();
      epoch_.record(last - iteration, stop.elapsed() - began);
      iteration = last;
      report(standing);
    }
    cut_short_ = cut_short_ || (standing.running > 0 && stop.requested());
    keep_best(standing);
    ++outcome_.waves;
  }

  // Waves run in order of chain, so a tie stays with the lowest.
  void keep_best(const Standing& standing) {
    outcome_.iterations = std::max(outcome_.iterations, standing.iterations);
    outcome_.evaluations += standing.evaluations;
    if (!(standing.best.value < outcome_.best.value)) return;
    outcome_.best = standing.best;
    outcome_.x = {};  // Freed first: at large n two copies matter.
    outcome_.x = batch_.point(standing.best_slot);
  }

  void report(const Standing& standing) {
    if (!observer_.report) return;
    const Progress progress{.seconds = stop_.elapsed(),
                            .objective = std::min(outcome_.best.value, standing.best.value),
                            .wave = outcome_.waves,
                            .iteration = standing.iterations,
                            .chains_started = outcome_.chains,
                            .chains_running = standing.running,
                            .evaluations = outcome_.evaluations + standing.evaluations};
    cancelled_ = !observer_.report(progress);
  }

  [[nodiscard]] bool has_target() const { return plan_.settings.target > -DBL_MAX; }

  [[nodiscard]] bool must_end() const {
    return outcome_.ended || stop_.requested() || observer_.outgrown(outcome_.x);
  }

  [[nodiscard]] Status status() const {
    if (outcome_.best.value == -HUGE_VAL) return Status::kUnbounded;
    if (cancelled_ || stop_.interrupted()) return Status::kInterrupted;
    if (outcome_.best.value == HUGE_VAL) return Status::kNoFiniteValue;
    if (outcome_.best.state == kernels::kOnTarget) return Status::kTargetReached;
    const bool chains_left = plan_.adds_chains || outcome_.chains < planned_end_;
    if (cut_short_ || (chains_left && stop_.requested())) return Status::kTimeLimit;
    return outcome_.best.state == kernels::kConverged ? Status::kConverged
                                                      : Status::kIterationLimit;
  }

  Batch& batch_;
  const Plan& plan_;
  const Observer& observer_;
  const StopSignal& stop_;
  Outcome& outcome_;
  Index planned_end_;
  EpochSizer epoch_;
  bool cancelled_ = false;
  bool cut_short_ = false;
};

}  // namespace

void search(Batch& batch, const Plan& plan, const Observer& observer, const StopSignal& stop,
            Outcome& outcome) {
  Search(batch, plan, observer, stop, outcome).run();
}

}  // namespace spfw::detail
