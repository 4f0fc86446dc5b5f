// The descents of many small problems on a GPU. Their data cross the bus once, and their points
// once each way.
#include <fmt/core.h>

#include <algorithm>
#include <mutex>

#include "gpu/gpu.h"
#include "gpu/plugin.h"
#include "lanes/kernels/launch.h"
#include "model/program_text.h"

namespace spfw::detail {
namespace {

using kernels::lanes::Launch;
using namespace lanes;

// Consecutive terms of one program are a loop.
std::string source_of(const Terms& terms) {
  const int n = terms.n;
  const int totals = total_count(n);
  std::string loops;
  for (std::size_t first = 0, end = 0, place = 0; first < terms.terms.size(); first = end) {
    const auto& [program, slots] = terms.terms[first];
    while (end < terms.terms.size() && terms.terms[end].program == program) ++end;
    const auto input = [&, each = slots.size()](int k) {
      if (k < n + totals) return k < n ? fmt::format("x[{}]", k) : fmt::format("in[{}]", k - n);
      if (k < n + totals + 2) return std::string(k == n + totals ? "weights[t]" : "shifts[t]");
      return fmt::format("slot({} + (t - {}) * {})", place + k - (n + totals + 2), first, each);
    };
    const auto output = [&](int k) {
      return fmt::format("found[{}{}] =", k, k < totals ? "" : " + 2 * t");
    };
    loops += fmt::format("{}\nfor (int t = {}; t < {}; ++t) {}",
                         static_cast<int>(first) < terms.rows ? "SPFW_UNROLL" : "SPFW_ROLLED",
                         first, end, program_text(terms.programs[program], input, output));
    place += (end - first) * slots.size();
  }
  return fmt::format(R"(#include "lanes/kernels/threads.cuh"
using namespace spfw::kernels;
using namespace spfw::kernels::lanes;
struct Formula : ThreadFormula<{}, {}, {}> {{
SPFW_INLINE void evaluate(const Variables& x, const Rows& weights, const Rows& shifts, Totals& found) const {{
const Totals& in = found = {{{{launch.offset}}}};
{}}}
}};
extern "C" __global__ void __launch_bounds__(kBlockSize)
model_descents(const __grid_constant__ Launch launch) {{ run_descents<Formula>(launch); }}
)",
                     n, terms.rows, terms.are_squares, loops);
}

class GpuDescents final : public Descents {
 public:
  GpuDescents(int gpu, const Terms& terms) : gpu_(gpu), terms_(terms), source_(source_of(terms)) {}

  bool is_compiled() override {
    const std::lock_guard lock(mutex_);
    return gpu_.is_compiled(source_);
  }

  [[nodiscard]] Index problems_at_once(bool only_descends) const override {
    return std::max<Index>(1, descents_of_launch() / (only_descends ? 1 : lanes::kStartsOfRound));
  }

  [[nodiscard]] std::function<void(const Queue&)> load(const Problems& problems) override {
    const std::lock_guard lock(mutex_);
    const GpuContext& context = gpu_.context();
    return context.run([&]() -> std::function<void(const Queue&)> {
      const Kernel kernel = gpu_.load(source_).kernel("model_descents");
      const std::shared_ptr<DeviceMemory> memory(new DeviceMemory, [&context](DeviceMemory* own) {
        std::unique_ptr<DeviceMemory> owner(own);
        context.free(owner);
      });
      const Launch launch = place(problems, *memory);
      return [this, &context, kernel, memory, launch](const Queue& queue) {
        context.run([&] { run(kernel, launch, queue); });
      };
    });
  }

 private:
  // A few for each thread, so that those whose descents are short find others; but a launch must
  // not last so long that a watchdog ends it.
  [[nodiscard]] Index descents_of_launch() const {
    constexpr Index kMostTerms = 1 << 24;
    return std::clamp<Index>(kMostTerms / (std::ssize(terms_.terms) + 1), 1,
                             4 * static_cast<Index>(gpu_.threads_to_fill()));
  }

  Launch place(const Problems& problems, DeviceMemory& memory) const {
    const auto copy_of = [&](const Table& table, Index width) {
      const Index size = (problems.count - 1) * table.stride + width;
      return Table{memory.copy_of(std::span(table.first, size)), table.stride};
    };
    std::vector<int> slots;
    for (const Terms::Term& term : terms_.terms)
      slots.insert(slots.end(), term.slots.begin(), term.slots.end());
    return {.problems = {problems.count, copy_of(problems.data, terms_.data_size),
                         copy_of(problems.lower, terms_.n), copy_of(problems.upper, terms_.n)},
            .slots = memory.copy_of<int>(slots),
            .constants = memory.copy_of(std::span(terms_.constants)),
            .offset = terms_.offset,
            .data_size = static_cast<int>(terms_.data_size)};
  }

  void run(Kernel kernel, Launch launch, const Queue& queue) const {
    const Index n = terms_.n;
    const Index triangle = queue.hessians != nullptr ? kernels::triangle(terms_.n) : 0;
    for (Index first = 0; first < queue.count; first += descents_of_launch()) {
      const Index count = std::min<Index>(descents_of_launch(), queue.count - first);
      DeviceMemory memory;
      launch.taken = memory.copy_of<kernels::Word>(std::array{0U});
      launch.queue = {count, memory.copy_of<Descent>({queue.descents + first, std::size_t(count)}),
                      memory.copy_of<double>({queue.points + first * n, std::size_t(count * n)}),
                      memory.allocate<double>(count * triangle)};
      // With some hundreds of registers each, about a quarter of the usual threads are resident.
      launch_threads(kernel, std::min<std::size_t>(count, gpu_.threads_to_fill() / 4), launch);
      DeviceMemory::download(queue.descents + first, launch.queue.descents, count);
      DeviceMemory::download(queue.points + first * n, launch.queue.points, count * n);
      if (triangle > 0) {
        DeviceMemory::download(queue.hessians + first * triangle, launch.queue.hessians,
                               count * triangle);
      }
    }
  }

  std::mutex mutex_;
  Gpu gpu_;
  const Terms& terms_;
  std::string source_;
};

}  // namespace

extern "C" __attribute__((visibility("default"))) Descents* spfw_new_gpu_descents(
    int gpu, const Terms& terms) {
  return new GpuDescents(gpu, terms);
}

}  // namespace spfw::detail
