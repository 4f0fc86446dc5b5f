#include "system/output_file.h"

#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <csignal>
#include <cstring>
#include <filesystem>
#include <utility>

#include "system/fail.h"

namespace spfw::detail {
namespace {

// /dev/stdout may lead to a regular file, which must not be replaced under its writer.
bool is_written_directly(const std::string& path) {
  struct stat status {};
  return path.starts_with("/dev/std") || path.starts_with("/dev/fd/") ||
         (stat(path.c_str(), &status) == 0 && !S_ISREG(status.st_mode));
}

}  // namespace

OutputFile::OutputFile(std::string path) : path_(std::move(path)) {
  static std::atomic<int> serial = 0;
  if (path_.empty()) refuse("the name of an output file is empty");
  if (is_written_directly(path_)) {
    file_ = std::fopen(path_.c_str(), "a");
  } else if (access(path_.c_str(), W_OK) == 0 || errno == ENOENT) {
    std::error_code unresolved;
    target_ = std::filesystem::weakly_canonical(path_, unresolved);
    if (unresolved) target_ = path_;
    temporary_ = fmt::format("{}.{}-{}.tmp", target_, getpid(), serial++);
    file_ = std::fopen(temporary_.c_str(), "w");
  }
  if (file_ == nullptr) refuse("cannot write {}: {}", path_, std::strerror(errno));
}

OutputFile::~OutputFile() {
  if (file_ != nullptr) std::fclose(file_);
  if (!temporary_.empty()) std::remove(temporary_.c_str());
}

void OutputFile::write(std::string_view text) {
  if (error_ == 0 && !text.empty() &&
      std::fwrite(text.data(), 1, text.size(), file_) != text.size())
    error_ = errno;
}

void OutputFile::remove_leftovers() const {
  const std::filesystem::path target = std::filesystem::absolute(target_);
  const std::string start = target.filename().string() + ".";
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(target.parent_path(), ignored)) {
    const std::string name = entry.path().filename();
    if (!name.starts_with(start)) continue;
    const std::string rest = name.substr(start.size());
    int process = 0;
    int serial = 0;
    std::sscanf(rest.c_str(), "%9d-%9d", &process, &serial);
    const bool is_temporary = process > 0 && rest == fmt::format("{}-{}.tmp", process, serial);
    if (is_temporary && kill(process, 0) != 0 && errno == ESRCH)
      std::filesystem::remove(entry.path(), ignored);
  }
}

void OutputFile::commit() {
  const auto attempt = [&](auto call) {
    if (error_ == 0 && call() != 0) error_ = errno;
  };
  const bool replaces = !temporary_.empty();
  attempt([&] { return std::fflush(file_); });
  if (replaces) {
    if (struct stat old{}; stat(target_.c_str(), &old) == 0) fchmod(fileno(file_), old.st_mode);
    attempt([&] { return fsync(fileno(file_)); });
  }
  attempt([&] { return std::fclose(std::exchange(file_, nullptr)); });
  if (replaces) attempt([&] { return std::rename(temporary_.c_str(), target_.c_str()); });
  if (error_ != 0)
    throw DeviceError(fmt::format("cannot write {}: {}", path_, std::strerror(error_)));
  temporary_.clear();
}

}  // namespace spfw::detail
