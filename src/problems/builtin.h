// The problems that have a name.
#pragma once

#include <string>
#include <vector>

namespace spfw::detail {

struct BuiltinSummary {
  std::string name;
  std::string size;
  std::string description;
};

std::vector<BuiltinSummary> list_builtins();

}  // namespace spfw::detail
