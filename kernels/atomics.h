// Updates of one number by many threads. Each gives the same result in any order.
#pragma once

#include "kernels/number.h"

namespace spfw::kernels {

using Bits = unsigned long long;

#ifdef __CUDACC__
SPFW_INLINE Word bits_of(float number) { return __float_as_uint(number); }
SPFW_INLINE float float_of(Word bits) { return __uint_as_float(bits); }

template <class Unsigned>
SPFW_INLINE void atomic_max(Unsigned* number, Unsigned other) {
  atomicMax(number, other);
}
SPFW_INLINE void atomic_add(Bits* number, Bits more) { atomicAdd(number, more); }
SPFW_INLINE bool atomic_replace(int* number, int from, int to) {
  return atomicCAS(number, from, to) == from;
}
SPFW_INLINE int atomic_read(int* number) { return atomicAdd(number, 0); }
#else
SPFW_INLINE Word bits_of(float number) { return __builtin_bit_cast(Word, number); }
SPFW_INLINE float float_of(Word bits) { return __builtin_bit_cast(float, bits); }

// NOLINTBEGIN(readability-non-const-parameter): the built-in functions write there.
template <class Unsigned>
SPFW_INLINE void atomic_max(Unsigned* number, Unsigned other) {
  Unsigned old = __atomic_load_n(number, __ATOMIC_RELAXED);
  while (old < other && !__atomic_compare_exchange_n(number, &old, other, true, __ATOMIC_RELAXED,
                                                     __ATOMIC_RELAXED)) {
  }
}
SPFW_INLINE void atomic_add(Bits* number, Bits more) {
  __atomic_fetch_add(number, more, __ATOMIC_RELAXED);
}
SPFW_INLINE bool atomic_replace(int* number, int from, int to) {
  return __atomic_compare_exchange_n(number, &from, to, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}
SPFW_INLINE int atomic_read(int* number) { return __atomic_load_n(number, __ATOMIC_RELAXED); }
// NOLINTEND(readability-non-const-parameter)
#endif

// A sum in fixed point. Its terms' sizes must add up to no more than `bound`.
struct SharedSum {
  Bits bits;

  SPFW_INLINE void add(double term, double bound) {
    if (bound > 0) atomic_add(&bits, static_cast<Bits>(static_cast<Size>(term / bound * 0x1p61)));
  }
  [[nodiscard]] SPFW_INLINE double total(double bound) const {
    return static_cast<double>(static_cast<Size>(bits)) * 0x1p-61 * bound;
  }
};

// Connected components, by union and find. Each ends with its lowest member as its root.
struct Components {
  int* parents;  // At first, each item is its own.

  [[nodiscard]] SPFW_INLINE int root_of(int item) const {
    for (int parent = atomic_read(parents + item); parent != item;) {
      const int next = atomic_read(parents + parent);
      if (next != parent) atomic_replace(parents + item, parent, next);
      item = parent;
      parent = next;
    }
    return item;
  }

  SPFW_INLINE void join(int a, int b) const {
    do {
      a = root_of(a);
      b = root_of(b);
    } while (a != b &&
             !(a < b ? atomic_replace(parents + b, b, a) : atomic_replace(parents + a, a, b)));
  }
};

}  // namespace spfw::kernels
