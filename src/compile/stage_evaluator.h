// The forward and the reverse sweep over a compiled function, for scalar or SIMD kernels.
#pragma once

#include <numeric>

#include "compile/batched_products.h"
#include "compile/evaluator.h"
#include "compile/kernel.h"
#include "compile/products.h"
#include "compile/tiles.h"
#include "kernels/vectors.h"
#include "system/loops.h"
#include "system/memory.h"

namespace spfw::detail {

template <class Kernel>
class StageEvaluator final : public Evaluator {
 public:
  StageEvaluator(const Function& function, const Threads& threads, Multiply multiply)
      : function_(function), threads_(threads), loops_(threads), multiply_(multiply) {
    require_memory(16 * static_cast<double>(function.value_count), "evaluating the objective");
    values_.resize(function.value_count);
    for (const Function::Step& step : function.steps) {
      const Stage* stage = std::get_if<Stage>(&step);
      steps_.push_back(stage != nullptr ? std::optional<Runnable>(*stage) : std::nullopt);
    }
    for (const Stage& stage : function.terms) terms_.emplace_back(stage);
  }

  std::span<const double> move_to(std::span<const double> x) override {
    kernels::copy(loops_, static_cast<int>(x.size()), x.data(), values_.data());
    for (std::size_t s = 0; s < steps_.size(); ++s) {
      const Function::Step& step = function_.steps[s];
      if (const auto* matrix = std::get_if<MatrixStep>(&step)) {
        compute(matrix->function, argument_of(*matrix), &values_[matrix->output]);
      } else if (const auto* p = std::get_if<Product>(&step)) {
        run(*p, values_, values_, values_, false);
      } else {
        forward(*steps_[s]);
      }
    }
    return std::span(values_).subspan(function_.first_output, function_.output_count);
  }

  double objective() override {
    double total = 0;
    for (Runnable& term : terms_) total += forward(term);
    return total;
  }

  double objective(std::span<double> gradient, std::span<const double> weights) override {
    adjoints_.resize(values_.size());
    loops_.each(static_cast<int>(values_.size()), [to = adjoints_.data()](int v) { to[v] = 0; });
    std::ranges::copy(weights, adjoints_.begin() + function_.first_output);
    double total = 0;
    for (Runnable& term : terms_) total += backward(term);
    for (Index s = std::ssize(steps_) - 1; s >= 0; --s) {
      const Function::Step& step = function_.steps[s];
      if (const auto* matrix = std::get_if<MatrixStep>(&step)) {
        pull_back(matrix->function, argument_of(*matrix), &values_[matrix->output],
                  &adjoints_[matrix->output], &adjoints_[matrix->input]);
      } else if (const auto* p = std::get_if<Product>(&step)) {
        if (!p->has_adjoints) continue;
        if (p->a.data == nullptr) run(adjoint_of_a(*p), adjoints_, values_, adjoints_, true);
        if (p->b.data == nullptr) run(adjoint_of_b(*p), values_, adjoints_, adjoints_, true);
      } else {
        backward(*steps_[s]);
      }
    }
    kernels::copy(loops_, static_cast<int>(gradient.size()), adjoints_.data(), gradient.data());
    return total;
  }

  void curvatures(std::span<double> derivatives) override {
    double* next = derivatives.data();
    const auto write = [&](Runnable& runnable) {
      const Stage& stage = runnable.stage;
      const Index outputs = std::ssize(stage.curvatures.outputs);
      for_each_tile(runnable, Pass::kCurvatures,
                    [&](Index, const Tile& tile, double* const* results, Index&) {
                      for (Index k = 0; k < outputs; ++k)
                        std::copy_n(results[k], tile.count, next + k * stage.count + tile.first);
                    });
      next += outputs * stage.count;
    };
    for (std::optional<Runnable>& step : steps_) write(*step);
    for (Runnable& term : terms_) write(term);
  }

 private:
  using Vector = std::vector<double>;
  enum Pass { kValue, kSlopes, kCurvatures };

  // Kernels are made when they are first needed.
  struct Runnable {
    explicit Runnable(const Stage& stage) : stage(stage), totals(stage.parts.size()) {}

    const Stage& stage;
    std::array<std::optional<Kernel>, 3> kernels;
    std::array<double, 3> elements_run{};
    Vector totals;  // Of each part.
  };

  [[nodiscard]] std::span<const double> argument_of(const MatrixStep& step) const {
    return std::span(values_).subspan(step.input, step.size);
  }

  // The factors that are not data are among the values or the adjoints.
  void run(const Product& p, const Vector& of_a, const Vector& of_b, Vector& of_c, bool adds) {
    if (const auto own = batched != nullptr ? BatchedProducts::taken(p) : std::nullopt) {
      const Vector& of_vector = p.a.data != nullptr ? of_b : of_a;
      return batched->run(own->at(0, own->a.data, of_vector.data(), of_c.data(), adds), multiply_);
    }
    for (Index batch = 0; batch < p.batch; ++batch) {
      multiply_in_blocks(p.at(batch, p.a.data != nullptr ? p.a.data : of_a.data(),
                              p.b.data != nullptr ? p.b.data : of_b.data(), of_c.data(), adds),
                         multiply_, threads_);
    }
  }

  // A kernel becomes native code once its tape has taken about as long as making that will.
  const Kernel& kernel_for(Runnable& runnable, Pass pass, const Program& program) {
    constexpr double kHotElements = 30'000;
    const double before = runnable.elements_run[pass];
    const bool is_hot =
        (runnable.elements_run[pass] += static_cast<double>(runnable.stage.count)) > kHotElements;
    if (before == 0 || (is_hot && before <= kHotElements))
      runnable.kernels[pass].emplace(program, is_hot);
    return *runnable.kernels[pass];
  }

  const double* adjoints_of(const Stage& stage, const Tile& tile, Index segment, double* to) const {
    const double* adjoints = adjoints_.data() + stage.output;
    if (!stage.segments) return tile.contiguous(adjoints, to);
    tile.for_each_segment(*stage.segments, segment, [&](Index s, int first, int count) {
      std::fill_n(to + first, count, adjoints[s]);
    });
    return tile.pad(to);
  }

  // Calls use(part, tile, the program's outputs, the segment that the tile begins in).
  template <class Use>
  void for_each_tile(Runnable& runnable, Pass pass, Use use) {
    constexpr Index kFewElements = 4;
    const Stage& stage = runnable.stage;
    const Program& program =
        pass == kValue ? stage.value : (pass == kSlopes ? stage.slopes : stage.curvatures);
    const bool is_scalar = stage.count < kFewElements;
    const Kernel* kernel = is_scalar ? nullptr : &kernel_for(runnable, pass, program);
    const int width = is_scalar ? 1 : Kernel::kWidth;
    const int inputs = static_cast<int>(stage.inputs.size());
    const int arrays = inputs + 2 + static_cast<int>(program.outputs.size());
    const int length = is_scalar ? static_cast<int>(kFewElements) : Tile::length_for(arrays);
    const auto run_part = [&](Index p) {
      thread_local TileArrays held;
      held.make(arrays, length);
      double* const* own = held.own.data();
      const double** sources = held.read.data();
      const StagePart& part = stage.parts[p];
      Index segment = part.first_segment;
      for (Index first = part.first; first < part.end; first += length) {
        const int count = static_cast<int>(std::min<Index>(length, part.end - first));
        const Tile tile(first, count, width);
        for (int k = 0; k < inputs; ++k)
          sources[k] = tile.gather(stage.inputs[k], values_.data(), own[k]);
        if (pass != kValue && stage.output >= 0) {
          while (stage.segments && (*stage.segments)[segment + 1] <= first) ++segment;
          sources[inputs] = adjoints_of(stage, tile, segment, own[inputs]);
          if (!stage.segments)
            sources[inputs + 1] = tile.contiguous(&values_[stage.output], own[inputs + 1]);
        }
        double* const* results = own + inputs + 2;
        is_scalar ? ScalarKernel(program).run(sources, results, count)
                  : kernel->run(sources, results, tile.padded);
        use(p, tile, results, segment);
      }
    };
    for_each_part(stage, run_part);
  }

  template <class Body>
  void for_each_part(const Stage& stage, Body body) const {
    stage.parts.size() == 1 ? body(0) : threads_.for_each(std::ssize(stage.parts), body);
  }

  // Calls use(part, segment, its coefficients, their offsets, their number).
  template <class Use>
  void for_each_sparse_row(const Stage& stage, Use use) const {
    const StageInput& matrix = stage.inputs[1 - stage.varying[0]];
    const double* coefficients = matrix.data + matrix.at[0];
    const int* offsets = stage.inputs[stage.varying[0]].offsets->data();
    for_each_part(stage, [&](Index p) {
      const StagePart& part = stage.parts[p];
      for (Index s = part.first_segment, first = part.first; first < part.end; ++s) {
        const Index end = (*stage.segments)[s + 1];
        use(p, s, coefficients + first, offsets + first, static_cast<int>(end - first));
        first = end;
      }
    });
  }

  // Returns the sum of its elements, if it has only one sum.
  double forward(Runnable& runnable) {
    const Stage& stage = runnable.stage;
    double* outputs = values_.data() + std::max<Index>(stage.output, 0);
    const Index segments = stage.segments ? stage.segments->size() - 1 : (stage.output < 0 ? 1 : 0);
    if (stage.is_sparse_product) {
      const double* vector = &values_[stage.inputs[stage.varying[0]].at[0]];
      for_each_sparse_row(stage,
                          [&](Index, Index s, const double* row, const int* offsets, int size) {
                            double total = 0;
                            for (int e = 0; e < size; ++e) total += row[e] * vector[offsets[e]];
                            outputs[s] = total;
                          });
      return 0;
    }
    std::ranges::fill(runnable.totals, 0.0);
    if (segments > 1) std::fill_n(outputs, segments, 0.0);
    for_each_tile(
        runnable, kValue, [&](Index p, const Tile& tile, double* const* results, Index& segment) {
          const double* elements = results[0];
          if (segments == 0) std::copy_n(elements, tile.count, outputs + tile.first);
          if (segments == 1) runnable.totals[p] += tile.sum(elements);
          if (segments <= 1) return;
          tile.for_each_segment(*stage.segments, segment, [&](Index s, int first, int count) {
            outputs[s] += Tile(first, count, 1).sum(elements + first);
          });
        });
    const double total = std::accumulate(runnable.totals.begin(), runnable.totals.end(), 0.0);
    if (segments == 1 && stage.output >= 0) *outputs = total;
    return total;
  }

  // Where a part adds to the adjoints of one of its varying inputs, and the first position there.
  std::pair<double*, Index> totals_for(const Stage& stage, Index part, std::size_t k) {
    const Window& window = stage.parts[part].windows[stage.window_of[k]];
    return window.copy < 0 ? std::pair(adjoints_.data(), Index{0})
                           : std::pair(&copies_[window.copy], window.first);
  }

  // Returns the sum of its elements, if they are terms.
  double backward(Runnable& runnable) {
    const Stage& stage = runnable.stage;
    const bool is_term = stage.output < 0;
    if (!is_term && stage.varying.empty()) return 0;
    copies_.resize(std::max<std::size_t>(copies_.size(), stage.copies));
    std::ranges::fill(runnable.totals, 0.0);
    if (stage.is_sparse_product) {
      const Index first = stage.inputs[stage.varying[0]].at[0];
      for_each_sparse_row(stage,
                          [&](Index p, Index s, const double* row, const int* offsets, int size) {
                            const auto [totals, shift] = totals_for(stage, p, 0);
                            const double adjoint = adjoints_[stage.output + s];
                            for (int e = 0; e < size; ++e)
                              totals[first - shift + offsets[e]] += adjoint * row[e];
                          });
    } else {
      for_each_tile(runnable, kSlopes,
                    [&](Index p, const Tile& tile, double* const* results, Index&) {
                      if (is_term) runnable.totals[p] += tile.sum(*results++);
                      for (std::size_t k = 0; k < stage.varying.size(); ++k) {
                        const auto [totals, shift] = totals_for(stage, p, k);
                        tile.scatter(stage.inputs[stage.varying[k]], results[k], totals, shift);
                      }
                    });
    }
    add_copies(stage);
    return std::accumulate(runnable.totals.begin(), runnable.totals.end(), 0.0);
  }

  // In the parts' order. The copies are left at 0 for the next stage.
  void add_copies(const Stage& stage) {
    for (std::size_t p = 1; p < stage.parts.size() && stage.copies > 0; ++p) {
      for (const Window& window : stage.parts[p].windows) {
        if (window.copy < 0) continue;
        loops_.each(static_cast<int>(window.end - window.first),
                    [to = &adjoints_[window.first], from = &copies_[window.copy]](int v) {
                      to[v] += std::exchange(from[v], 0);
                    });
      }
    }
  }

  const Function& function_;
  const Threads& threads_;
  Loops loops_;
  Multiply multiply_;
  Vector values_, adjoints_, copies_;
  std::vector<std::optional<Runnable>> steps_;  // None for those that are not stages.
  std::vector<Runnable> terms_;
};

}  // namespace spfw::detail
