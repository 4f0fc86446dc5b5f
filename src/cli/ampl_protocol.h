// `spfw STUB -AMPL`: the protocol by which AMPL, Pyomo and JuMP call a solver.
#pragma once

#include <span>

#include "cli/arguments.h"

namespace spfw::cli {

// The command line of `spfw solve` that means the same, if these words use the protocol. Options
// are key=value words, in $spfw_options and then on the command line.
std::optional<std::vector<std::string>> as_solve_command(std::span<char*> words);

// Solves, and writes STUB.sol. Returns the exit code, which is 0 whenever that file is written.
int run_for_ampl(const Arguments& arguments);

}  // namespace spfw::cli
