// The bytes of a checkpoint. docs/long-runs.md gives the format.
#pragma once

#include <string>
#include <vector>

#include "run/identity.h"
#include "solver/search_state.h"

namespace spfw::detail {

struct CheckpointData {
  Identity identity;
  std::vector<SearchState> searches;  // All but the last are finished.
};

// Throws InputError if the file is no checkpoint, is damaged, or is of a later format.
CheckpointData read_checkpoint(const std::string& path);

// Replaces the file whole or not at all. Throws Error. `data` is not changed.
void write_checkpoint(const std::string& path, CheckpointData& data);

}  // namespace spfw::detail
