// Files that are compiled in, so that none has to be found at run time. cmake/Embed.cmake writes
// the definitions.
#pragma once

#include <span>

namespace spfw::detail {

struct EmbeddedFile {
  const char* name;
  const char* text;
};

// What generated CUDA source includes.
std::span<const EmbeddedFile> embedded_headers();
// The model files that have a built-in name.
std::span<const EmbeddedFile> embedded_problems();
// The report's style sheet.
std::span<const EmbeddedFile> embedded_styles();

}  // namespace spfw::detail
