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
  Sums(SumsLaunch launch, std::vector<int> starts, const Module& module, DeviceMemory& memory,
       int slots)
      : slots_(slots) {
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
      const Index count = std::ssize(pieces);
      double* partial = memory.allocate<double>(slots * count);
      first_pieces.push_back(static_cast<int>(pieces.size()));
      pieces.push_back(starts.back());
      add({launch.from, launch.from_stride, nullptr, launch.sources, partial, count}, pieces);
      launch.from = partial;
      launch.from_stride = count;
      launch.sources = nullptr;
      starts = std::move(first_pieces);
    }
    if (starts.size() > 1) add(launch, starts);
  }

  void enqueue() const {
    for (const auto& [launch, kernel, threads] : levels_)
      launch_threads(kernel, threads, launch, slots_);
  }

 private:
  struct Level {
    SumsLaunch launch;
    Kernel kernel;
    std::size_t threads;
  };
  std::vector<Level> levels_;
  int slots_ = 1;
};

class GpuFunction final : public DeviceFunction {
 public:
  GpuFunction(const Function& function, const Module& module, Cohort& cohort)
      : function_(function),
        module_(module),
        cohort_(cohort),
        slots_(cohort.width),
        stride_((function.value_count + 15) / 16 * 16),
        totals_(slots_ * function.terms.size()),
        values_(memory_.allocate<double>(slots_ * stride_)),
        adjoints_(memory_.allocate<double>(slots_ * stride_)),
        device_totals_(memory_.allocate<double>(totals_.size())) {
    DeviceMemory::clear(values_, slots_ * stride_);
    const std::vector<const Stage*> stages = stages_of(function);
    place_data(stages);
    for (const Stage* stage : stages)
      element_stride_ = std::max(element_stride_, stage->count * (1 + std::ssize(stage->varying)));
    elements_ = memory_.allocate<double>(slots_ * element_stride_);
    for (const Stage* stage : stages) stages_.push_back(place(*stage));
    if (stages.size() < function.steps.size() + function.terms.size()) cublas_.emplace();
  }

  std::unique_ptr<Evaluator> evaluator_in(int slot) override {
    return std::make_unique<Slot>(*this, slot);
  }

  [[nodiscard]] Places places() const override {
    return {values_, adjoints_, stride_, device_totals_, static_cast<int>(function_.terms.size())};
  }

  void enqueue_gradients() override {
    enqueue_steps();
    DeviceMemory::clear(adjoints_, slots_ * stride_);
    enqueue_adjoints();
  }

 private:
  class Slot final : public Evaluator {
   public:
    Slot(GpuFunction& all, int slot)
        : all_(all),
          values_(all.values_ + slot * all.stride_),
          adjoints_(all.adjoints_ + slot * all.stride_),
          totals_(std::span(all.totals_)
                      .subspan(slot * all.function_.terms.size(), all.function_.terms.size())),
          outputs_(all.function_.output_count) {}

    std::span<const double> move_to(std::span<const double> x) override {
      const auto take_out = [&](int /*place*/) {
        DeviceMemory::download(outputs_.data(), values_ + all_.function_.first_output,
                               outputs_.size());
      };
      all_.cohort_.run({&all_,
                        {kSteps},
                        [&](int /*place*/) { DeviceMemory::upload(values_, x); },
                        [&] { all_.enqueue_steps(); },
                        take_out});
      return outputs_;
    }

    double objective() override {
      const auto work = [&] {
        for (const PlacedStage& term : std::span(all_.stages_).last(totals_.size()))
          all_.forward(term);
      };
      return total_after(kTerms, [](int /*place*/) {}, work, {});
    }

    double objective(std::span<double> gradient, std::span<const double> weights) override {
      const auto hand_in = [&](int place) {
        if (place == 0) DeviceMemory::clear(all_.adjoints_, all_.slots_ * all_.stride_);
        DeviceMemory::upload(adjoints_ + all_.function_.first_output, weights);
      };
      return total_after(
          kAdjoints, hand_in, [&] { all_.enqueue_adjoints(); }, gradient);
    }

    void curvatures(std::span<double> /*derivatives*/) override {
      throw std::logic_error("second derivatives are asked of a GPU");
    }

   private:
    enum Pass : std::uint8_t { kSteps, kTerms, kAdjoints };

    double total_after(Pass pass, std::function<void(int)> hand_in, std::function<void()> work,
                       std::span<double> gradient) {
      double total = 0;
      const auto take_out = [&](int place) {
        if (place == 0)
          DeviceMemory::download(all_.totals_.data(), all_.device_totals_, all_.totals_.size());
        DeviceMemory::download(gradient.data(), adjoints_, gradient.size());
        total = std::accumulate(totals_.begin(), totals_.end(), 0.0);
      };
      all_.cohort_.run({&all_, {pass}, std::move(hand_in), std::move(work), take_out});
      return total;
    }

    GpuFunction& all_;
    double *values_, *adjoints_;
    std::span<const double> totals_;
    std::vector<double> outputs_;
  };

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
    for (std::size_t t = 0; t < function_.terms.size(); ++t) backward(*stage++);
    for (auto step = function_.steps.rbegin(); step != function_.steps.rend(); ++step) {
      const auto* p = std::get_if<Product>(&*step);
      if (p == nullptr) backward(*stage++);
      if (p == nullptr || !p->has_adjoints) continue;
      if (p->a.data == nullptr) multiply(adjoint_of_a(*p), adjoints_, values_, adjoints_, true);
      if (p->b.data == nullptr) multiply(adjoint_of_b(*p), values_, adjoints_, adjoints_, true);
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
      const int*& offsets =
          offsets_[input.runs ? static_cast<const void*>(input.runs.get()) : input.offsets.get()];
      if (!input.at.is_strided() && offsets == nullptr) {
        const Indices list = input.at.shifted(-input.at[0]).expanded();
        offsets = memory_.copy_of<int>(std::vector<int>(list.begin(), list.end()));
      }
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
             adjoints_, elements_, stride_, element_stride_},
            stage.segments || stage.output < 0
                ? Sums({.from = elements_,
                        .from_stride = element_stride_,
                        .to = sums,
                        .to_stride = stage.output >= 0 ? stride_ : std::ssize(function_.terms)},
                       {starts.begin(), starts.end()}, module_, memory_, slots_)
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
             .from_stride = element_stride_,
             .sources = memory_.copy_of<int>(sources),
             .to = adjoints_,
             .to_stride = stride_,
             .targets = memory_.copy_of<int>(targets),
             .adds = true},
            std::move(starts),
            module_,
            memory_,
            slots_};
  }

  void forward(const PlacedStage& placed) const {
    launch_threads(placed.value, placed.stage.count, placed.launch, slots_);
    placed.of_values.enqueue();
  }

  void backward(const PlacedStage& placed) const {
    const bool is_term = placed.stage.output < 0;
    if (!is_term && placed.stage.varying.empty()) return;
    launch_threads(placed.slopes, placed.stage.count, placed.launch, slots_);
    if (is_term) placed.of_values.enqueue();
    placed.of_slopes.enqueue();
  }

  void multiply(const Product& p, const double* of_a, const double* of_b, double* of_c, bool adds) {
    if (std::optional<Product> wide = as_matrix_times_vector(p)) {
      wide->n = slots_;
      wide->b.column = wide->c.column = stride_;
      const double* of_vectors = p.a.data != nullptr ? of_b : of_a;
      return cublas_->multiply(wide->at(0, data_.at(wide->a.data), of_vectors, of_c, adds), {1});
    }
    const Index a_stride = p.a.data != nullptr ? 0 : stride_;
    const Index b_stride = p.b.data != nullptr ? 0 : stride_;
    const double* a = p.a.data != nullptr ? data_.at(p.a.data) : of_a;
    const double* b = p.b.data != nullptr ? data_.at(p.b.data) : of_b;
    // One call takes either the slots or the product's own batch, whichever are more.
    for (Index k = 0; k < std::min<Index>(p.batch, slots_); ++k) {
      if (p.batch <= slots_) {
        cublas_->multiply(p.at(k, a, b, of_c, adds), {slots_, a_stride, b_stride, stride_});
      } else {
        cublas_->multiply(p.at(0, a + k * a_stride, b + k * b_stride, of_c + k * stride_, adds),
                          {p.batch, p.a.batch, p.b.batch, p.c.batch});
      }
    }
  }

  const Function& function_;
  const Module& module_;
  Cohort& cohort_;
  int slots_;
  Index stride_, element_stride_ = 0;
  std::vector<double> totals_;
  DeviceMemory memory_;
  double *values_, *adjoints_, *device_totals_, *elements_ = nullptr;
  std::map<const double*, const double*> data_;
  std::map<const void*, const int*> offsets_;
  std::vector<PlacedStage> stages_;
  std::optional<Cublas> cublas_;
};

}  // namespace

std::unique_ptr<DeviceFunction> make_gpu_function(const Function& function, const Module& module,
                                                  Cohort& cohort) {
  return std::make_unique<GpuFunction>(function, module, cohort);
}

}  // namespace spfw::detail
