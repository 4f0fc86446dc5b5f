// One run: searches in boxes that grow while they bind, and a last polish.
#pragma once

#include <functional>
#include <memory>

#include "model/model.h"
#include "solver/search_state.h"

namespace spfw::detail {

// What a run is given besides its problem and options.
struct Surroundings {
  const StopSignal& stop;
  std::function<std::unique_ptr<Backend>(const Task&)> open_backend;
  Keeper* keeper = nullptr;
  bool shared = false;  // With other processes, or with a later run.
};

// Fills in `result`, all but its time. Throws NoPoint, InputError or DeviceError.
void run_solver(const Model& model, const Options& options, const Surroundings& surroundings,
                Result& result);

}  // namespace spfw::detail
