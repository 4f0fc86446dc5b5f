#pragma once

#include <algorithm>
#include <string>
#include <vector>

namespace spfw::detail {

inline void warn_once(std::vector<std::string>& warnings, const std::string& warning) {
  if (std::ranges::count(warnings, warning) == 0) warnings.push_back(warning);
}

}  // namespace spfw::detail
