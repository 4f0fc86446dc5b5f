#pragma once

#include <string>

namespace spfw::detail {

// PTX for a compute capability such as 90, from the user's cache or else from NVRTC.
std::string compile_to_ptx(const std::string& source, int capability);

}  // namespace spfw::detail
