#include "formats/csv.h"

#include "formats/text_file.h"

namespace spfw::detail {
namespace {

bool needs_apostrophe(std::string_view text) { return text.find_first_of("=+-@\t\r'") == 0; }

}  // namespace

std::string csv_field(std::string_view text) {
  std::string field = needs_apostrophe(text) ? "'" : "";
  for (const char c : text) field.append(c == '"' ? 2 : 1, c);
  return field.find_first_of("\",; \t\n") == std::string::npos ? field : '"' + field + '"';
}

std::string csv_text(std::string_view field) {
  std::string text;
  const bool in_quotes = field.size() >= 2 && field.front() == '"' && field.back() == '"';
  if (in_quotes) field = field.substr(1, field.size() - 2);
  for (std::size_t i = 0; i < field.size(); i += in_quotes && field[i] == '"' ? 2 : 1) {
    text += field[i];
  }
  if (text.starts_with('\'') && needs_apostrophe(text.substr(1))) text.erase(0, 1);
  return text;
}

std::vector<std::string_view> split_fields(std::string_view line, char separator) {
  std::vector<std::string_view> fields;
  bool in_quotes = false;
  bool in_brackets = false;
  std::size_t start = 0;
  for (std::size_t i = 0; i <= line.size(); ++i) {
    if (i < line.size()) {
      const char c = line[i];
      if (c == '"') in_quotes = !in_quotes;
      if (!in_quotes && (c == '[' || c == ']')) in_brackets = c == '[';
      if (in_quotes || in_brackets || (c != separator && (separator != ' ' || c != '\t'))) continue;
    }
    const std::string_view field = trimmed(line.substr(start, i - start));
    if (separator != ' ' || !field.empty()) fields.push_back(field);
    start = i + 1;
  }
  return fields;
}

}  // namespace spfw::detail
