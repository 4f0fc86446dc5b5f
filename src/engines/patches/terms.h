// Finds the patch form (kernels/problem.h) in an objective.
#pragma once

#include <optional>

#include "engines/patches/kernels/problem.h"
#include "model/graph.h"
#include "model/program.h"

namespace spfw::detail {

inline constexpr int kSmoothingInput = -1;

// Other inputs below kMaxInputs are variables, and the rest are data.
struct TermPrograms {
  Program with_partials;
  Program kink;  // Empty if the term is smooth.
};

struct TermSums {
  std::vector<kernels::TermGroup> groups;
  std::vector<TermPrograms> programs;
  std::vector<int> sources;
  std::vector<double> data;
  int term_count = 0;
  int sum_count = 1;
  Program outer;  // Of the sums: its value, and then its gradient.
};

// None unless every term reads few variables, but for a few that are functions of long sums. If
// other variables are `modelled`, the last group has g (x - a) + h (x - a)^2 for each, with the
// data a, g and h.
std::optional<TermSums> find_term_sums(const NodePtr& objective, Index n,
                                       std::vector<int> modelled = {});

}  // namespace spfw::detail
