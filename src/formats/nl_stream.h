// The items of an AMPL .nl file (D. M. Gay, Writing .nl Files), in text or in binary.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "formats/text_file.h"
#include "model/numbers.h"

namespace spfw::detail {

class NlStream {
 public:
  NlStream(std::string name, std::string bytes);

  // Number `field` of the header's `line`, both from 0; 0 if the line is shorter.
  [[nodiscard]] Index header(int line, std::size_t field) const {
    return field < header_.at(line).size() ? header_.at(line)[field] : 0;
  }

  bool at_end();
  // The letter or digit that begins an item.
  char key();
  // In text, what starts a line that has no key.
  void next_line();
  // Refuses a number outside [0, end).
  Index index(Index end);
  Index count() { return index(std::ssize(bytes_) + 1); }
  double real();
  double integer(int bytes);
  std::string_view name();

  [[nodiscard]] std::string position() const;

  template <class... Args>
  [[noreturn]] void refuse_here(fmt::format_string<Args...> format, Args&&... args) const {
    refuse("{}: {}", position(), fmt::format(format, std::forward<Args>(args)...));
  }

 private:
  std::string_view word();
  std::string_view raw(std::size_t size);
  template <class T>
  T binary();

  std::string name_;
  std::string binary_bytes_;
  std::optional<TextFile> text_;
  std::string_view bytes_;
  std::string_view rest_;
  std::string_view line_;  // What is left of the current line of text.
  std::array<std::vector<Index>, 10> header_;
  bool binary_ = false;
};

}  // namespace spfw::detail
