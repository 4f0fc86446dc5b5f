#include "sets/box_with_rows.h"

#include "presolve/projection.h"

namespace spfw::detail {

BoxWithRows::BoxWithRows(const std::vector<double>& lower, const std::vector<double>& upper,
                         const Rows& rows, const Threads& threads, const Balls* balls)
    : loops_(threads),
      balls_(balls),
      set_{rows_in_box(lower, upper, rows, kOnHost)},
      memory_([&](auto& workspace) {
        if (balls != nullptr) set_ = balls->beside(set_.rest, kOnHost);
        set_.take_vectors(workspace);
      }) {}

void BoxWithRows::project(Out x, In weights) { set_.project(loops_, x.data(), weights.data()); }

void BoxWithRows::project_on_face(Out x, In weights, In free) {
  set_.project(loops_, x.data(), kernels::WeightsOnFace{weights.data(), free.data()});
}

void BoxWithRows::vertex(In x, In gradient, Out s) {
  set_.vertex(loops_, x.data(), gradient.data(), s.data());
}

void BoxWithRows::write_multipliers(Out by_row) const {
  for (int r = 0; r < set_.rest.count; ++r) {
    if (set_.rest.size_of(r) > 0) by_row[r] = -set_.rest.prices[r];
  }
  for (int b = 0; b < set_.count; ++b) {
    const double price = set_.are_spheres[b] != 0 ? set_.prices[b] : set_.vertex_prices[b];
    by_row[balls_->rows[b]] = -0.5 * price * balls_->rates[b];
  }
}

double BoxWithRows::choose_face(In x, In gradient, In weights, double stretch, Out free,
                                Out reduced) {
  return set_.choose_face(loops_, x.data(), gradient.data(), weights.data(), stretch, free.data(),
                          reduced.data());
}

void BoxWithRows::keep_to_face(Out move, In weights, In free) {
  set_.keep_to_face(loops_, move.data(), weights.data(), free.data());
}

}  // namespace spfw::detail
