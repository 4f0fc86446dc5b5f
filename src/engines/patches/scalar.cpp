// One trial, or one term, after another.
#include "engines/list.h"
#include "engines/patches/host_machine.h"

namespace spfw::detail {
namespace {

struct OneLane {
  int place;

  [[nodiscard]] double number() const { return place; }
  [[nodiscard]] double load(const double* numbers) const { return numbers[place]; }
  [[nodiscard]] double gather(const double* x, const int* sources) const {
    return x[sources[place]];
  }
  void store(double value, double* numbers) const { numbers[place] = value; }
};

struct ScalarTrials : kernels::Solo {
  using V = double;
  using Fast = V;
  using Real = double;
  using Kernel = ScalarKernel;
  static constexpr int kWidth = 1;

  static OneLane chunk(int first, int /*count*/) { return {first}; }

  template <class Body>
  static void each(int count, Body body) {
    for (int trial = 0; trial < count; ++trial) body(OneLane{trial});
  }
};

}  // namespace

std::unique_ptr<Runner> patches::make_scalar_runner(const Task& task, const Threads& threads) {
  return make_host_patch_runner<ScalarTrials>(as_patches(task), threads, spfw_scalar_evaluator);
}

}  // namespace spfw::detail
