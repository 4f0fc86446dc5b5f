// Runs a plan's chains in waves and keeps the best.
#pragma once

#include "solver/plan.h"
#include "spfw/result.h"

namespace spfw::detail {

struct Outcome {
  Status status = Status::kIterationLimit;
  Chain best{.value = HUGE_VAL};
  std::vector<double> x;
  Index chains = 0;
  Index iterations = 0;
  Index evaluations = 0;
  Index waves = 0;
  bool ended = false;  // By a target or a callback: nothing more may be searched.
};

struct Observer {
  std::function<bool(const Progress&)> report;  // Its objective is the minimised one.
  bool every_iteration = false;
  // Whether the best point shows the box to be too small, so that more waves in it are a waste.
  std::function<bool(const std::vector<double>&)> outgrown;
};

// Adds to an outcome; its chains take the numbers after those already run.
void search(Batch& batch, const Plan& plan, const Observer& observer, const StopSignal& stop,
            Outcome& outcome);

}  // namespace spfw::detail
