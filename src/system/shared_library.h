#pragma once

#include <string>

#include "spfw/error.h"

namespace spfw::detail {

// A library that the GPU back end loads on demand, and keeps until the process ends.
class SharedLibrary {
 public:
  // Looks where the dynamic linker does, then in `folder`. Throws DeviceError.
  SharedLibrary(const std::string& name, const std::string& folder);

  template <class Function>
  Function* find(const char* symbol) const {
    return reinterpret_cast<Function*>(address(symbol));
  }

 private:
  [[nodiscard]] void* address(const char* symbol) const;

  void* handle_;
};

// The folder of the program or library that spfw is linked into.
std::string folder_of_this_code();

}  // namespace spfw::detail
