#pragma once

#include "engines/replicas/kernels/chain.h"
#include "gpu/runtime.h"
#include "kernels/cuda/team_launch.h"

namespace spfw::kernels {

// For the work before a cooling and after it, and for a chain's start. A running chain's replicas
// are in the columns of its place among those.
struct ReplicaChainLaunch {
  ReplicaSearchProblem problem;
  TeamLaunch teams;
  Chain<double>* chains;
  const Word* slots;
  Word running, iteration;
  bool start;
  ReplicaChain* keys;
  Cooled cooled;     // Of the first.
  double* points;    // [slot][variable]
  char* workspaces;  // [team][workspace_bytes]
  Size workspace_bytes;
};

}  // namespace spfw::kernels

namespace spfw::detail {

// It takes a ReplicaLaunch.
Kernel replica_kernel();
// It takes a CoolingLaunch.
Kernel cooling_kernel();
// Each takes a ReplicaChainLaunch.
Kernel key_kernel();
Kernel chain_kernel();

}  // namespace spfw::detail
