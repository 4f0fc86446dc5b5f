// PTX that has been loaded: its variables in device memory, and its kernels.
#pragma once

#include <optional>

#include "kernel.h"

namespace gpusim {

// The text of the PTX in what nvcc passes to __cudaRegisterFatBinary.
std::string_view ptx_in_fat_binary(const void* wrapper);

// Parses on first use: a program registers many modules that it never runs.
class Module {
 public:
  explicit Module(std::string_view text) : text_(text) {}
  Module(const Module&) = delete;
  Module& operator=(const Module&) = delete;
  ~Module();

  bool has_kernel(std::string_view name) { return ptx().functions.contains(name); }
  const Kernel& kernel(const std::string& name);

 private:
  const Ptx& ptx();

  std::string text_;
  std::optional<Ptx> ptx_;
  std::map<Token, Address> globals_;
  std::map<std::string, Kernel> kernels_;
};

}  // namespace gpusim
