// The least of a quadratic that lies under a function, over a box and rows.
#pragma once

#include "proof/enclosure.h"
#include "proof/quadratic_program.h"

namespace spfw::detail::proof {

// f(centre + d) >= value + gradient.d + d'Hd / 2, for some numbers of these intervals.
struct Expansion {
  std::vector<double> centre;
  Interval value;
  Box gradient;
  Curvature curvature;
};

// Splits the Hessian into LL' and a diagonal, and solves the convex program that is left when the
// diagonal's concave entries become secants. That only suggests L, a tangent and the rows'
// multipliers. The bound follows from them in interval arithmetic, whatever they are.
class Underestimator {
 public:
  // Also narrows the box to where the function may be at most `most`. Rows need a dense curvature.
  double bound(const Expansion& expansion, const Rows& rows, double most, std::span<Interval> box);

  std::vector<double> point;        // Where the quadratic is least.
  std::vector<double> looseness;    // What each variable's secant loses there.
  std::vector<double> multipliers;  // Of the rows.
  double work = 0;

 private:
  void change_units(const Expansion& expansion, std::span<const Interval> box);
  void convexify();
  bool factorise(double part);
  void find_rest();
  void set_rows(const Expansion& expansion, const Rows& rows, std::span<const Interval> box);
  void take_tangent(const Expansion& expansion, const Rows& rows);

  int n_ = 0;
  QuadraticProgram program_;
  // In units of the box, from the centre, the function is at least `constant_` plus the sum of
  // slopes_ t + bends_ t^2 / 2 for t in ranges_.
  std::vector<double> units_, bends_;
  Box ranges_, slopes_;
  Total constant_;
  Curvature hessian_;
  double size_ = 1;  // A power of two that the program's objective is divided by.
  std::vector<double> matrix_, circles_;
  std::vector<std::pair<int, double>> kept_rows_;  // With the factor of each in the program.
  Box addends_, scratch_;
};

}  // namespace spfw::detail::proof
