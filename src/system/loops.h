// A CPU's threads as a wide team (kernels/vectors.h). Loops are cut into tiles of a fixed size
// whose sums are added in order, so the bits do not depend on the threads.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <memory>
#include <numeric>
#include <vector>

#include "kernels/solo.h"
#include "kernels/workspace.h"
#include "system/stop_signal.h"
#include "system/threads.h"

namespace spfw::detail {

class Loops {
 public:
  using Solo = kernels::Solo;

  explicit Loops(const Threads& threads, const StopSignal* stop = nullptr)
      : threads_(&threads), stop_(stop) {}

  [[nodiscard]] const Threads& threads() const { return *threads_; }
  [[nodiscard]] bool stopped() const { return stop_ != nullptr && stop_->requested(); }
  static double read(const double* number) { return *number; }

  template <class Body>
  static void once(Body body) {
    body();
  }

  // No call may read what another writes.
  template <class Body>
  void each(int count, Body body, int work = 1) const {
    in_tiles(count, work, [&](int /*tile*/, int first, int size) {
      Solo::each(size, [=](int k) { body(first + k); });
    });
  }

  template <class Body>
  void each_in_crews(int count, Body body, int work) const {
    each(
        count, [&](int k) { body(Solo(), k); }, work);
  }

  template <class Term>
  double sum(int count, Term term, int work = 1) const {
    return reduce(count, work, std::plus(), [&](int first, int size) {
      return Solo::sum(size, [=](int k) { return term(first + k); });
    });
  }

  template <class Term>
  auto sums(int count, Term term, int work = 1) const {
    const auto add = [](auto a, const auto& b) {
      std::ranges::transform(a.of, b.of, a.of, std::plus());
      return a;
    };
    return reduce(count, work, add, [&](int first, int size) {
      return Solo::sums(size, [=](int k) { return term(first + k); });
    });
  }

  template <class Term>
  double largest(int count, Term term, int work = 1) const {
    return reduce(count, work, std::ranges::max, [&](int first, int size) {
      return Solo::largest(size, [=](int k) { return term(first + k); });
    });
  }

  // The list must have room for `count`.
  template <class Item>
  int pack(int count, Item item, int* list, int work = 1) const {
    using Packed = std::pair<int*, int*>;
    const auto append = [](Packed all, Packed more) {
      return Packed(all.first, all.second == more.first
                                   ? more.second
                                   : std::copy(more.first, more.second, all.second));
    };
    const Packed all = reduce(count, work, append, [&](int first, int size) {
      int* end = list + first;
      for (int k = first; k < first + size; ++k) end += (*end = item(k)) >= 0 ? 1 : 0;
      return Packed(list + first, end);
    });
    return static_cast<int>(all.second - list);
  }

  // Calls run(tile, first, size) on pieces that are each worth a thread's while.
  template <class Run>
  void in_tiles(int count, int work, Run run) const {
    const int size = tile_size(work);
    if (count <= size) return run(0, 0, count);
    threads_->for_each((count + size - 1) / size, [&](std::int64_t tile) {
      const int first = static_cast<int>(tile) * size;
      run(static_cast<int>(tile), first, std::min(size, count - first));
    });
  }

 private:
  static int tile_size(int work) {
    constexpr int kTileWork = 8192;
    return kTileWork / std::clamp(work, 1, kTileWork);
  }

  template <class Merge, class OfTile>
  auto reduce(int count, int work, Merge merge, OfTile of_tile) const {
    if (count <= tile_size(work)) return of_tile(0, count);
    std::vector<decltype(of_tile(0, 0))> results((count - 1) / tile_size(work) + 1);
    in_tiles(count, work,
             [&](int tile, int first, int size) { results[tile] = of_tile(first, size); });
    return std::accumulate(results.begin() + 1, results.end(), results[0], merge);
  }

  const Threads* threads_;
  const StopSignal* stop_;
};

// The memory of a workspace on the host. Pages that are never used take none.
class HostWorkspace {
 public:
  // Calls take(workspace) twice: first to measure it.
  template <class Take>
  explicit HostWorkspace(Take take) {
    kernels::Workspace measured;
    take(measured);
    block_.reset(static_cast<char*>(std::calloc(measured.bytes() + 1, 1)));
    if (!block_) throw std::bad_alloc();
    kernels::Workspace workspace(block_.get());
    take(workspace);
  }

 private:
  struct Free {
    void operator()(char* block) const { std::free(block); }
  };
  std::unique_ptr<char, Free> block_;
};

// For the functions that lay a problem out, given where each vector is for the device.
inline constexpr auto kOnHost = [](const auto& vector) { return vector.data(); };

}  // namespace spfw::detail
