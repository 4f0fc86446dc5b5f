// The one argument of the patch engine's kernel.
#pragma once

#include "engines/patches/kernels/problem.h"
#include "kernels/chain.h"
#include "kernels/cuda/team_launch.h"

namespace spfw::kernels {

struct PatchLaunch {
  PatchProblem problem;
  const Single* single_data;
  Settings settings;
  TeamLaunch teams;
  Chain<double>* chains;
  const Word* slots;  // Of each team's chain.
  double* memories;   // [slot][lasting]
  char* workspaces;   // [team][workspace_bytes]
  Size lasting, workspace_bytes;
  bool start;
  Word running, iteration;
};

}  // namespace spfw::kernels
