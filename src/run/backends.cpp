#include "run/backends.h"

#include <algorithm>

#include "cpu/host_backend.h"
#include "engines/list.h"
#include "gpu/plugin.h"
#include "run/handover.h"
#include "run/split_backend.h"
#include "system/processor.h"
#include "system/threads.h"

namespace spfw::detail {
namespace {

constexpr InstructionSet kScalar{"scalar", spfw_scalar};

std::vector<InstructionSet> usable_sets() {
  std::vector<InstructionSet> sets;
  for (const Simd simd : usable_simd()) {
#ifdef __x86_64__
#ifndef SPFW_ONLY_AVX2
    if (simd == Simd::kAvx512) sets.push_back({"AVX-512", spfw_simd_avx512});
#endif
    if (simd == Simd::kAvx2) sets.push_back({"AVX2", spfw_simd_avx2});
#else
    if (simd == Simd::kNeon) sets.push_back({"NEON", spfw_simd_neon});
#endif
  }
  return sets;
}

std::unique_ptr<Backend> open_gpus(const Resources& resources) {
  const std::vector<int> chosen = chosen_gpus(resources.gpus);
  // Neighbours take the GPUs in turn, and share one only if there are too few.
  const auto [rank, count] = resources.neighbours;
  std::vector<std::unique_ptr<Backend>> parts;
  std::string failure;
  for (std::size_t k = rank % chosen.size(); k < chosen.size(); k += count) {
    try {
      parts.push_back(open_gpu_backend(chosen[k]));
    } catch (const DeviceError& error) {
      // An old display card must not stand in the way of the others.
      if (!resources.gpus.empty()) throw;
      failure = error.what();
    }
  }
  if (parts.empty()) throw DeviceError(failure);
  return split_over(std::move(parts));
}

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
  return make_host_backend(Device::kCpu, chosen == sets.end() ? kScalar : *chosen,
                           threads ? *threads : Threads::available());
}

std::unique_ptr<Backend> open_backend(const Resources& resources) {
  if (resources.device == Device::kReference)
    return make_host_backend(Device::kReference, kScalar, 1);
  if (resources.device == Device::kGpu || !resources.gpus.empty()) return open_gpus(resources);
  return make_cpu_backend(resources.threads ? *resources.threads
                                            : Threads::share_of(resources.neighbours.count));
}

bool prefers_single(const Options& options) {
  return options.precision == Precision::kAuto && options.method == Method::kAuto &&
         asks_for_gpu(options) && std::ranges::all_of(chosen_gpus(options.gpus), is_slow_at_double);
}

std::unique_ptr<Backend> open_backend_for(const Task& task, const Options& options,
                                          Neighbours neighbours, bool is_shared,
                                          std::vector<std::string>& warnings) {
  std::unique_ptr<Backend> backend =
      open_backend({options.device, options.threads, options.gpus, neighbours});
  if (options.device == Device::kAuto && options.gpus.empty()) {
    const auto open_gpu = [neighbours] {
      return count_gpus() > 0 ? open_gpus({.neighbours = neighbours}) : nullptr;
    };
    backend = with_handover(std::move(backend), open_gpu, is_shared, warnings);
    // The parts of a shared run settle where they run before they say so.
    if (is_shared && backend->speeds_up(task, 1)) backend->make_batch(task, 1);
    return backend;
  }
  const std::string reason = task.needs_host();
  if (backend->device() != Device::kGpu || reason.empty()) return backend;
  warnings.push_back(reason + ", so the search ran on the CPU");
  return open_backend({Device::kCpu, options.threads, {}, neighbours});
}

}  // namespace spfw::detail
