#include "cpu/host_backend.h"

#include <algorithm>

#include "cpu/host_batch.h"
#include "cpu/simd/entry.h"

namespace spfw::detail {
namespace {

struct InstructionSet {
  std::string_view name;
  SimdEntry* entry;
};

// Asked of the compiler, not of Highway, whose library takes milliseconds to load.
std::vector<InstructionSet> usable_sets() {
  std::vector<InstructionSet> sets;
#if defined(__x86_64__)
  if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma") ||
      !__builtin_cpu_supports("bmi2"))
    return sets;
#ifndef SPFW_ONLY_AVX2
  if (__builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512bw")) {
    sets.push_back({"AVX-512", spfw_simd_avx512});
  }
#endif
  sets.push_back({"AVX2", spfw_simd_avx2});
#else
  sets.push_back({"NEON", spfw_simd_neon});
#endif
  return sets;
}

constexpr InstructionSet kScalar{"scalar", nullptr};

class HostBackend final : public Backend {
 public:
  HostBackend(Device device, InstructionSet set, int threads)
      : device_(device), set_(set), threads_(threads) {}

  [[nodiscard]] Device device() const override { return device_; }

  [[nodiscard]] std::string hardware() const override {
    const int count = threads_.count();
    return std::string(set_.name) + ", " + std::to_string(count) +
           (count == 1 ? " thread" : " threads");
  }

  std::unique_ptr<Batch> make_batch(const Task& task, Index chains) override {
    auto engine = set_.entry != nullptr ? std::unique_ptr<Engine>(set_.entry(task, threads_))
                                        : make_scalar_engine(task, threads_);
    return make_host_batch(task, std::move(engine), chains, threads_.count());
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

std::vector<std::string_view> usable_instruction_sets() {
  std::vector<std::string_view> names;
  for (const InstructionSet& set : usable_sets()) names.push_back(set.name);
  return names;
}

std::unique_ptr<Backend> make_cpu_backend(std::optional<int> threads,
                                          std::string_view instruction_set) {
  const std::vector<InstructionSet> sets = usable_sets();
  const auto chosen = instruction_set.empty()
                          ? sets.begin()
                          : std::ranges::find(sets, instruction_set, &InstructionSet::name);
  return std::make_unique<HostBackend>(Device::kCpu, chosen == sets.end() ? kScalar : *chosen,
                                       threads ? *threads : Threads::available());
}

std::unique_ptr<Backend> make_reference_backend() {
  return std::make_unique<HostBackend>(Device::kReference, kScalar, 1);
}

}  // namespace spfw::detail
