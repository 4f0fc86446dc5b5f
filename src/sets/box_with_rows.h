// A box with rows and balls that share no variable (kernels/sets/balls_in_box.h), on the host.
#pragma once

#include "kernels/sets/balls_in_box.h"
#include "presolve/region.h"
#include "sets/convex_set.h"
#include "system/loops.h"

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

class BoxWithRows : public ProjectableSet {
 public:
  // All must outlive it.
  BoxWithRows(const std::vector<double>& lower, const std::vector<double>& upper, const Rows& rows,
              const Threads& threads, const Balls* balls = nullptr);

  void project(Out x, In weights) override;
  void project_on_face(Out x, In weights, In free) override;
  void vertex(In x, In gradient, Out s) override;
  void write_multipliers(Out by_row) const override;
  double choose_face(In x, In gradient, In weights, double stretch, Out free, Out reduced) override;
  void keep_to_face(Out move, In weights, In free) override;

 protected:
  [[nodiscard]] const Loops& loops() const { return loops_; }

 private:
  Loops loops_;
  const Balls* balls_;
  kernels::BallsInBox set_;
  HostWorkspace memory_;
};

}  // namespace spfw::detail
