#pragma once

#include <fmt/core.h>

#include <utility>

#include "spfw/error.h"

namespace spfw::detail {

template <class... Args>
[[noreturn]] void refuse(fmt::format_string<Args...> format, Args&&... args) {
  throw InputError(fmt::format(format, std::forward<Args>(args)...));
}

}  // namespace spfw::detail
