#include "gpu/evaluator.h"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "compile/cuda_source.h"
#include "compile/kernels/launch.h"
#include "compile/products.h"
#include "gpu/cublas.h"

namespace spfw::detail {
namespace {

using kernels::SumsLaunch;

// The launches that add up some lists of elements. Long lists are first added up in pieces.
class Sums {
 public:
  Sums() = default;
  Sums(SumsLaunch launch, std::vector<int> starts, const Module& module, DeviceMemory& memory) {
    constexpr int kLongestPiece = 1024;
    std::vector<int> pieces;
    std::vector<int> first_pieces;
    for (std::size_t r = 0; r + 1 < starts.size(); ++r) {
      first_pieces.push_back(static_cast<int>(pieces.size()));
      pieces.push_back(starts[r]);
      while (starts[r + 1] - pieces.back() > kLongestPiece)
        pieces.push_back(pieces.back() + kLongestPiece);
    }
    const auto add = [&](SumsLaunch level, const std::vector<int>& own) {
      constexpr int kLeastForWarp = 12;
      level.starts = memory.copy_of<int>(own);
      level.count = static_cast<int>(own.size() - 1);
      const bool by_warps = own.back() >= Index{kLeastForWarp} * level.count;
      levels_.push_back({level, module.kernel(by_warps ? "add_by_warps" : "add_by_threads"),
                         std::size_t{1} * level.count * (by_warps ? kernels::kWarpSize : 1)});
    };
    if (pieces.size() > first_pieces.size()) {
      double* partial = memory.allocate<double>(pieces.size());
      first_pieces.push_back(static_cast<int>(pieces.size()));
      pieces.push_back(starts.back());
      add({.from = launch.from, .sources = launch.sources, .to = partial}, pieces);
      launch.from = partial;
      launch.sources = nullptr;
      starts = std::move(first_pieces);
    }
    if (starts.size() > 1) add(launch, starts);
  }

  void enqueue() const {
    for (const auto& [launch, kernel, threads] : levels_) launch_threads(kernel, threads, launch);
  }

 private:
  struct Level {
    SumsLaunch launch;
    Kernel kernel;
    std::size_t threads;
  };
  std::vector<Level> levels_;
};

class GpuEvaluator final : public DeviceEvaluator {
 public:
  GpuEvaluator(const Function& function, const Module& module)
      : function_(function),
        module_(module),
        outputs_(function.output_count),
        totals_(function.terms.size()),
        values_(memory_.allocate<double>(function.value_count)),
        adjoints_(memory_.allocate<double>(function.value_count)),
        device_totals_(memory_.allocate<double>(totals_.size())) {
    const std::vector<const Stage*> stages = stages_of(function);
    place_data(stages);
    Index most = 0;
    for (const Stage* stage : stages)
      most = std::max(most, stage->count * (1 + std::ssize(stage->varying)));
    elements_ = memory_.allocate<double>(most);
    for (const Stage* stage : stages) stages_.push_back(place(*stage));
    if (stages.size() < function.steps.size() + function.terms.size()) cublas_.emplace();
  }

  std::span<const double> move_to(std::span<const double> x) override {
    DeviceMemory::upload(values_, x);
    enqueue_steps();
    if (!outputs_.empty())
      DeviceMemory::download(outputs_.data(), values_ + function_.first_output, outputs_.size());
    return outputs_;
  }

  double objective() override {
    for (const PlacedStage& term : std::span(stages_).last(totals_.size())) forward(term);
    return total();
  }

  double objective(std::span<double> gradient, std::span<const double> weights) override {
    DeviceMemory::clear(adjoints_, function_.value_count);
    DeviceMemory::upload(adjoints_ + function_.first_output, weights);
    enqueue_adjoints();
    DeviceMemory::download(gradient.data(), adjoints_, gradient.size());
    return total();
  }

  [[nodiscard]] Places places() const override {
    return {values_, adjoints_, device_totals_, static_cast<int>(totals_.size())};
  }

  void enqueue_gradient() override {
    enqueue_steps();
    DeviceMemory::clear(adjoints_, function_.value_count);
    enqueue_adjoints();
  }

  void curvatures(std::span<double> /*derivatives*/) override {
    throw std::logic_error("second derivatives are asked of a GPU");
  }

 private:
  struct PlacedStage {
    const Stage& stage;
    Kernel value, slopes;
    kernels::StageLaunch launch;
    Sums of_values, of_slopes;
  };

  void enqueue_steps() {
    for (auto stage = stages_.begin(); const Function::Step& step : function_.steps) {
      if (const auto* product = std::get_if<Product>(&step)) {
        multiply(*product, values_, values_, values_, false);
      } else {
        forward(*stage++);
      }
    }
  }

  void enqueue_adjoints() {
    auto stage = stages_.rbegin();
    for (std::size_t t = 0; t < totals_.size(); ++t) backward(*stage++);
    for (auto step = function_.steps.rbegin(); step != function_.steps.rend(); ++step) {
      const auto* p = std::get_if<Product>(&*step);
      if (p == nullptr) backward(*stage++);
      if (p != nullptr && p->a.data == nullptr)
        multiply(adjoint_of_a(*p), adjoints_, values_, adjoints_, true);
      if (p != nullptr && p->b.data == nullptr)
        multiply(adjoint_of_b(*p), values_, adjoints_, adjoints_, true);
    }
  }

  // Each array goes to the device once, as far as it is read.
  void place_data(const std::vector<const Stage*>& stages) {
    std::map<const double*, Index> sizes;
    const auto note = [&](const double* data, Index last) {
      if (data != nullptr) sizes[data] = std::max(sizes[data], last + 1);
    };
    for (const Stage* stage : stages) {
      for (const StageInput& input : stage->inputs) note(input.data, input.at.limits().second);
    }
    for (const Function::Step& step : function_.steps) {
      const auto* p = std::get_if<Product>(&step);
      if (p == nullptr) continue;
      for (const auto& [of, rows, columns] : {std::tuple(p->a, p->m, p->k), {p->b, p->k, p->n}}) {
        note(of.data, of.first + std::max<Index>(0, (p->batch - 1) * of.batch) +
                          (rows - 1) * of.row + (columns - 1) * of.column);
      }
    }
    for (const auto& [data, size] : sizes) data_[data] = memory_.copy_of(std::span(data, size));
  }

  PlacedStage place(const Stage& stage) {
    const std::size_t number = stages_.size();
    std::vector<kernels::Operand> operands;
    for (const StageInput& input : stage.inputs) {
      const double* first = input.data != nullptr ? data_.at(input.data) : values_;
      const int*& offsets = offsets_[input.offsets.get()];
      if (!input.at.is_strided() && offsets == nullptr)
        offsets = memory_.copy_of<int>(*input.offsets);
      operands.push_back({first + (input.at.is_strided() ? 0 : input.at[0]), offsets});
    }
    const Indices starts = stage.segments ? stage.segments->expanded() : Indices{0, stage.count};
    std::vector<int> segment_of;
    for (int s = 0; stage.segments && !stage.segments->stride() && s + 1 < std::ssize(starts); ++s)
      segment_of.resize(starts[s + 1], s);
    double* sums = stage.output >= 0 ? values_ + stage.output
                                     : device_totals_ + (&stage - function_.terms.data());
    return {stage,
            module_.kernel(fmt::format("value_{}", number)),
            module_.kernel(fmt::format("slopes_{}", number)),
            {memory_.copy_of<kernels::Operand>(operands), memory_.copy_of<int>(segment_of), values_,
             adjoints_, elements_},
            stage.segments || stage.output < 0
                ? Sums({.from = elements_, .to = sums}, {starts.begin(), starts.end()}, module_,
                       memory_)
                : Sums(),
            sums_of_slopes(stage)};
  }

  // For each value that the stage reads, the list of its slopes, by a counting sort.
  Sums sums_of_slopes(const Stage& stage) {
    const auto for_each_slope = [&](auto use) {
      for (Index k = 0; k < std::ssize(stage.varying); ++k) {
        if (adds_in_place(stage, k)) continue;
        Index place = (k + (stage.output < 0 ? 1 : 0)) * stage.count;
        for (const Index value : stage.inputs[stage.varying[k]].at.expanded())
          use(value, static_cast<int>(place++));
      }
    };
    std::vector<int> next(function_.value_count);
    for_each_slope([&](Index value, int /*place*/) { ++next[value]; });
    std::vector<int> targets;
    std::vector<int> starts{0};
    for (int value = 0; value < std::ssize(next); ++value) {
      if (next[value] == 0) continue;
      targets.push_back(value);
      starts.push_back(starts.back() + std::exchange(next[value], starts.back()));
    }
    std::vector<int> sources(starts.back());
    for_each_slope([&](Index value, int place) { sources[next[value]++] = place; });
    return {{.from = elements_,
             .sources = memory_.copy_of<int>(sources),
             .to = adjoints_,
             .targets = memory_.copy_of<int>(targets),
             .adds = true},
            std::move(starts),
            module_,
            memory_};
  }

  static void forward(const PlacedStage& placed) {
    launch_threads(placed.value, placed.stage.count, placed.launch);
    placed.of_values.enqueue();
  }

  static void backward(const PlacedStage& placed) {
    const bool is_term = placed.stage.output < 0;
    if (!is_term && placed.stage.varying.empty()) return;
    launch_threads(placed.slopes, placed.stage.count, placed.launch);
    if (is_term) placed.of_values.enqueue();
    placed.of_slopes.enqueue();
  }

  void multiply(const Product& p, const double* of_a, const double* of_b, double* of_c, bool adds) {
    const auto first = [&](const MatrixAccess& matrix, const double* values) {
      return (matrix.data != nullptr ? data_.at(matrix.data) : values) + matrix.first;
    };
    cublas_->multiply({p.m,
                       p.n,
                       p.k,
                       {first(p.a, of_a), p.a.row, p.a.column},
                       {first(p.b, of_b), p.b.row, p.b.column},
                       {of_c + p.c.first, p.c.row, p.c.column},
                       adds},
                      {p.batch, p.a.batch, p.b.batch, p.c.batch});
  }

  double total() {
    if (!totals_.empty()) DeviceMemory::download(totals_.data(), device_totals_, totals_.size());
    return std::accumulate(totals_.begin(), totals_.end(), 0.0);
  }

  const Function& function_;
  const Module& module_;
  std::vector<double> outputs_, totals_;
  DeviceMemory memory_;
  double *values_, *adjoints_, *device_totals_, *elements_ = nullptr;
  std::map<const double*, const double*> data_;
  std::map<const void*, const int*> offsets_;
  std::vector<PlacedStage> stages_;
  std::optional<Cublas> cublas_;
};

}  // namespace

std::unique_ptr<DeviceEvaluator> make_gpu_evaluator(const Function& function,
                                                    const Module& module) {
  return std::make_unique<GpuEvaluator>(function, module);
}

}  // namespace spfw::detail
