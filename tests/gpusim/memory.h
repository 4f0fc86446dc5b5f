// Global memory. Device addresses lie in a range that the host cannot touch; the bytes are
// elsewhere, with a record of which have been written.
#pragma once

#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <string>

#include "race.h"

namespace gpusim {

using Address = std::uint64_t;

// The device of a module's variables, which every device can reach.
inline constexpr int kEveryDevice = -1;

struct Allocation {
  template <class T>
  using Zeroed = std::unique_ptr<T[], decltype(&std::free)>;

  Address base;
  std::size_t size;
  int device;
  bool read_only = false;
  Zeroed<unsigned char> bytes;
  Zeroed<unsigned char> written;
  Zeroed<RaceCell> races;  // One for four bytes, if global races are looked for.

  [[nodiscard]] bool holds(Address address, std::size_t count) const {
    return address >= base && address - base <= size && count <= size - (address - base);
  }
};

Allocation& allocate(std::size_t size, int device);
// Faults unless `base` is the start of a live allocation.
void release(Address base);
std::size_t bytes_in_use(int device);
// Faults if an allocation of any device is still live.
void check_for_leaks();

bool is_device_address(const void* pointer);

// These fault on an access out of bounds, to another device, or of bytes never written.
Allocation& allocation_at(Address address, std::size_t count, int device);
const unsigned char* readable(Allocation& allocation, Address address, std::size_t count);
unsigned char* writable(Allocation& allocation, Address address, std::size_t count);

inline const unsigned char* readable(const void* pointer, std::size_t count, int device) {
  const auto address = reinterpret_cast<Address>(pointer);
  return readable(allocation_at(address, count, device), address, count);
}

inline unsigned char* writable(void* pointer, std::size_t count, int device) {
  const auto address = reinterpret_cast<Address>(pointer);
  return writable(allocation_at(address, count, device), address, count);
}

}  // namespace gpusim
