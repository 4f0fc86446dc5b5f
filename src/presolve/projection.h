// A region as the kernels see it, and its nearest point (kernels/projection.h) on the host.
#pragma once

#include <span>

#include "kernels/sets/rows_in_box.h"
#include "presolve/kernels/row_sums.h"
#include "presolve/region.h"
#include "system/loops.h"

namespace spfw::detail {

class SplitRegion {
 public:
  // `columns` is the transpose of the region's rows. Both must outlive it.
  SplitRegion(const Region& region, const SparseMatrix& columns)
      : region_(region), rows_(region.rows.matrix), columns_(columns) {}

  // `place` says where a vector is for the device.
  template <class Place>
  [[nodiscard]] kernels::RegionView view(Place place) const {
    return {region_.n(),          region_.rows.count(),      place(region_.lower),
            place(region_.upper), place(region_.rows.lower), place(region_.rows.upper),
            rows_.view(place),    columns_.view(place)};
  }

 private:
  struct Split {
    explicit Split(const SparseMatrix& whole);

    template <class Place>
    [[nodiscard]] kernels::SplitMatrix view(Place place) const {
      return {matrix.view(place),   matrix.row_count(),
              matrix.starts.back(), static_cast<int>(pieces.size()),
              place(pieces),        place(first_pieces)};
    }

    const SparseMatrix& matrix;
    std::vector<kernels::SplitMatrix::Piece> pieces;
    std::vector<int> first_pieces;
  };

  const Region& region_;
  Split rows_, columns_;
};

// Of rows that share no variable. `place` says where a vector is for the device.
template <class Place>
kernels::RowsInBox rows_in_box(const std::vector<double>& lower, const std::vector<double>& upper,
                               const Rows& rows, Place place) {
  return {.box = {static_cast<int>(lower.size()), place(lower), place(upper)},
          .matrix = rows.matrix.view(place),
          .count = rows.count(),
          .entries = rows.matrix.starts.back(),
          .lower = place(rows.lower),
          .upper = place(rows.upper)};
}

struct Projected {
  bool is_inside;
  std::vector<double> multipliers;  // One above 0 holds its row down.
};

// Moves x to the point of the region with the least sum of squared changes over `weights`.
Projected project(const Region& region, std::span<double> x, std::span<const double> weights,
                  const Loops& loops);

}  // namespace spfw::detail
