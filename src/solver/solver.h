// One run: a search, another if that shows the need, and the check of what they claim.
#pragma once

#include <functional>
#include <memory>

#include "solver/backend.h"
#include "solver/engine.h"
#include "solver/search_state.h"

namespace spfw::detail {

// What a run is given besides its problem and options.
struct Surroundings {
  const StopSignal& stop;
  Engines engines;
  std::function<std::unique_ptr<Backend>(const Task&)> open_backend;
  OpenOnHost open_on_host;
  Keeper* keeper = nullptr;
  bool shared = false;          // With other processes, or with a later run.
  bool prefers_single = false;  // What the precision kAuto comes to.
};

// Fills in `result`, all but its time. Throws InputError or DeviceError.
void run_solver(const Model& model, const Options& options, const Surroundings& surroundings,
                Result& result);

}  // namespace spfw::detail
