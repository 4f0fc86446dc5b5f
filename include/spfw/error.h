#pragma once

#include <stdexcept>

#pragma GCC visibility push(default)
namespace spfw {

/// Base of every error that the library reports.
class Error : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// A problem or an option is invalid, or over a limit. The message names the cause.
class InputError : public Error {
 public:
  using Error::Error;
};

/// A device or the system failed.
class DeviceError : public Error {
 public:
  using Error::Error;
};

}  // namespace spfw
#pragma GCC visibility pop
