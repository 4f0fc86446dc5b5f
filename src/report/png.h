#pragma once

#include <array>
#include <string>
#include <vector>

namespace spfw::detail {

using Colour = std::array<unsigned char, 3>;

// A data: URL of a PNG. The pixels are by rows, from the top.
std::string png_url(const std::vector<Colour>& pixels, int width);

}  // namespace spfw::detail
