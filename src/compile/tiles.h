// Moves a tile of a stage's elements between the values and arrays that a kernel can run on.
#pragma once

#include <algorithm>

#include "compile/function.h"
#include "kernels/solo.h"

namespace spfw::detail {

// The arrays that a kernel runs on, each of which begins a cache line.
class TileArrays {
 public:
  void make(int count, int length) {
    if (length == length_ && count <= std::ssize(own)) return;
    length_ = length;
    memory_.resize(std::max<std::size_t>(memory_.size(), Index{count} * length + 8));
    own.resize(count);
    read.resize(count);
    double* aligned = memory_.data() + (-reinterpret_cast<std::uintptr_t>(memory_.data()) & 63) / 8;
    for (int k = 0; k < count; ++k) own[k] = aligned + Index{k} * length;
  }

  std::vector<double*> own;
  std::vector<const double*> read;  // Where each input is: in its own array, or in place.

 private:
  std::vector<double> memory_;
  int length_ = 0;
};

struct Tile {
  Tile(Index first, int count, int lanes)
      : first(first), count(count), padded((count + lanes - 1) / lanes * lanes) {}

  // So that its arrays stay in the first cache.
  static int length_for(int arrays) {
    constexpr int kNumbersInCache = 3072;
    return std::clamp(kNumbersInCache / arrays / 64 * 64, 64, 512);
  }

  Index first;
  int count;
  int padded;  // What a kernel runs on. The spare elements repeat the last.

  // Returns the elements, which are where they were if they lie in order.
  SPFW_INLINE const double* gather(const StageInput& access, const double* values,
                                   double* to) const {
    const double* from = access.data != nullptr ? access.data : values;
    if (access.offsets) return listed(from + access.at[0], access.offsets->data(), to);
    const double* in_place = nullptr;
    access.for_each_run(first, count, [&](Index done, Index at, Index length, Index stride) {
      if (stride == 1 && length == padded) {
        in_place = from + at;
      } else if (stride == 0) {
        std::fill_n(to + done, length, from[at]);
      } else if (stride == 1) {
        kernels::Solo::each(static_cast<int>(length), [=](int e) { to[done + e] = from[at + e]; });
      } else {
        for (Index e = 0; e < length; ++e) to[done + e] = from[at + e * stride];
      }
    });
    return in_place != nullptr ? in_place : pad(to);
  }

  SPFW_INLINE const double* listed(const double* from, const int* places, double* to) const {
    kernels::Solo::each(count, [=, own = places + first](int e) { to[e] = from[own[e]]; });
    return pad(to);
  }

  [[nodiscard]] SPFW_INLINE double sum(const double* numbers) const {
    return kernels::Solo::sum(count, [=](int e) { return numbers[e]; });
  }

  SPFW_INLINE const double* contiguous(const double* from, double* to) const {
    if (count == padded) return from + first;
    std::copy_n(from + first, count, to);
    return pad(to);
  }

  // Adds the slopes to totals[position - shift].
  SPFW_INLINE void scatter(const StageInput& access, const double* slopes, double* totals,
                           Index shift) const {
    if (access.offsets) {
      const int* offsets = access.offsets->data() + first;
      const Index base = access.at[0] - shift;
      for (int e = 0; e < count; ++e) totals[base + offsets[e]] += slopes[e];
      return;
    }
    access.for_each_run(first, count, [&](Index done, Index at, Index length, Index stride) {
      double* to = totals + (at - shift);
      const double* from = slopes + done;
      const int size = static_cast<int>(length);
      if (stride == 0) {
        *to += kernels::Solo::sum(size, [=](int e) { return from[e]; });
      } else if (stride == 1) {
        kernels::Solo::each(size, [=](int e) { to[e] += from[e]; });
      } else {
        for (int e = 0; e < size; ++e) to[e * stride] += from[e];
      }
    });
  }

  // Calls use(segment, first, count) for the elements of each segment, counted within the tile.
  // `segment` moves along with the tiles.
  template <class Use>
  SPFW_INLINE void for_each_segment(const Positions& starts, Index& segment, Use use) const {
    for (int done = 0; done < count;) {
      const Index end = starts[segment + 1] - first;
      const int size = static_cast<int>(std::min<Index>(end, count)) - done;
      use(segment, done, size);
      done += size;
      if (end <= count) ++segment;
    }
  }

  SPFW_INLINE double* pad(double* numbers) const {
    std::fill(numbers + count, numbers + padded, numbers[count - 1]);
    return numbers;
  }
};

}  // namespace spfw::detail
