// What the host tells the wide teams of a launch (wide_team.cuh), and what they keep for the next.
#pragma once

#include "kernels/number.h"

namespace spfw::kernels {

struct TeamMemory {
  static constexpr int kMostTiles = 2048;  // Of a sum. That many warps all but fill an H100.
  static constexpr int kMostTotals = 4;

  Size loops;         // Made so far; -1 once it has ended.
  Size stopped_from;  // The loop from which it has been winding up.
  double of_tiles[kMostTotals][kMostTiles];
};

struct TeamLaunch {
  int teams;
  int blocks;  // Of each.
  bool resumes;
  bool is_stopping;
  Size budget;  // The work of a thread after which a team pauses. With 0 none does.
  TeamMemory* memories;
  // The first is 0 unless a team has paused, and then above the length of its journal. The others
  // count the arrivals at each team's meetings. All are 0 at first.
  Word* counters;
  double* journals;  // [entry][team]
  int journal_size;
};

}  // namespace spfw::kernels
