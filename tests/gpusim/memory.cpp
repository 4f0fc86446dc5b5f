#include "memory.h"

#include <sys/mman.h>

#include <csignal>
#include <map>

#include "config.h"
#include "fault.h"

namespace gpusim {
namespace {

constexpr std::size_t kArenaBytes = std::size_t{1} << 42;
constexpr std::size_t kGuardBytes = std::size_t{1} << 16;

struct Arena {
  Address base = 0;
  Address next = 0;  // Addresses are never reused, so a freed one stays invalid.
  std::map<Address, Allocation> live;
  struct sigaction previous_handler {};
};

Arena& arena();

void on_segfault(int /*signal*/, siginfo_t* info, void* /*context*/) {
  if (is_device_address(info->si_addr)) {
    fault("the host touched device memory at {}", info->si_addr);
  }
  sigaction(SIGSEGV, &arena().previous_handler, nullptr);
}

Arena& arena() {
  static Arena* const instance = [] {
    auto* created = new Arena;
    void* range =
        mmap(nullptr, kArenaBytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (range == MAP_FAILED) fault("cannot reserve addresses for device memory");
    created->base = reinterpret_cast<Address>(range);
    created->next = created->base + kGuardBytes;
    struct sigaction handler {};
    handler.sa_sigaction = on_segfault;
    handler.sa_flags = SA_SIGINFO;
    sigaction(SIGSEGV, &handler, &created->previous_handler);
    return created;
  }();
  return *instance;
}

template <class T>
Allocation::Zeroed<T> zeroed(std::size_t count) {
  void* block = std::calloc(count + 1, sizeof(T));
  if (block == nullptr) fault("the host has no memory left to simulate the device's");
  return {static_cast<T*>(block), std::free};
}

}  // namespace

Allocation& allocate(std::size_t size, int device) {
  const Address base = arena().next;
  arena().next += (size / kGuardBytes + 2) * kGuardBytes;
  if (arena().next > arena().base + kArenaBytes) fault("device addresses are used up");
  Allocation allocation{base,
                        size,
                        device,
                        false,
                        zeroed<unsigned char>(size),
                        zeroed<unsigned char>(size),
                        zeroed<RaceCell>(config().global_races ? size / 4 : 0)};
  return arena().live.emplace(base, std::move(allocation)).first->second;
}

void release(Address base) {
  if (arena().live.erase(base) == 0) fault("freeing {:#x}, which is not a live allocation", base);
}

std::size_t bytes_in_use(int device) {
  std::size_t bytes = 0;
  for (const auto& [base, allocation] : arena().live) {
    if (allocation.device == device) bytes += allocation.size;
  }
  return bytes;
}

void check_for_leaks() {
  for (const auto& [base, allocation] : arena().live) {
    if (allocation.device == kEveryDevice) continue;
    fault("leak: {} bytes on device {} were never freed", allocation.size, allocation.device);
  }
}

bool is_device_address(const void* pointer) {
  return reinterpret_cast<Address>(pointer) - arena().base < kArenaBytes;
}

Allocation& allocation_at(Address address, std::size_t count, int device) {
  auto after = arena().live.upper_bound(address);
  if (after == arena().live.begin() || !std::prev(after)->second.holds(address, count)) {
    fault("global access out of bounds: {} bytes at {:#x}", count, address);
  }
  Allocation& allocation = std::prev(after)->second;
  if (allocation.device != device && allocation.device != kEveryDevice) {
    fault("device {} used memory of device {}", device, allocation.device);
  }
  return allocation;
}

const unsigned char* readable(Allocation& allocation, Address address, std::size_t count) {
  const std::size_t offset = address - allocation.base;
  std::uint64_t flags = 0;
  if (count == sizeof flags) std::memcpy(&flags, &allocation.written[offset], sizeof flags);
  if (flags != ~std::uint64_t{0} && std::memchr(&allocation.written[offset], 0, count) != nullptr) {
    fault("read of device memory never written: {} bytes at offset {} of {}", count, offset,
          allocation.size);
  }
  return &allocation.bytes[offset];
}

unsigned char* writable(Allocation& allocation, Address address, std::size_t count) {
  if (allocation.read_only) fault("write to constant memory");
  std::memset(&allocation.written[address - allocation.base], 0xFF, count);
  return &allocation.bytes[address - allocation.base];
}

}  // namespace gpusim
