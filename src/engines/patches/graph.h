// Which terms read which variables, and so which variables are tied to which.
#pragma once

#include "engines/patches/terms.h"
#include "model/sparse_matrix.h"

namespace spfw::detail {

struct TermGraph : kernels::TermTraits {
  TermGraph(TermSums sums, const Rows& rows, int n);

  // `place` says where a vector is for the device.
  template <class Place>
  [[nodiscard]] kernels::TermIndex view(Place place) const {
    const auto count = [](const auto& vector) { return static_cast<int>(vector.size()); };
    return {count(terms.groups), count(tiles),         terms.term_count,    count(terms.sources),
            terms.sum_count,     place(terms.groups),  place(tiles),        place(terms.sources),
            place(terms.data),   place(reader_starts), place(reader_terms), place(reader_places)};
  }

  // Of the terms that read a variable.
  [[nodiscard]] double mean_inputs() const {
    double total = 0;
    for (const kernels::TermGroup& group : terms.groups)
      total += static_cast<double>(group.count) * group.inputs * group.inputs;
    return total / static_cast<double>(terms.sources.size());
  }

  TermSums terms;
  std::vector<kernels::TermTile> tiles;
  std::vector<int> reader_starts, reader_terms, reader_places;
  SparseMatrix columns;  // Of the rows.
  int hub_count = 0;     // Of variables in many terms.
  int width = 0;         // The largest front of a breadth-first walk, which a factor fills in.
};

}  // namespace spfw::detail
