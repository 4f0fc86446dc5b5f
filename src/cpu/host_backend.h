#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "solver/backend.h"

namespace spfw::detail {

// The instruction sets that were built and that this processor has, the fastest first.
std::vector<std::string_view> usable_instruction_sets();

// With no `instruction_set`, the fastest.
std::unique_ptr<Backend> make_cpu_backend(std::optional<int> threads,
                                          std::string_view instruction_set = {});
std::unique_ptr<Backend> make_reference_backend();

}  // namespace spfw::detail
