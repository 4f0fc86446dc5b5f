// A box with rows that share no variable (rows_in_box.h), as the set of a chain (set.h).
#pragma once

#include "kernels/sets/rows_in_box.h"
#include "kernels/sets/set.h"

namespace spfw::kernels {

template <class Team>
class ProjectedSet : public RowsInBox {
 public:
  double effort = 0;  // Its own work, in steps of a descent.

  SPFW_INLINE ProjectedSet(const Team& team, const SetData& set, const SetMemory& memory)
      : RowsInBox{.box = {set.n, set.lower, set.upper},
                  .matrix = set.rows,
                  .count = set.row_count,
                  .entries = set.rows.starts[set.row_count],
                  .lower = set.row_lower,
                  .upper = set.row_upper,
                  .binds = memory.multipliers,
                  .prices = memory.multipliers + set.row_count,
                  .gaps = memory.multipliers + Size{2} * set.row_count,
                  .yields = memory.pivot_row,
                  .amounts = memory.pivot_column},
        team_(team),
        set_(set) {}

  SPFW_INLINE void reset() {}
  [[nodiscard]] SPFW_INLINE int dimension() const { return set_.n; }
  [[nodiscard]] static SPFW_INLINE int coordinate(int j) { return j; }
  [[nodiscard]] static SPFW_INLINE bool has_costly_oracle() { return false; }
  static SPFW_INLINE bool holds(const double* /*z*/) { return true; }
  SPFW_INLINE void restore(double* z) { project(team_, z, EqualWeights()); }
  static SPFW_INLINE const double* warm_start(const double* z, const double* /*vertex*/) {
    return z;
  }
  static SPFW_INLINE const double* span(const double* normals, double* /*scratch*/) {
    return normals;
  }

  // Uniform in the box, and projected. Returns the part of its distance from the centre to keep,
  // since most projections land on the boundary.
  SPFW_CALL double draw(const Spread& spread, double* z) {
    draw_vector(team_, spread.draw, spread.chain, false, set_.n, spread.random);
    team_.each(set_.n, [&](int i) {
      const double anywhere = set_.lower[i] + spread.random[i] * (set_.upper[i] - set_.lower[i]);
      z[i] = set_.centre[i] + (anywhere - set_.centre[i]) * (set_.open[i] != 0 ? spread.zoom : 1.0);
    });
    restore(z);
    if (set_.row_count == 0) return 1;
    double choices[4];
    uniforms(spread.draw, spread.chain, set_.n, choices);
    return sqrt(sqrt(choices[0]));
  }

  SPFW_INLINE bool oracle(const double* costs, const double* from, double* to) {
    vertex(team_, from, costs, to);
    return true;
  }

  SPFW_CALL void kick(const double* z, const double* delta, double* to) {
    team_.each(set_.n, [=](int i) { to[i] = z[i] + delta[i]; });
    restore(to);
  }

  // Projecting removes the part of the perturbation that leaves an equality.
  SPFW_CALL void perturb(const double* z, const double* normals, double xi, double* to) {
    const double* unit = set_.unit;
    team_.each(set_.n, [=](int i) { to[i] = z[i] + xi * unit[i] * normals[i]; });
    restore(to);
  }

 private:
  const Team& team_;
  const SetData& set_;
};

}  // namespace spfw::kernels
