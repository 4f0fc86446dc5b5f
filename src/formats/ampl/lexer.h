// AMPL's tokens. A data section has its own rules, so the lexer has two modes.
#pragma once

#include "formats/text_file.h"

namespace spfw::detail::ampl {

// A piece of a file, for messages.
struct Place {
  const TextFile* file = nullptr;
  std::string_view text;

  template <class... Args>
  [[noreturn]] void refuse(fmt::format_string<Args...> format, Args&&... args) const {
    file->refuse_at(text, format, std::forward<Args>(args)...);
  }
};

struct Token : Place {
  enum class Kind { kEnd, kName, kNumber, kString, kSymbol };
  Kind kind = Kind::kEnd;
  double number = 0;

  // A name, or a string without its quotes.
  [[nodiscard]] std::string word() const;
};

class Lexer {
 public:
  explicit Lexer(const TextFile& file) : file_(&file), rest_(file.text()) { next_ = scan(); }

  [[nodiscard]] const Token& peek() const { return next_; }
  [[nodiscard]] bool at(std::string_view text) const { return next_.text == text; }
  [[nodiscard]] bool at(Token::Kind kind) const { return next_.kind == kind; }
  Token take() { return std::exchange(next_, scan()); }
  bool take_if(std::string_view text) { return at(text) && take().text == text; }
  void expect(std::string_view text);
  Token expect_name();
  [[noreturn]] void expected(std::string_view what) const;

  // In data, a number takes its sign, and a bare word may hold digits, points and signs.
  void set_data_mode(bool on);

 private:
  void skip_blanks();
  Token scan();

  const TextFile* file_;
  std::string_view rest_;
  bool data_mode_ = false;
  Token next_;
};

}  // namespace spfw::detail::ampl
