#include "module.h"

#include <algorithm>
#include <fstream>

#include "config.h"
#include "fault.h"

namespace gpusim {
namespace {

template <class T>
T field(const void* base, std::size_t offset) {
  T value;
  std::memcpy(&value, static_cast<const char*>(base) + offset,
              sizeof value);  // NOLINT(bugprone-sizeof-expression)
  return value;
}

}  // namespace

// A fat binary is a 16-byte header, then entries that each begin with their kind and sizes.
std::string_view ptx_in_fat_binary(const void* wrapper) {
  constexpr std::uint16_t kPtxKind = 1;
  const auto* binary = field<const char*>(wrapper, 8);
  const char* entry = binary + field<std::uint16_t>(binary, 6);
  for (const char* end = entry + field<std::uint64_t>(binary, 8); entry < end;) {
    const char* payload = entry + field<std::uint32_t>(entry, 4);
    const auto size = field<std::uint64_t>(entry, 8);
    if (field<std::uint16_t>(entry, 0) == kPtxKind) return {payload, strnlen(payload, size)};
    entry = payload + size;
  }
  return {};
}

Module::~Module() {
  for (const auto& [name, address] : globals_) release(address);
}

const Ptx& Module::ptx() {
  if (ptx_) return *ptx_;
  if (text_.find(".version") == std::string::npos) {
    fault(
        "a module holds no plain PTX: compile it with --compress-mode=none and a compute_ target");
  }
  if (!config().ptx_folder.empty()) {
    std::ofstream(
        fmt::format("{}/{:016x}.ptx", config().ptx_folder, std::hash<std::string>()(text_)))
        << text_;
  }
  for (const auto& [name, variable] : ptx_.emplace(std::move(text_)).variables) {
    if (variable.space == ".shared") continue;
    Allocation& allocation = allocate(variable.size, kEveryDevice);
    std::ranges::copy(variable.initial, writable(allocation, allocation.base, variable.size));
    allocation.read_only = variable.space == ".const";
    globals_[name] = allocation.base;
  }
  return *ptx_;
}

const Kernel& Module::kernel(const std::string& name) {
  if (!kernels_.contains(name)) {
    current_kernel = name.c_str();
    kernels_[name] = decode_kernel(ptx(), globals_, name);
    current_kernel = nullptr;
  }
  return kernels_.at(name);
}

}  // namespace gpusim
