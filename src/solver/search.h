// Runs a plan's chains in waves and keeps the best.
#pragma once

#include "solver/plan.h"
#include "spfw/result.h"

namespace spfw::detail {

struct Outcome {
  Status status = Status::kIterationLimit;
  Chain best{};
  std::vector<double> x;
  Index chains = 0;
  Index iterations = 0;
  Index evaluations = 0;
};

struct Observer {
  std::function<bool(const Progress&)> report;  // Its objective is the minimised one.
  bool every_iteration = false;
};

Outcome search(Batch& batch, const Plan& plan, const Observer& observer, const StopSignal& stop);

}  // namespace spfw::detail
