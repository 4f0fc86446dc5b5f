#include "model/positions.h"

#include <numeric>

#include "system/memory.h"
#include "system/stop_signal.h"

namespace spfw::detail {
namespace {

// The axes that the first elements suggest, innermost first.
std::vector<Axis> guess_axes(const Indices& list) {
  std::vector<Axis> axes;
  const Index size = std::ssize(list);
  for (Index step = 1; step < size; step *= axes.back().extent) {
    const Index stride = list[step] - list[0];
    Index extent = 2;
    while (extent * step < size && list[extent * step] == list[0] + extent * stride) ++extent;
    if (size % (extent * step) != 0 || axes.size() == Positions::kMostAxes) return {};
    axes.push_back({extent, stride});
  }
  return axes;
}

}  // namespace

Positions::Positions(Indices list) : size_(std::ssize(list)), offset_(list.empty() ? 0 : list[0]) {
  if (size_ <= 1) return;
  axes_ = guess_axes(list);
  std::ranges::reverse(axes_);
  bool fits = !axes_.empty();
  if (axes_.size() > 1) {
    for_each_run(0, size_, [&](Index done, Index position, Index length, Index stride) {
      for (Index k = 0; fits && k < length; ++k) fits = list[done + k] == position + k * stride;
    });
  }
  if (fits) return;
  axes_.clear();
  offset_ = 0;
  list_ = std::make_shared<const Indices>(std::move(list));
}

Positions::Positions(std::initializer_list<Index> list) : size_(1) {
  if (list.size() != 1) *this = Positions(Indices(list));
  if (list.size() == 1) offset_ = *list.begin();
}

Positions Positions::strided(Index offset, const std::vector<Axis>& axes) {
  Positions positions{offset};
  for (const Axis& axis : axes) {
    positions.size_ *= axis.extent;
    if (axis.extent == 1) continue;
    Axis* outer = positions.axes_.empty() ? nullptr : &positions.axes_.back();
    if (outer != nullptr && outer->stride == axis.extent * axis.stride) {
      *outer = {outer->extent * axis.extent, axis.stride};
    } else {
      positions.axes_.push_back(axis);
    }
  }
  if (positions.size_ == 0) return {};
  if (positions.axes_.size() <= kMostAxes) return positions;
  Indices list(positions.size_);
  for (Index i = 0; i < positions.size_; ++i) list[i] = positions[i];
  return list;
}

std::optional<Index> Positions::stride() const {
  if (list_ || axes_.size() > 1) return std::nullopt;
  return axes_.empty() ? 1 : axes_[0].stride;
}

std::pair<Index, Index> Positions::limits(Index first, Index end) const {
  if (list_) {
    // Not by ranges::minmax, which branches on each pair.
    Index least = (*list_)[first];
    Index most = least;
    for (const Index position : std::span(*list_).subspan(first, end - first)) {
      least = std::min(least, position);
      most = std::max(most, position);
    }
    return {offset_ + least, offset_ + most};
  }
  std::pair limits(offset_, offset_);
  Index block = size_;
  for (const Axis& axis : axes_) {
    // Within one block only a part of the axis is passed.
    const bool is_in_one = first / block == (end - 1) / block;
    const Index step = block / axis.extent;
    const Index low = (is_in_one ? first % block / step : 0) * axis.stride;
    const Index high = (is_in_one ? (end - 1) % block / step : axis.extent - 1) * axis.stride;
    limits = {limits.first + std::min(low, high), limits.second + std::max(low, high)};
    block = step;
  }
  return limits;
}

bool Positions::operator==(const Positions& other) const {
  if (size_ != other.size_ || is_strided() != other.is_strided()) return false;
  if (list_ == other.list_) return offset_ == other.offset_ && axes_ == other.axes_;
  return std::ranges::equal(*list_, *other.list_,
                            [&](Index a, Index b) { return a + offset_ == b + other.offset_; });
}

Indices Positions::expanded() const {
  abandon_if_stopped(size_);
  require_memory(sizeof(Index) * static_cast<double>(size_), "a list of {} positions", size_);
  Indices list(size_);
  if (list_) {
    std::ranges::transform(*list_, list.begin(),
                           [&](Index position) { return position + offset_; });
    return list;
  }
  for_each_run(0, size_, [&](Index done, Index position, Index length, Index stride) {
    for (Index k = 0; k < length; ++k) list[done + k] = position + k * stride;
  });
  return list;
}

Positions Positions::shifted(Index by) const {
  Positions positions = *this;
  positions.offset_ += by;
  return positions;
}

// A pick is a number whose digits are the indices of this list's axes. The result is strided if
// each axis of the picks moves one digit, once it is split where a digit runs over, and no digit
// carries.
std::optional<Positions> Positions::composed(const Positions& picks) const {
  std::vector<Index> blocks(axes_.size(), 1);  // What one of each digit is worth.
  for (std::size_t k = axes_.size() - 1; k > 0; --k) blocks[k - 1] = blocks[k] * axes_[k].extent;
  std::vector<std::pair<Index, Index>> digits;  // The least and the most of each.
  for (std::size_t k = 0; k < axes_.size(); ++k) {
    const Index digit = picks.offset_ / blocks[k] % axes_[k].extent;
    digits.emplace_back(digit, digit);
  }
  std::vector<Axis> axes;  // Innermost first.
  for (auto next = picks.axes_.rbegin(); next != picks.axes_.rend(); ++next) {
    if (next->stride == 0) axes.push_back(*next);
    for (Axis rest = *next; rest.stride != 0 && rest.extent > 1;) {
      std::size_t k = 0;
      while (std::abs(rest.stride) < blocks[k]) ++k;
      const Index step = rest.stride / blocks[k];
      const Index round = axes_[k].extent / std::abs(step);
      const bool runs_over = rest.extent > round && k > 0 && axes_[k].extent % step == 0;
      const Index extent = runs_over ? round : rest.extent;
      if (rest.stride % blocks[k] != 0 || rest.extent % extent != 0) return std::nullopt;
      (step > 0 ? digits[k].second : digits[k].first) += step * (extent - 1);
      if (digits[k].first < 0 || digits[k].second >= axes_[k].extent) return std::nullopt;
      axes.push_back({extent, step * axes_[k].stride});
      rest = {rest.extent / extent, rest.stride * extent};
    }
  }
  std::ranges::reverse(axes);
  return strided((*this)[picks.offset_], axes);
}

Positions Positions::picked(const Positions& picks) const {
  if (picks.size_ == 0) return {};
  if (picks.size_ == 1) return {(*this)[picks[0]]};
  if (stride() == 1) return picks.shifted(offset_);
  if (picks.size_ == size_ && picks.stride() == 1) return *this;
  if (is_strided() && picks.is_strided()) {
    if (std::optional<Positions> result = composed(picks)) return std::move(*result);
  }
  Indices list = picks.expanded();
  for (Index& position : list) position = (*this)[position];
  return list;
}

}  // namespace spfw::detail
