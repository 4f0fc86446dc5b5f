// Runs the stages of the general form (kernels/objective.h) on the CPU. The lanes of `Kernel` hold
// elements of a stage, or trial values of one coordinate.
#pragma once

#include "compile/kernel.h"
#include "compile/tiles.h"
#include "engines/general/kernels/objective.h"
#include "engines/general/objective.h"
#include "system/threads.h"

namespace spfw::detail {

// Two for each stage: without its partial derivatives, and with them.
template <class Kernel>
std::vector<Kernel> kernels_of(const StagedObjective& objective) {
  constexpr int kLeastHotElements = 64;
  constexpr std::size_t kMostHotStages = 32;
  std::vector<Kernel> kernels;
  for (std::size_t s = 0; s < objective.stages.size(); ++s) {
    const bool is_hot = objective.stages[s].count >= kLeastHotElements && s < kMostHotStages;
    kernels.emplace_back(objective.programs[s].value, is_hot);
    kernels.emplace_back(objective.programs[s].with_partials, is_hot);
  }
  return kernels;
}

// For one thread: it owns the operands.
template <class Kernel>
class HostStages {
 public:
  HostStages(const StagedObjective& objective, const std::vector<Kernel>& kernels, bool single,
             const Threads& threads)
      : objective_(objective), kernels_(kernels), single_(single), threads_(threads) {
    for (const StagePrograms& programs : objective.programs) {
      registers_.resize(std::max<std::size_t>(
          registers_.size(), std::max(programs.value.registers, programs.with_partials.registers)));
    }
  }

  template <bool kWithPartials, class Team>
  void run(const Team& /*team*/, int s, const double* values, double* results,
           double* partials) const {
    const kernels::Stage& stage = objective_.stages[s];
    const int slopes = kWithPartials ? stage.inputs : 0;
    if (objective_.callback) {
      *results =
          objective_.callback({values, values + stage.inputs}, {partials, partials + slopes});
    } else if (!has_many_terms(stage)) {
      run_one_by_one(s, slopes, values, results, partials);
    } else {
      for_each_tile(arrays_, s, slopes, 0, stage.count, values,
                    [&](const Tile& tile, int k, const double* found) {
                      double* to =
                          (k == 0 ? results : partials + (k - 1) * stage.count) + tile.first;
                      kernels::copy(kernels::Solo(), tile.count, found, to);
                    });
    }
  }

  template <class Team>
  void vary(const Team& /*team*/, int s, int e, const double* values, const kernels::Change& change,
            double* results) const {
    using kernels::kScanTrials;
    if (objective_.callback) return vary_callback(values, change, results);
    const kernels::Stage& stage = objective_.stages[s];
    const int inputs = stage.inputs + objective_.programs[s].data;
    arrays_.make(inputs, kScanTrials);
    for (int k = 0; k < inputs; ++k) {
      const int source = k < stage.inputs ? sources_of(stage, k)[e] : -1;
      arrays_.read[k] = source >= 0 ? change.trials_of(source) : nullptr;
      if (arrays_.read[k] != nullptr) continue;
      std::fill_n(arrays_.own[k], kScanTrials, source >= 0 ? values[source] : data_of(stage, k)[e]);
      arrays_.read[k] = arrays_.own[k];
    }
    kernels_[2 * s].run(arrays_.read.data(), &results, kScanTrials,
                        single_ && has_many_terms(stage));
  }

  [[nodiscard]] bool is_fit(int s) const {
    const kernels::Stage& stage = objective_.stages[s];
    return stage.count > kElementsOfPart && stage.outputs == 1 &&
           std::ranges::all_of(
               std::span(objective_.patterns).subspan(stage.first_pattern, stage.inputs),
               [](const kernels::Pattern& pattern) { return pattern.stride == 0; });
  }

  // Threads share the parts, whose sums are then added in order.
  double fit(int s, const double* values, double* partials) const {
    const kernels::Stage& stage = objective_.stages[s];
    const int parts = (stage.count + kElementsOfPart - 1) / kElementsOfPart;
    const int width = partials != nullptr ? 1 + stage.inputs : 1;
    std::vector<double> sums(Index{parts} * width);
    threads_.for_each(parts, [&](Index part) {
      const int first = static_cast<int>(part) * kElementsOfPart;
      TileArrays arrays;
      for_each_tile(arrays, s, width - 1, first, std::min(first + kElementsOfPart, stage.count),
                    values, [&](const Tile& tile, int k, const double* found) {
                      sums[part * width + k] += tile.sum(found);
                    });
    });
    for (Index k = width; k < std::ssize(sums); ++k) sums[k % width] += sums[k];
    std::copy(sums.begin() + 1, sums.begin() + width, partials);
    return sums[0];
  }

 private:
  static constexpr int kElementsOfPart = 16384;

  [[nodiscard]] const double* data_of(const kernels::Stage& stage, int k) const {
    return &objective_.data[stage.first_datum + (k - stage.inputs) * stage.count];
  }
  [[nodiscard]] const int* sources_of(const kernels::Stage& stage, int k) const {
    return &objective_.sources[stage.first_input + k * stage.count];
  }

  // Calls use(tile, k, numbers) for the values, where k is 0, and for so many partial derivatives.
  template <class Use>
  SPFW_CALL void for_each_tile(TileArrays& arrays, int s, int slopes, int first, int end,
                               const double* values, Use use) const {
    const kernels::Stage& stage = objective_.stages[s];
    const int inputs = stage.inputs + objective_.programs[s].data;
    const int length = Tile::length_for(inputs + 1 + slopes);
    arrays.make(inputs + 1 + slopes, length);
    for (; first < end; first += length) {
      const Tile tile(first, std::min(length, end - first), Kernel::kWidth);
      for (int k = 0; k < inputs; ++k)
        arrays.read[k] = gather(stage, k, tile, values, arrays.own[k]);
      double* const* found = arrays.own.data() + inputs;
      kernels_[2 * s + (slopes > 0 ? 1 : 0)].run(arrays.read.data(), found, tile.padded, single_);
      for (int k = 0; k <= slopes; ++k) use(tile, k, found[k]);
    }
  }

  SPFW_INLINE const double* gather(const kernels::Stage& stage, int k, const Tile& tile,
                                   const double* values, double* to) const {
    if (k >= stage.inputs) return tile.contiguous(data_of(stage, k), to);
    const auto [source, stride] = objective_.patterns[stage.first_pattern + k];
    if (stride == 1) return tile.contiguous(values + source, to);
    if (stride < 0) return tile.listed(values, sources_of(stage, k), to);
    std::fill_n(to, tile.padded, values[source]);
    return to;
  }

  SPFW_CALL void run_one_by_one(int s, int slopes, const double* values, double* results,
                                double* partials) const {
    const kernels::Stage& stage = objective_.stages[s];
    const StagePrograms& programs = objective_.programs[s];
    const Program& program = slopes > 0 ? programs.with_partials : programs.value;
    double* registers = registers_.data();
    for (int e = 0; e < stage.count; ++e) {
      run_tape(program, registers, [&](int k) {
        return k < stage.inputs ? values[sources_of(stage, k)[e]] : data_of(stage, k)[e];
      });
      results[e] = registers[program.outputs[0]];
      for (int k = 0; k < slopes; ++k)
        partials[k * stage.count + e] = registers[program.outputs[1 + k]];
    }
  }

  SPFW_CALL void vary_callback(const double* values, const kernels::Change& change,
                               double* results) const {
    std::vector<double> x(values, values + change.n);
    for (int t = 0; t < kernels::kScanTrials; ++t) {
      x[change.coordinate] = change.trials[t];
      results[t] = objective_.callback(x, {});
    }
  }

  const StagedObjective& objective_;
  const std::vector<Kernel>& kernels_;
  bool single_;
  const Threads& threads_;
  mutable TileArrays arrays_;
  mutable std::vector<double> registers_;
};

}  // namespace spfw::detail
