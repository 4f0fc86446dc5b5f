// Loads, stores and atomics, with every access checked.
#include <cstring>

#include "config.h"
#include "fault.h"
#include "lanewise.h"

namespace gpusim {
namespace {

enum class Access { kRead, kWrite, kUpdate };

// A cell stands for four bytes of global memory, or for one of shared.
void check_races(RaceCell* cells, std::size_t size, Space space, const Warp& warp,
                 const Instruction& step, int lane, Access access) {
  const bool is_global = space == Space::kGlobal;
  const Block& block = *warp.block;
  const Visit visit{
      {block.start_time, now, static_cast<std::int8_t>(warp.index), static_cast<std::int8_t>(lane),
       is_global || step.strength != Strength::kPolled ? step.strength : Strength::kPlain},
      is_global ? block.launch_time : block.start_time,
      block.barrier_time,
      &warp.meetings};
  for (std::size_t i = 0; i < size; i += is_global ? 4 : 1, ++cells) {
    if ((step.used_bytes >> i & 1) == 0) continue;
    if (access == Access::kRead ? cells->read(visit) : cells->write(visit)) {
      fault("{}-memory race: no barrier orders warp {}'s {} after another thread's access",
            is_global ? "global" : "shared", warp.index,
            access == Access::kRead ? "read" : "write");
    }
  }
}

unsigned char* global_bytes(Warp& warp, const Instruction& step, Address address, std::size_t size,
                            int visitor, Access access) {
  Allocation*& allocation = warp.block->last_allocation;
  if (allocation == nullptr || !allocation->holds(address, size)) {
    allocation = &allocation_at(address, size, warp.block->launch->device);
  }
  if (config().global_races && allocation->device != kEveryDevice && size >= 4) {
    check_races(&allocation->races[(address - allocation->base) / 4], size, Space::kGlobal, warp,
                step, visitor, access);
  }
  if (access != Access::kWrite && step.used_bytes == ~0U) readable(*allocation, address, size);
  for (std::size_t i = 0; step.used_bytes != ~0U && i < size; ++i) {
    if ((step.used_bytes >> i & 1) != 0) readable(*allocation, address + i, 1);
  }
  return access == Access::kRead ? &allocation->bytes[address - allocation->base]
                                 : writable(*allocation, address, size);
}

struct Location {
  Space space;
  Address address;
};

Location locate(const Warp& warp, const Instruction& step, int lane) {
  const Address address = warp.rows[step.address][lane] + step.offset;
  if (step.space == Space::kShared) return {step.space, static_cast<std::uint32_t>(address)};
  if (step.space != Space::kGeneric) return {step.space, address};
  return {static_cast<Space>(address >> kSpaceShift),
          address << (64 - kSpaceShift) >> (64 - kSpaceShift)};
}

struct Bytes {
  unsigned char* values;
  unsigned char* written = nullptr;  // Of local and shared memory.
};

// `visitor` is the lane, or Visitor::kSeveral if it reads for all.
Bytes bytes_at(Warp& warp, const Instruction& step, int lane, int visitor, Access access) {
  const auto [space, address] = locate(warp, step, lane);
  const std::size_t size = std::size_t{step.element_size} * step.elements;
  if ((address & (size - 1)) != 0) fault("misaligned access: {} bytes at {:#x}", size, address);
  Block& block = *warp.block;
  const auto within = [&, address = address](std::size_t total, std::string_view name) {
    if (address < total && size <= total - address) return;
    fault("{} access out of bounds: {} bytes at offset {}", name, size,
          static_cast<std::int64_t>(address));
  };
  switch (space) {
    case Space::kGlobal: return {global_bytes(warp, step, address, size, visitor, access)};
    case Space::kShared:
      within(block.shared.size(), "shared");
      if (std::memchr(&block.shared_valid[address], 0, size) != nullptr) within(0, "shared");
      check_races(&block.shared_races[address], size, space, warp, step, visitor, access);
      return {&block.shared[address], &block.shared_written[address]};
    case Space::kLocal: {
      const std::vector<Extent>& objects = block.launch->kernel->local_objects;
      const std::size_t frame = warp.local.size() / kWarpSize;
      const std::size_t offset = static_cast<std::uint32_t>(address);
      const std::size_t number = address >> kObjectShift;
      if (number >= objects.size() || offset < objects[number].offset ||
          offset + size > std::min(objects[number].offset + objects[number].size, frame))
        within(0, "local");
      return {&warp.local[frame * lane + offset], &warp.local_written[frame * lane + offset]};
    }
    case Space::kParameter:
      within(access == Access::kRead ? block.launch->parameters.size() : 0, "parameter");
      return {const_cast<unsigned char*>(&block.launch->parameters[address])};
    default: fault("access out of bounds: {:#x} is in no address space", address);
  }
}

// A module's own tables, such as those of sin(), are a few lines that stay in cache.
void count_traffic(Warp& warp, const Instruction& step, Mask lanes) {
  constexpr Address kSector = 32;
  if (config().counters_file.empty()) return;
  std::vector<Address> addresses;
  for_each_lane(lanes, [&](int lane) {
    const auto [space, address] = locate(warp, step, lane);
    if (space == Space::kGlobal) addresses.push_back(address);
  });
  if (addresses.empty() ||
      allocation_at(addresses[0], 1, warp.block->launch->device).device == kEveryDevice)
    return;
  std::ranges::sort(addresses);
  Counters& counters = *warp.block->counters;
  for (std::size_t i = 0; i < addresses.size(); ++i) {
    if (i == 0 || addresses[i] != addresses[i - 1])
      counters.bytes += std::size_t{step.element_size} * step.elements;
    if (i == 0 || addresses[i] / kSector != addresses[i - 1] / kSector) ++counters.sectors;
  }
}

template <class T>
void load(Warp& warp, const Instruction& step, Mask lanes) {
  count_traffic(warp, step, lanes);
  const auto element = [&](const Bytes& bytes, int k, Mask readers) {
    T value;
    std::memcpy(&value, bytes.values + k * sizeof(T), sizeof(T));
    T written = 1;
    if (bytes.written != nullptr) std::memcpy(&written, bytes.written + k * sizeof(T), sizeof(T));
    if (written == 0 || warp.has_undefined)
      warp.set_undefined(step.out[k], readers, written == 0 ? readers : 0);
    return to_bits(value);
  };
  const int first = std::countr_zero(lanes);
  const Row& addresses = warp.rows[step.address];
  bool broadcast = !std::has_single_bit(lanes) && locate(warp, step, first).space != Space::kLocal;
  for_each_lane(lanes,
                [&](int lane) { broadcast = broadcast && addresses[lane] == addresses[first]; });
  if (broadcast) {
    const Bytes bytes = bytes_at(warp, step, first, Visitor::kSeveral, Access::kRead);
    for (int k = 0; k < step.elements; ++k) {
      Row values;
      values.fill(element(bytes, k, lanes));
      write_lanes(warp.rows[step.out[k]], values, lanes);
    }
    return;
  }
  for_each_lane(lanes, [&](int lane) {
    const Bytes bytes = bytes_at(warp, step, lane, lane, Access::kRead);
    for (int k = 0; k < step.elements; ++k)
      warp.rows[step.out[k]][lane] = element(bytes, k, Mask{1} << lane);
  });
}

template <class T>
void store(Warp& warp, const Instruction& step, Mask lanes) {
  count_traffic(warp, step, lanes);
  for_each_lane(lanes, [&](int lane) {
    const Bytes bytes = bytes_at(warp, step, lane, lane, Access::kWrite);
    for (int k = 0; k < step.elements; ++k) {
      std::memcpy(bytes.values + k * sizeof(T), &warp.rows[step.in[k]][lane], sizeof(T));
      const bool is_undefined = (warp.undefined[step.in[k]] >> lane & 1) != 0;
      if (bytes.written != nullptr) {
        std::memset(bytes.written + k * sizeof(T), is_undefined ? 0 : 1, sizeof(T));
      } else if (is_undefined && sizeof(T) >= 4) {
        fault("a result depends on local or shared memory that was never written");
      }
    }
  });
}

template <class T, class Update>
Handler atomic(Update /*stateless*/) {
  return [](Warp& warp, const Instruction& step, Mask lanes) {
    count_traffic(warp, step, lanes);
    for_each_lane(lanes, [&](int lane) {
      auto* stored = reinterpret_cast<T*>(bytes_at(warp, step, lane, lane, Access::kUpdate).values);
      const T old = *stored;
      *stored = Update()(old, from_bits<T>(warp.rows[step.in[0]][lane]),
                         from_bits<T>(warp.rows[step.in[1]][lane]));
      warp.rows[step.out[0]][lane] = to_bits(old);
    });
  };
}

Handler atomic_handler(Opcode& opcode) {
  const auto choose = [&]<class T>(T) -> Handler {
    if (opcode.take("add")) return atomic<T>([](T old, T a, T) { return old + a; });
    if (opcode.take("min")) return atomic<T>([](T old, T a, T) { return std::min(old, a); });
    if (opcode.take("max")) return atomic<T>([](T old, T a, T) { return std::max(old, a); });
    if (opcode.take("exch")) return atomic<T>([](T, T a, T) { return a; });
    if (opcode.take("cas")) return atomic<T>([](T old, T a, T b) { return old == a ? b : old; });
    return nullptr;
  };
  return opcode.type()[0] == 'f' ? with_float_type(opcode.type(), choose)
                                 : with_integer_type(opcode.type(), choose);
}

// Blocks meet by a releasing add to a counter, which they poll with acquiring loads. One may arrive
// at the next meeting before another has left this one, but not at the one after.
std::uint32_t& last_arrival(const Warp& warp, const Instruction& step, Mask lanes) {
  static std::map<std::pair<Address, bool>, std::uint32_t> times;
  if (!warp.block->launch->is_cooperative)
    fault("blocks wait for each other in a launch that is not cooperative");
  return times[{locate(warp, step, std::countr_zero(lanes)).address,
                warp.block->arrivals % 2 == 0}];
}

void arrive_at_meeting(Warp& warp, const Instruction& step, Mask lanes) {
  step.inner(warp, step, lanes);
  ++warp.block->arrivals;
  last_arrival(warp, step, lanes) = ++now;
}

void poll_meeting(Warp& warp, const Instruction& step, Mask lanes) {
  step.inner(warp, step, lanes);
  warp.block->launch_time = last_arrival(warp, step, lanes);
  warp.block->is_waiting = true;
}

template <class Unsigned>
Handler transfer(const Opcode& opcode) {
  if (opcode.name == "st") return store<Unsigned>;
  return opcode.type()[0] == 's' ? load<std::make_signed_t<Unsigned>> : load<Unsigned>;
}

}  // namespace

void copy_local(Warp& warp, const Instruction& instruction, Mask lanes) {
  for_each_lane(lanes, [&](int lane) {
    for (std::vector<unsigned char>* bytes : {&warp.local, &warp.local_written}) {
      unsigned char* frame = &(*bytes)[bytes->size() / kWarpSize * lane];
      std::memcpy(frame + warp.rows[instruction.in[1]][0], frame + warp.rows[instruction.in[0]][0],
                  instruction.offset);
    }
  });
}

void forget_local(Warp& warp, const Instruction& instruction, Mask lanes) {
  for_each_lane(lanes, [&](int lane) {
    const std::size_t frame = warp.local.size() / kWarpSize * lane;
    std::memset(&warp.local_written[frame + warp.rows[instruction.in[0]][0]], 0,
                instruction.offset);
  });
}

Handler memory_handler(Opcode& opcode, Instruction& instruction) {
  const bool is_atomic = opcode.name == "atom" || opcode.name == "red";
  if ((opcode.name != "ld" && opcode.name != "st" && !is_atomic) || opcode.types.empty())
    return nullptr;
  if (opcode.take("global") || opcode.take("const")) instruction.space = Space::kGlobal;
  if (opcode.take("shared")) instruction.space = Space::kShared;
  if (opcode.take("local")) instruction.space = Space::kLocal;
  if (opcode.take("param") && instruction.space != Space::kLocal)
    instruction.space = Space::kParameter;
  opcode.take("nc");
  opcode.take("gpu");
  // The CUB of CUDA 12.1 polls by going past the first cache.
  if (opcode.take("volatile") || opcode.take("cg")) instruction.strength = Strength::kPolled;
  Handler meeting = nullptr;
  if (opcode.take("release")) meeting = arrive_at_meeting;
  if (opcode.take("acquire")) meeting = poll_meeting;
  if (opcode.take("relaxed") || is_atomic || meeting != nullptr)
    instruction.strength = Strength::kAtomic;
  if (!is_atomic) instruction.spread = Spread::kByItself;
  if (instruction.strength != Strength::kPlain && opcode.name == "ld")
    instruction.flow = Flow::kYield;
  instruction.elements = opcode.take("v4") ? 4 : opcode.take("v2") ? 2 : 1;
  instruction.element_size = size_of_type(opcode.type());
  if (meeting != nullptr) {
    instruction.inner = is_atomic ? atomic_handler(opcode) : transfer<std::uint32_t>(opcode);
    return instruction.element_size == 4 && opcode.name != "st" ? meeting : nullptr;
  }
  if (is_atomic) return atomic_handler(opcode);
  switch (instruction.element_size) {
    case 1: return transfer<std::uint8_t>(opcode);
    case 2: return transfer<std::uint16_t>(opcode);
    case 4: return transfer<std::uint32_t>(opcode);
    default: return transfer<std::uint64_t>(opcode);
  }
}

}  // namespace gpusim
