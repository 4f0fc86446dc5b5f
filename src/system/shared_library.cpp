#include "system/shared_library.h"

#include <dlfcn.h>
#include <fmt/core.h>

#include <filesystem>

namespace spfw::detail {

SharedLibrary::SharedLibrary(const std::string& name, const std::string& folder)
    : handle_(dlopen(name.c_str(), RTLD_LAZY)) {
  if (handle_ == nullptr) handle_ = dlopen((folder + "/" + name).c_str(), RTLD_LAZY);
  if (handle_ == nullptr) throw DeviceError(fmt::format("no GPU is usable: {}", dlerror()));
}

void* SharedLibrary::address(const char* symbol) const {
  void* found = dlsym(handle_, symbol);
  if (found == nullptr) throw DeviceError(fmt::format("no GPU is usable: {}", dlerror()));
  return found;
}

std::string folder_of_this_code() {
  Dl_info info{};
  dladdr(reinterpret_cast<void*>(&folder_of_this_code), &info);
  std::filesystem::path file = info.dli_fname != nullptr ? info.dli_fname : "";
  // For a program, the name is only what it was started as.
  std::error_code ignored;
  if (file.filename().string().find(".so") == std::string::npos) {
    file = std::filesystem::read_symlink("/proc/self/exe", ignored);
  }
  return file.parent_path();
}

}  // namespace spfw::detail
