// A box with rows that share no variable (kernels/rows_in_box.h), on the host.
#pragma once

#include "presolve/region.h"
#include "sets/convex_set.h"
#include "sets/kernels/rows_in_box.h"
#include "system/loops.h"

namespace spfw::detail {

class BoxWithRows : public ProjectableSet {
 public:
  // All must outlive it.
  BoxWithRows(const std::vector<double>& lower, const std::vector<double>& upper, const Rows& rows,
              const Threads& threads);

  void project(Out x, In weights) override;
  void vertex(In x, In gradient, Out s) override;
  void write_multipliers(Out by_row) const override;
  double choose_face(In x, In gradient, In weights, double stretch, Out free, Out reduced) override;
  void keep_to_face(Out move, In weights, In free) override;

 protected:
  [[nodiscard]] const Loops& loops() const { return loops_; }
  [[nodiscard]] const kernels::RowsInBox& rows_and_box() const { return set_; }

 private:
  void vertex_of_row(int r, In x, In gradient, Out s) const;

  Loops loops_;
  const Rows& rows_;
  kernels::RowsInBox set_;
  HostWorkspace memory_;
};

// `place` says where a vector is for the device.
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

}  // namespace spfw::detail
