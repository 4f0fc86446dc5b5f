#include "formats/ampl/lexer.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace spfw::detail::ampl {
namespace {

using Kind = Token::Kind;

bool is_digit(char c) { return c >= '0' && c <= '9'; }

// Bytes beyond ASCII may be letters, except those of Unicode's spaces, dashes and quotes.
std::size_t word_length(std::string_view text, std::string_view also) {
  std::size_t length = 0;
  for (; length < text.size(); ++length) {
    const char c = text[length];
    const bool punctuation = c == '\xE2' || c == '\xC2';
    const bool letter =
        ((c | 0x20) >= 'a' && (c | 0x20) <= 'z') || c == '_' || ((c & 0x80) != 0 && !punctuation);
    if (!letter && !is_digit(c) && also.find(c) == std::string_view::npos) break;
  }
  return length;
}

// A quote is written twice to stand for itself.
std::size_t string_length(std::string_view text) {
  for (std::size_t end = 1; (end = text.find(text[0], end)) != std::string_view::npos; end += 2) {
    if (end + 1 == text.size() || text[end + 1] != text[0]) return end + 1;
  }
  return 0;
}

}  // namespace

std::string Token::word() const {
  if (kind != Kind::kString) return std::string(text);
  std::string contents;
  for (std::size_t i = 1; i + 1 < text.size(); i += text[i] == text[0] ? 2 : 1) contents += text[i];
  return contents;
}

void Lexer::skip_blanks() {
  for (;;) {
    while (!rest_.empty() && (rest_[0] == ' ' || (rest_[0] >= '\t' && rest_[0] <= '\r')))
      rest_.remove_prefix(1);
    if (rest_.starts_with('#')) {
      take_line(rest_);
    } else if (rest_.starts_with("\xC2\xA0")) {
      rest_.remove_prefix(2);
    } else if (rest_.starts_with("/*")) {
      const std::size_t end = rest_.find("*/", 2);
      if (end == std::string_view::npos) file_->refuse_at(rest_, "this comment is never closed");
      rest_.remove_prefix(end + 2);
    } else {
      return;
    }
  }
}

Token Lexer::scan() {
  skip_blanks();
  Token token;
  token.file = file_;
  const auto cut = [&](Kind kind, std::size_t length) {
    token.kind = kind;
    token.text = rest_.substr(0, length);
    rest_.remove_prefix(token.text.size());
    return token;
  };
  if (rest_.empty()) return cut(Kind::kEnd, 0);
  if (rest_[0] == '"' || rest_[0] == '\'') {
    if (string_length(rest_) == 0) file_->refuse_at(rest_, "this string is never closed");
    return cut(Kind::kString, string_length(rest_));
  }
  if (const std::size_t length = data_mode_ ? word_length(rest_, ".+-") : 0; length > 0) {
    const std::string_view word = rest_.substr(0, length);
    const auto number = parse_number(word);
    const bool is_number =
        number && (std::ranges::any_of(word, is_digit) || word.ends_with("Infinity"));
    token.number = number.value_or(0);
    return cut(is_number
                   ? Kind::kNumber
                   : (word == "." || word == "+" || word == "-" ? Kind::kSymbol : Kind::kName),
               length);
  }
  if (const std::size_t length = number_length(rest_, "eEdD"); length > 0) {
    token.number = *parse_number(rest_.substr(0, length));
    return cut(Kind::kNumber, length);
  }
  if (rest_.starts_with("s.t.")) return cut(Kind::kName, 4);
  if (const std::size_t length = word_length(rest_, ""); length > 0)
    return cut(Kind::kName, length);
  constexpr std::array kPairs = {":=", "..", "<=", ">=", "==", "!=", "<>", "**", "&&", "||", "<<"};
  if (std::ranges::any_of(kPairs, [&](const char* pair) { return rest_.starts_with(pair); }))
    return cut(Kind::kSymbol, 2);
  return cut(Kind::kSymbol, rest_[0] == '\xE2' ? 3 : (rest_[0] == '\xC2' ? 2 : 1));
}

void Lexer::set_data_mode(bool on) {
  data_mode_ = on;
  rest_ = file_->text().substr(next_.text.data() - file_->text().data());
  next_ = scan();
}

void Lexer::expected(std::string_view what) const {
  next_.refuse("found {}, but expected {}",
               at(Kind::kEnd) ? "the end of the file" : quoted(next_.text), what);
}

void Lexer::expect(std::string_view text) {
  if (!take_if(text)) expected(quoted(text));
}

Token Lexer::expect_name() {
  if (!at(Kind::kName)) expected("a name");
  return take();
}

}  // namespace spfw::detail::ampl
