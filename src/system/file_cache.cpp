#include "system/file_cache.h"

#include <fmt/core.h>

#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <sstream>

#include "spfw/error.h"
#include "system/output_file.h"

namespace spfw::detail {
namespace {

std::filesystem::path cache_folder() {
  if (const char* cache = std::getenv("XDG_CACHE_HOME"); cache != nullptr && *cache != '\0') {
    return std::filesystem::path(cache) / "spfw";
  }
  const char* home = std::getenv("HOME");
  return home == nullptr ? "" : std::filesystem::path(home) / ".cache" / "spfw";
}

std::string digest(std::string_view text) {
  return fmt::format("{:016x}", std::hash<std::string_view>()(text));
}

}  // namespace

// An entry is its whole key, the digest of its value, and the value.
std::string cached(const std::string& key, const std::function<std::string()>& make) {
  const std::filesystem::path folder = cache_folder();
  if (folder.empty()) return make();
  const std::filesystem::path path = folder / digest(key);
  std::ostringstream stored;
  stored << std::ifstream(path, std::ios::binary).rdbuf();
  const std::string entry = stored.str();
  const std::size_t value_start = key.size() + digest("").size();
  if (entry.size() >= value_start) {
    std::string value = entry.substr(value_start);
    if (entry.starts_with(key + digest(value))) return value;
  }

  std::string value = make();
  try {
    std::error_code ignored;
    std::filesystem::create_directories(folder, ignored);
    OutputFile file(path);
    file.write(key + digest(value) + value);
    file.commit();
  } catch (const Error&) {
    return value;
  }
  return value;
}

}  // namespace spfw::detail
