#pragma once

#include <cstdio>
#include <new>
#include <string>

#include "cli/commands.h"

namespace spfw::cli {

// Prints the cause, after `where`, and returns the exit code of its kind.
inline ExitCode report_failure(const std::exception& error, const std::string& where = {}) {
  const bool out_of_memory = dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
  std::fprintf(stderr, "spfw: error: %s%s\n", where.c_str(),
               out_of_memory ? "out of memory" : error.what());
  return dynamic_cast<const InputError*>(&error) != nullptr ? kBadInput : kSystemFailure;
}

}  // namespace spfw::cli
