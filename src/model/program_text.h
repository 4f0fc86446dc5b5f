#pragma once

#include <functional>
#include <string>

#include "model/program.h"

namespace spfw::detail {

using Namer = std::function<std::string(int)>;

// A program as a block of CUDA C++. `input(k)` is an expression, and `output(k)` what goes before a
// result, such as "y =" or "return". With `single` it computes in float.
std::string program_text(const Program& program, const Namer& input, const Namer& output,
                         bool single = false);

}  // namespace spfw::detail
