#pragma once

#include "solver/plan.h"

namespace spfw::detail {

struct Prepared {
  Task task;
  Plan plan;
};

// Checks the options against the model, lowers the model and fills in the defaults.
Prepared prepare(const Model& model, const Options& options, std::vector<std::string>& warnings);

}  // namespace spfw::detail
