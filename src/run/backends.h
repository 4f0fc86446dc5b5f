// Opens the hardware that a run asks for.
#pragma once

#include "solver/backend.h"

namespace spfw::detail {

// The instruction sets that were built and that this processor has, the fastest first.
std::vector<std::string_view> usable_instruction_sets();

// With no `instruction_set`, the fastest.
std::unique_ptr<Backend> make_cpu_backend(std::optional<int> threads,
                                          std::string_view instruction_set = {});

// This process is number `rank` of the `count` that share a machine.
struct Neighbours {
  int rank = 0;
  int count = 1;
};

struct Resources {
  Device device = Device::kAuto;
  std::optional<int> threads;
  std::vector<int> gpus;
  Neighbours neighbours;
};

// The CPU for `auto`. Throws DeviceError if a GPU is asked for and none is usable.
std::unique_ptr<Backend> open_backend(const Resources& resources);

// The reference if the options ask for it, and otherwise the CPU.
inline std::unique_ptr<Backend> open_on_host(const Options& options, std::optional<int> threads) {
  return open_backend(
      {options.device == Device::kReference ? options.device : Device::kCpu, threads});
}

// The back end that the options ask for, or the CPU if the task can run only there. A run that
// `is_shared` with other processes or a later run does not change back ends on the way.
std::unique_ptr<Backend> open_backend_for(const Task& task, const Options& options,
                                          Neighbours neighbours, bool is_shared,
                                          std::vector<std::string>& warnings);

// Whether the options leave the precision open, and ask for GPUs that are slow at double.
bool prefers_single(const Options& options);

}  // namespace spfw::detail
