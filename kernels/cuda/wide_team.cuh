// Some blocks of a cooperative launch as a wide team (kernels/vectors.h). Every thread runs all the
// code between the loops, on its own copy of the same numbers, so a whole search needs no host.
//
// A launch must be short, so a team may pause before any loop. The next launch runs the same code
// from its start, passes over the loops that have been made, and takes their results from a
// journal.
//
// The order of a sum depends on its length alone, so the bits do not depend on the team's size.
#pragma once

#include "kernels/cuda/team.cuh"
#include "kernels/cuda/team_launch.h"

namespace spfw::kernels {

class WideTeam {
 public:
  using Warp = Crew<kWarpSize>;

  SPFW_INLINE explicit WideTeam(const TeamLaunch& launch)
      : launch_(launch),
        number_(blockIdx.x / launch.blocks),
        rank_(blockIdx.x % launch.blocks * blockDim.x + threadIdx.x),
        size_(launch.blocks * blockDim.x),
        memory_(launch.memories[number_]) {
    if (launch.resumes) {
      made_ = memory_.loops;
      stopped_from_ = memory_.stopped_from;
    }
    if (made_ < 0) leave();
    if (launch.is_stopping && made_ < stopped_from_) stopped_from_ = made_;
    meet();
  }

  [[nodiscard]] SPFW_INLINE int number() const { return number_; }
  [[nodiscard]] SPFW_INLINE bool stopped() const { return loops_ >= stopped_from_; }

  // Its last act, which no pause can come after.
  template <class Body>
  SPFW_INLINE void end_with(Body body) const {
    meet();
    if (rank_ != 0) return;
    body();
    memory_.loops = -1;
  }

  template <class Body>
  SPFW_INLINE void each(int count, Body body, int work = 1) const {
    if (count == 0 || !begins(count, work)) return;
    SPFW_ROLLED
    for (int i = rank_; i < count; i += size_) body(i);
    meet();
  }

  template <class Body>
  SPFW_INLINE void once(Body body) const {
    each(1, [&](int) { body(); });
  }

  template <class Body>
  SPFW_INLINE void each_in_crews(int count, Body body, int work) const {
    if (count == 0 || !begins(count, work)) return;
    each_tile(count, [&](int k) { body(Warp(), k); });
    meet();
  }

  SPFW_INLINE double read(const double* number) const {
    return sum(1, [=](int) { return *number; });
  }

  template <class Term>
  SPFW_INLINE double sum(int count, Term term, int work = 1) const {
    return sums(
               count, [&](int i) { return Totals<1>{term(i)}; }, work)
        .of[0];
  }

  template <class Term>
  SPFW_INLINE auto sums(int count, Term term, int work = 1) const {
    return reduce<true>(count, term, work);
  }

  template <class Term>
  SPFW_INLINE double largest(int count, Term term, int work = 1) const {
    return reduce<false>(
               count, [&](int i) { return Totals<1>{term(i)}; }, work)
        .of[0];
  }

  // `item` is called twice.
  template <class Item>
  SPFW_INLINE int pack(int count, Item item, int* list, int work = 1) const {
    if (count == 0) return 0;
    if (!begins(count, 2 * work)) return static_cast<int>(recall());
    const int tiles = tiles_of(count, work);
    const int length = ((count - 1) / (tiles * kWarpSize) + 1) * kWarpSize;
    double* counts = memory_.of_tiles[0];
    SPFW_ROLLED
    for (int pass = 0; pass < 2; ++pass) {
      each_tile(tiles, [&](int tile) {
        int next = pass == 0 ? 0 : static_cast<int>(counts[tile]);
        SPFW_ROLLED
        for (int k = tile * length; k < (tile + 1) * length && k < count; k += kWarpSize) {
          const int mine = k + Warp::rank() < count ? item(k + Warp::rank()) : -1;
          const Word kept = __ballot_sync(~0U, mine >= 0);
          if (pass == 1 && mine >= 0) list[next + __popc(kept & ((1U << Warp::rank()) - 1))] = mine;
          next += __popc(kept);
        }
        if (pass == 0 && Warp::rank() == 0) counts[tile] = next;
      });
      meet();
      if (pass == 0) accumulate_counts(tiles);
    }
    return static_cast<int>(recall());
  }

 private:
  static constexpr int kWorkOfMeeting = 300;

  static SPFW_INLINE void leave() { asm volatile("exit;"); }

  static SPFW_INLINE int tiles_of(int count, int work) {
    constexpr int kLightItems = 4;  // Of a thread, which would otherwise do little but merge.
    const int tiles = (count - 1) / (work < kLightItems ? kLightItems * kWarpSize : kWarpSize) + 1;
    return tiles < TeamMemory::kMostTiles ? tiles : TeamMemory::kMostTiles;
  }

  template <class Body>
  SPFW_INLINE void each_tile(int count, Body body) const {
    SPFW_ROLLED
    for (int tile = rank_ / kWarpSize; tile < count; tile += size_ / kWarpSize) body(tile);
  }

  // As cooperative groups' grid.sync() does it, for a part of the grid.
  SPFW_CALL void meet() const {
    __syncthreads();
    if (launch_.blocks == 1) return;
    arrivals_ += launch_.blocks;
    if (threadIdx.x == 0) {
      Word* counter = launch_.counters + 1 + number_;
      asm volatile("red.release.gpu.add.u32 [%0], 1;" : : "l"(counter) : "memory");
      Word seen = 0;
      do {
        asm volatile("ld.acquire.gpu.u32 %0, [%1];" : "=r"(seen) : "l"(counter) : "memory");
      } while (static_cast<int>(seen - arrivals_) < 0);
    }
    __syncthreads();
  }

  // Returns false if an earlier launch has made the loop.
  SPFW_CALL bool begins(int count, int work) const {
    if (loops_++ < made_) return false;
    const bool is_full = entries_ + TeamMemory::kMostTotals > launch_.journal_size;
    if (launch_.budget > 0 && (is_full || spent_ > launch_.budget * size_)) {
      if (rank_ == 0) {
        memory_.loops = loops_ - 1;
        memory_.stopped_from = stopped_from_;
        atomicMax(launch_.counters, 1U + entries_);
      }
      leave();
    }
    if (is_full) entries_ = 0;
    spent_ += Size{count} * work + Size{kWorkOfMeeting} * size_;
    return true;
  }

  [[nodiscard]] SPFW_INLINE double& entry(int k) const {
    return launch_.journals[Size{k} * launch_.teams + number_];
  }
  SPFW_INLINE double recall() const { return entry(entries_++); }

  template <bool kAdds, class Term>
  SPFW_INLINE auto reduce(int count, Term term, int work) const {
    using Result = decltype(term(0));
    Result totals{};
    if (count == 0) return totals;
    if (begins(count, work)) {
      const int tiles = tiles_of(count, work);
      each_tile(tiles, [&](int tile) {
        Result mine{};
        SPFW_ROLLED
        for (int i = tile * kWarpSize + Warp::rank(); i < count; i += tiles * kWarpSize) {
          const Result terms = term(i);
          SPFW_UNROLL
          for (int k = 0; k < Result::kCount; ++k)
            mine.of[k] = kAdds ? terms.of[k] + mine.of[k] : max(terms.of[k], mine.of[k]);
        }
        SPFW_UNROLL
        for (int k = 0; k < Result::kCount; ++k) {
          const double total = Warp::merged<kAdds>(mine.of[k]);
          if (Warp::rank() == 0)
            (tiles > 1 ? memory_.of_tiles[k][tile] : entry(entries_ + k)) = total;
        }
      });
      meet();
      if (tiles > 1) merge_tiles<kAdds>(tiles, Result::kCount);
    }
    SPFW_UNROLL
    for (double& total : totals.of) total = recall();
    return totals;
  }

  template <bool kAdds>
  SPFW_CALL void merge_tiles(int tiles, int totals) const {
    each_tile(totals, [&](int k) {
      const double* of_tiles = memory_.of_tiles[k];
      double total = 0;
#pragma unroll 8
      for (int tile = Warp::rank(); tile < tiles; tile += kWarpSize)
        total = kAdds ? of_tiles[tile] + total : max(of_tiles[tile], total);
      total = Warp::merged<kAdds>(total);
      if (Warp::rank() == 0) entry(entries_ + k) = total;
    });
    meet();
  }

  // Each tile's count becomes that of the tiles before it.
  SPFW_CALL void accumulate_counts(int tiles) const {
    double* counts = memory_.of_tiles[0];
    int total = 0;
    for (int first = 0; rank_ < kWarpSize && first < tiles; first += kWarpSize) {
      const int own = first + rank_ < tiles ? static_cast<int>(counts[first + rank_]) : 0;
      int through = own;
      for (int distance = 1; distance < kWarpSize; distance *= 2) {
        const int earlier = __shfl_up_sync(~0U, through, distance);
        through += rank_ >= distance ? earlier : 0;
      }
      if (first + rank_ < tiles) counts[first + rank_] = total + through - own;
      total += __shfl_sync(~0U, through, kWarpSize - 1);
    }
    if (rank_ == 0) entry(entries_) = total;
    meet();
  }

  const TeamLaunch& launch_;
  int number_, rank_, size_;
  TeamMemory& memory_;
  Size made_ = 0;  // Loops, by earlier launches.
  Size stopped_from_ = Size{1} << 62;
  mutable Size loops_ = 0, spent_ = 0;
  mutable int entries_ = 0;
  mutable Word arrivals_ = 0;
};

}  // namespace spfw::kernels
