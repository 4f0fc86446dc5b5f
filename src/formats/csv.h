#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace spfw::detail {

// Text as one field. Text that a spreadsheet would run as a formula gets a leading apostrophe.
std::string csv_field(std::string_view text);

// The text that csv_field() or a spreadsheet wrote as this field.
std::string csv_text(std::string_view field);

// A line's fields, trimmed, with their quotes on. The separator ' ' means any run of blanks.
// Separators within quotes or after a name's opening bracket do not count.
std::vector<std::string_view> split_fields(std::string_view line, char separator);

}  // namespace spfw::detail
