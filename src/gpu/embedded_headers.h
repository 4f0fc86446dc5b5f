#pragma once

#include <span>

namespace spfw::detail {

struct EmbeddedHeader {
  const char* name;
  const char* text;
};

// What generated source includes. cmake/EmbedHeaders.cmake writes the definition, so that no
// source file has to be found at run time.
std::span<const EmbeddedHeader> embedded_headers();

}  // namespace spfw::detail
