#include "cpu/host_backend.h"

#include <fmt/core.h>
#include <hwy/targets.h>
#include <omp.h>

#include <algorithm>
#include <array>

#include "cpu/host_batch.h"
#include "cpu/simd/entry.h"

namespace spfw::detail {
namespace {

struct InstructionSet {
  std::string_view name;
  std::int64_t highway_target;
  SimdEntry* entry;
};

#if defined(SPFW_ONLY_AVX2)
constexpr std::array<InstructionSet, 1> kInstructionSets = {{{"AVX2", HWY_AVX2, spfw_simd_avx2}}};
#elif defined(__x86_64__)
constexpr std::array<InstructionSet, 2> kInstructionSets = {
    {{"AVX-512", HWY_AVX3, spfw_simd_avx512},
     {"AVX2", HWY_AVX2, spfw_simd_avx2}}};
#else
constexpr std::array<InstructionSet, 1> kInstructionSets = {{{"NEON", HWY_NEON, spfw_simd_neon}}};
#endif

class HostBackend final : public Backend {
 public:
  // Without an instruction set it runs the scalar engine.
  HostBackend(Device device, const InstructionSet* simd, int threads)
      : device_(device), simd_(simd), threads_(threads) {}

  [[nodiscard]] Device device() const override { return device_; }

  [[nodiscard]] std::string hardware() const override {
    return fmt::format("{}, {} thread{}", simd_ != nullptr ? simd_->name : "scalar", threads_,
                       threads_ == 1 ? "" : "s");
  }

  std::unique_ptr<Batch> make_batch(const Task& task, Index chains) override {
    auto engine = simd_ != nullptr ? std::unique_ptr<Engine>(simd_->entry(task, threads_))
                                   : make_scalar_engine(task, threads_);
    return make_host_batch(task, std::move(engine), chains, threads_);
  }

 private:
  Device device_;
  const InstructionSet* simd_;
  int threads_;
};

bool is_usable(const InstructionSet& set) {
  return (hwy::SupportedTargets() & set.highway_target) != 0;
}

}  // namespace

std::vector<std::string_view> usable_instruction_sets() {
  std::vector<std::string_view> names;
  for (const InstructionSet& set : kInstructionSets) {
    if (is_usable(set)) names.push_back(set.name);
  }
  return names;
}

std::unique_ptr<Backend> make_cpu_backend(std::optional<int> threads,
                                          std::string_view instruction_set) {
  const auto* simd = std::ranges::find_if(kInstructionSets, [&](const InstructionSet& set) {
    return is_usable(set) && (instruction_set.empty() || set.name == instruction_set);
  });
  return std::make_unique<HostBackend>(Device::kCpu,
                                       simd == kInstructionSets.end() ? nullptr : simd,
                                       threads.value_or(omp_get_max_threads()));
}

std::unique_ptr<Backend> make_reference_backend() {
  return std::make_unique<HostBackend>(Device::kReference, nullptr, 1);
}

}  // namespace spfw::detail
