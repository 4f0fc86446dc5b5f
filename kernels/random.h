// Counter-based random numbers: the same integers on every back end, in any order of work.
#pragma once

#include "kernels/number.h"

#ifdef __CUDACC__
#include <curand_philox4x32_x.h>
#endif

namespace spfw::kernels {

inline constexpr Word kPhiloxMultiplier0 = 0xD2511F53;
inline constexpr Word kPhiloxMultiplier1 = 0xCD9E8D57;
inline constexpr Word kPhiloxKeyStep0 = 0x9E3779B9;
inline constexpr Word kPhiloxKeyStep1 = 0xBB67AE85;
inline constexpr int kPhiloxRounds = 10;

// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011), in place.
SPFW_INLINE void philox(Word (&counter)[4], unsigned long long seed) {
  auto key0 = static_cast<Word>(seed);
  auto key1 = static_cast<Word>(seed >> 32);
#ifdef __CUDACC__
  // Hides that the key is constant, or its twenty round keys would be hoisted into registers.
  asm volatile("" : "+r"(key0), "+r"(key1));
  const uint4 bits =
      curand_Philox4x32_10({counter[0], counter[1], counter[2], counter[3]}, {key0, key1});
  counter[0] = bits.x;
  counter[1] = bits.y;
  counter[2] = bits.z;
  counter[3] = bits.w;
#else
#pragma GCC unroll 10
  for (int round = 0; round < kPhiloxRounds; ++round) {
    const auto product0 = static_cast<unsigned long long>(kPhiloxMultiplier0) * counter[0];
    const auto product1 = static_cast<unsigned long long>(kPhiloxMultiplier1) * counter[2];
    counter[0] = static_cast<Word>(product1 >> 32) ^ counter[1] ^ key0;
    counter[1] = static_cast<Word>(product1);
    counter[2] = static_cast<Word>(product0 >> 32) ^ counter[3] ^ key1;
    counter[3] = static_cast<Word>(product0);
    key0 += kPhiloxKeyStep0;
    key1 += kPhiloxKeyStep1;
  }
#endif
}

// What a draw is for. Candidates 4g to 4g + 3 share the draw kCandidateDraw + g.
enum Purpose : Word { kStartDraw, kSubsetDraw, kChoiceDraw, kShiftDraw, kCandidateDraw = 16 };

// A coordinate's bits above 32 sit above the purpose in the counter's second word.
inline constexpr int kPurposeBits = 22;

// Together with a chain and a coordinate, names four random numbers.
struct Draw {
  unsigned long long seed;
  Word iteration;
  Word purpose;
};

struct Key {
  Word chain;
  Size coordinate;
};

// Four uniforms in (0, 1); in single precision, 1 itself may come up. `group` adds to the purpose,
// and may differ between SIMD lanes.
template <class Number>
SPFW_INLINE void uniforms(const Draw& draw, const Key& key, Number (&out)[4], Number group = 0) {
  const Word purpose = draw.purpose + static_cast<Word>(static_cast<double>(group));
  Word counter[4] = {static_cast<Word>(key.coordinate),
                     purpose | static_cast<Word>(key.coordinate >> 32) << kPurposeBits,
                     draw.iteration, key.chain};
  philox(counter, draw.seed);
  SPFW_UNROLL
  for (int j = 0; j < 4; ++j)
    out[j] = mul_add(Number(counter[j]), Number(0x1p-32), Number(0x1p-33));
}

SPFW_INLINE void uniforms(const Draw& draw, double chain, double coordinate, double (&out)[4]) {
  uniforms(draw, Key{static_cast<Word>(chain), static_cast<Size>(coordinate)}, out);
}

// For choices that hardly matter, a congruential generator does in place of Philox.
SPFW_INLINE int next_below(int end, Word& state) {
  state = state * 1664525U + 1013904223U;
  return static_cast<int>(static_cast<unsigned long long>(state) * end >> 32);
}

// And where each item needs one such number, the finaliser of MurmurHash3 (Appleby).
SPFW_INLINE Word scrambled(Word seed, Word item) {
  Word bits = seed + item * kPhiloxKeyStep0;
  bits = (bits ^ bits >> 16) * 0x85EBCA6BU;
  bits = (bits ^ bits >> 13) * 0xC2B2AE35U;
  return bits ^ bits >> 16;
}

SPFW_INLINE double scrambled_uniform(Word seed, Word item) {
  return scrambled(seed, item) * 0x1p-32;
}

// A seed for those.
SPFW_INLINE Word seed_of(const Draw& draw, double chain) {
  Word counter[4] = {~0U, draw.purpose, draw.iteration, static_cast<Word>(chain)};
  philox(counter, draw.seed);
  return counter[0];
}

// Turns two uniforms into two independent standard normals.
template <class V>
SPFW_INLINE void box_muller(V& first, V& second) {
  const V radius = sqrt(-2.0 * log(first));
  V sine;
  V cosine;
  sincospi(second * 2.0, sine, cosine);
  first = radius * cosine;
  second = radius * sine;
}

template <class V, class AnyKey>
SPFW_INLINE void normals(const Draw& draw, const AnyKey& key, V (&out)[4]) {
  uniforms(draw, key, out);
  box_muller(out[0], out[1]);
  box_muller(out[2], out[3]);
}

// A normal's lower digits are uniform in [0, 1), and all but independent of its size.
template <class V>
SPFW_INLINE V uniform_from(const V& normal) {
  return normal * 64.0 - floor(normal * 64.0);
}

// One candidate's normal alone.
template <class V, class AnyKey>
SPFW_INLINE V candidate_normal(unsigned long long seed, Word iteration, const AnyKey& key,
                               const V& candidate) {
  const V group = floor(candidate * 0.25);
  const V member = candidate - group * 4.0;
  V u[4];
  uniforms(Draw{seed, iteration, kCandidateDraw}, key, u, group);
  V even = select(member < 2.0, u[0], u[2]);
  V odd = select(member < 2.0, u[1], u[3]);
  box_muller(even, odd);
  return select(member == 0.0 || member == 2.0, even, odd);
}

}  // namespace spfw::kernels
