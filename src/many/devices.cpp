#include "many/devices.h"

#include <algorithm>

#include "gpu/plugin.h"
#include "solver/engine.h"
#include "system/processor.h"

namespace spfw::detail::many {

using namespace lanes;

Devices::Devices(Terms given) : terms(std::move(given)), cpu_(SPFW_FASTEST(descents)(terms)) {}

std::vector<Descents*> Devices::gpus_for(const Options& options) {
  std::vector<Descents*> parts;
  for (const int gpu : chosen_gpus(options.gpus)) {
    if (!gpus_[gpu]) gpus_[gpu] = open_gpu_descents(gpu, terms);
    parts.push_back(gpus_[gpu].get());
  }
  return parts;
}

Devices::Choice Devices::choose(const Options& options, Index descents) {
  constexpr double kHeadStartSeconds = 0.5;
  constexpr Index kLeastForGpu = 10'000;
  const std::lock_guard lock(mutex_);
  if (asks_for_gpu(options)) return {Device::kGpu, gpus_for(options)};
  if (options.device == Device::kReference) {
    if (!reference_) reference_.reset(spfw_scalar_descents(terms));
    return {Device::kReference, {reference_.get()}};
  }
  if (options.device == Device::kAuto && seconds_on_cpu_ > kHeadStartSeconds &&
      descents >= kLeastForGpu && gpu_rate_ > cpu_rate_) {
    try {
      const std::vector<Descents*> parts = gpus_for(options);
      if (std::ranges::all_of(parts, &Descents::is_compiled)) return {Device::kGpu, parts};
    } catch (const DeviceError&) {
      gpu_rate_ = 0;
    }
  }
  return {Device::kCpu, {cpu_.get()}};
}

// A GPU's first run also makes its context.
void Devices::record(Device device, double evaluations, double seconds) {
  const std::lock_guard lock(mutex_);
  if (device == Device::kGpu && gpu_runs_++ > 0) gpu_rate_ = evaluations / seconds;
  if (device != Device::kCpu) return;
  seconds_on_cpu_ += seconds;
  cpu_rate_ = evaluations / seconds;
}

bool Devices::recover(const Options& options, Device failed) {
  const std::lock_guard lock(mutex_);
  gpu_rate_ = 0;
  return failed == Device::kGpu && !asks_for_gpu(options);
}

}  // namespace spfw::detail::many
