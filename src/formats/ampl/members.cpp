#include "formats/ampl/members.h"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>

namespace spfw::detail::ampl {

double Symbols::member(const std::string& word) {
  const auto [entry, is_new] =
      members_.emplace(word, kFirst + kSpacing * static_cast<double>(words_.size()));
  if (is_new) words_.push_back(word);
  return entry->second;
}

std::string Symbols::subscripted(std::string_view name, TupleView key) const {
  std::string text(name);
  for (std::size_t k = 0; k < key.size(); ++k) {
    text += k == 0 ? '[' : ',';
    const double number = is_word(key[k]) ? (key[k] - kFirst) / kSpacing : HUGE_VAL;
    text += number < static_cast<double>(words_.size())
                ? fmt::format("'{}'", words_[static_cast<std::size_t>(number)])
                : fmt::format("{}", key[k] + 0.0);
  }
  return key.empty() ? text : text + ']';
}

Index& TupleSet::slot(TupleView tuple) const {
  if (std::ssize(table_) < 2 * (size_ + 1)) {
    table_.assign(std::bit_ceil(static_cast<std::size_t>(3 * (size_ + 1))), -1);
    for (Index i = 0; i < size_; ++i) slot((*this)[i]) = i;
  }
  std::uint64_t hash = 0;
  for (const double member : tuple) {
    hash = (hash ^ std::rotr(std::bit_cast<std::uint64_t>(member + 0.0), 32)) * 0x9E3779B97F4A7C15;
    hash ^= hash >> 32;
  }
  for (;; ++hash) {
    Index& position = table_[hash & (table_.size() - 1)];
    if (position < 0 || std::ranges::equal((*this)[position], tuple)) return position;
  }
}

Index TupleSet::find(TupleView tuple) const {
  if (dimension_ == 0 || size_ == 0) return size_ - 1;
  // Most sets are ranges or their products, where a member's values give its position.
  const TupleView last = (*this)[size_ - 1];
  double guess = 0;
  for (int d = 0; d < dimension_; ++d)
    guess = guess * (last[d] - members_[d] + 1) + (tuple[d] - members_[d]);
  if (guess >= 0 && guess < static_cast<double>(size_) &&
      std::ranges::equal((*this)[static_cast<Index>(guess)], tuple))
    return static_cast<Index>(guess);
  return slot(tuple);
}

bool TupleSet::add(TupleView tuple) {
  Index& position = slot(tuple);
  if (position >= 0) return false;
  position = size_++;
  members_.insert(members_.end(), tuple.begin(), tuple.end());
  return true;
}

}  // namespace spfw::detail::ampl
