#pragma once

#include <cstdio>
#include <string>
#include <string_view>

namespace spfw::detail {

// A file that appears whole or not at all: whatever was at its path stays there until commit().
// Devices and pipes are written directly.
class OutputFile {
 public:
  // Throws InputError if the path cannot be written.
  explicit OutputFile(std::string path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  // A failure, such as a full disk, is kept for commit() to report.
  void write(std::string_view text);
  // Throws DeviceError.
  void commit();

  // Removes what other processes, killed while writing to this path, left beside it.
  void remove_leftovers() const;

 private:
  std::string path_;
  std::string target_;     // The path with symbolic links followed.
  std::string temporary_;  // Empty when writing directly.
  std::FILE* file_ = nullptr;
  int error_ = 0;
};

}  // namespace spfw::detail
