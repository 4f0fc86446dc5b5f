#include "solver/backend.h"

#include "cpu/host_backend.h"
#include "gpu/plugin.h"
#include "solver/split_backend.h"
#include "system/fail.h"
#include "system/threads.h"

namespace spfw::detail {
namespace {

std::unique_ptr<Backend> open_gpus(const Resources& resources) {
  const int present = count_gpus();
  std::vector<int> chosen = resources.gpus;
  for (const int gpu : chosen) {
    if (gpu >= present)
      refuse("gpus names GPU {}, but this machine has only GPUs 0 to {}", gpu, present - 1);
  }
  for (int gpu = 0; resources.gpus.empty() && gpu < present; ++gpu) chosen.push_back(gpu);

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

Suspended Suspended::part(Index first, Index count) const {
  const Index each = std::ssize(memory) / std::ssize(chains);
  return {{chains.begin() + first, chains.begin() + first + count},
          {memory.begin() + first * each, memory.begin() + (first + count) * each}};
}

std::unique_ptr<Backend> open_backend(const Resources& resources) {
  if (resources.device == Device::kReference) return make_reference_backend();
  if (resources.device == Device::kGpu || !resources.gpus.empty()) return open_gpus(resources);
  const int threads = resources.threads.value_or(Threads::share_of(resources.neighbours.count));
  if (resources.device == Device::kCpu || !may_have_gpu()) return make_cpu_backend(threads);
  try {
    return open_gpus(resources);
  } catch (const DeviceError&) {
    return make_cpu_backend(threads);
  }
}

std::unique_ptr<Backend> open_backend_for(const Task& task, const Options& options,
                                          Neighbours neighbours,
                                          std::vector<std::string>& warnings) {
  std::unique_ptr<Backend> backend =
      open_backend({options.device, options.threads, options.gpus, neighbours});
  if (backend->device() != Device::kGpu || !task.needs_host()) return backend;
  warnings.push_back(fmt::format("{}, so the search ran on the CPU",
                                 task.general->objective->callback
                                     ? "the objective is a callback"
                                     : "the constraints are too large for the GPU's oracle"));
  return open_backend({Device::kCpu, options.threads, {}, neighbours});
}

}  // namespace spfw::detail
