#include "report/png.h"
#include "system/checksum.h"

#include <zlib.h>

#include <cstdint>
#include <new>

namespace spfw::detail {
namespace {

std::string big_endian(std::size_t number) {
  return {static_cast<char>(number >> 24), static_cast<char>(number >> 16),
          static_cast<char>(number >> 8), static_cast<char>(number)};
}

std::string chunk(const std::string& type, const std::string& data) {
  const std::string body = type + data;
  return big_endian(data.size()) + body + big_endian(crc_of(body));
}

std::string base64(const std::string& bytes) {
  constexpr std::string_view kDigits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t first = 0; first < bytes.size(); first += 3) {
    std::uint32_t group = 0;
    for (std::size_t i = first; i < first + 3; ++i)
      group = group << 8 | (i < bytes.size() ? bytes[i] & 0xFF : 0);
    for (std::size_t k = 0; k < 4; ++k)
      text += first + k <= bytes.size() ? kDigits[group >> (18 - 6 * k) & 63] : '=';
  }
  return text;
}

}  // namespace

std::string png_url(const std::vector<Colour>& pixels, int width) {
  std::vector<Bytef> rows;
  for (std::size_t i = 0; i < pixels.size(); ++i) {
    if (i % width == 0) rows.push_back(0);  // The row has no filter.
    rows.insert(rows.end(), pixels[i].begin(), pixels[i].end());
  }
  uLongf size = compressBound(rows.size());
  std::string packed(size, '\0');
  if (compress(reinterpret_cast<Bytef*>(packed.data()), &size, rows.data(), rows.size()) != Z_OK)
    throw std::bad_alloc();
  packed.resize(size);
  const std::string eight_bit_rgb{8, 2, 0, 0, 0};
  return "data:image/png;base64," +
         base64(
             "\x89PNG\r\n\x1a\n" +
             chunk("IHDR", big_endian(width) + big_endian(pixels.size() / width) + eight_bit_rgb) +
             chunk("IDAT", packed) + chunk("IEND", ""));
}

}  // namespace spfw::detail
