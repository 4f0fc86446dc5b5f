#pragma once

#include <zlib.h>

#include <cstdint>

namespace spfw::detail {

// The CRC-32 of the bytes of a string or a vector, carried on from `crc`.
template <class Sequence>
std::uint32_t crc_of(const Sequence& items, std::uint32_t crc = 0) {
  if (items.empty()) return crc;
  return crc32_z(crc, reinterpret_cast<const Bytef*>(items.data()), items.size() * sizeof items[0]);
}

}  // namespace spfw::detail
