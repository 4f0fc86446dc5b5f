// The data of kernels/balls_in_box.h.
#pragma once

#include "model/sparse_matrix.h"
#include "sets/kernels/balls_in_box.h"

namespace spfw::detail {

struct Balls {
  SparseMatrix weights;
  std::vector<double> centres;  // By entry.
  std::vector<double> limits;
  std::vector<char> are_spheres;
  std::vector<int> rows;      // Of the model.
  std::vector<double> rates;  // How fast each limit grows with its row's side.

  // `place` says where a vector is for the device.
  template <class Place>
  [[nodiscard]] kernels::BallsInBox beside(const kernels::RowsInBox& rest, Place place) const {
    return {.rest = rest,
            .matrix = weights.view(place),
            .count = weights.row_count(),
            .entries = weights.starts.back(),
            .centres = place(centres),
            .limits = place(limits),
            .are_spheres = place(are_spheres)};
  }
};

}  // namespace spfw::detail
