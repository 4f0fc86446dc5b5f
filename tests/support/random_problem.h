// A convex quadratic on a random polytope.
#pragma once

#include <random>

#include "tests/support/back_ends.h"

namespace spfw::testing {

enum class Shape { kBox, kOneRow, kSimplices, kDense, kDegenerate, kLargeSparse };

// Every row holds at one point: for a degenerate set, at a corner and with no slack.
class RandomProblem {
 public:
  RandomProblem(Shape shape, unsigned seed) : random_(seed), shape_(shape) {
    const int n = shape == Shape::kLargeSparse ? 500 : 3 + below(30);
    detail::Model model = detail::Access::model(Problem(n, 0, 2));
    std::vector<double> inside(n);
    for (double& x : inside) x = shape == Shape::kDegenerate ? 2 * below(2) : 1 + 0.5 * number();
    const int m = shape == Shape::kBox           ? 0
                  : shape == Shape::kOneRow      ? 1
                  : shape == Shape::kSimplices   ? 3
                  : shape == Shape::kLargeSparse ? 250
                                                 : 2 + below(n + 5);
    for (int r = 0; r < m; ++r) {
      for (int i = 0; i < n; ++i) {
        if (const double a = coefficient(r, i); a != 0) model.rows.matrix.add_to_last_row(i, a);
      }
      model.rows.matrix.end_row();
      const double activity = model.rows.matrix.row_times(r, inside);
      const int type = below(r < n / 3 ? 4 : 3);
      const double slack = shape == Shape::kDegenerate || type == 3 ? 0 : std::abs(number());
      model.rows.lower.push_back(type == 0 ? -HUGE_VAL : activity - slack);
      model.rows.upper.push_back(type == 1 ? HUGE_VAL : activity + (type == 2 ? slack + 1 : slack));
    }
    for (int i = 0; i < n; ++i)
      centre.push_back(shape == Shape::kDegenerate ? below(3) : 1 + 2 * number());
    problem = detail::Access::problem(model).minimize(
        [&](const Expr& x) { return 0.5 * sum(pow(x - centre, 2)) + 0 * x[0] * x[1]; });
  }

  Problem problem{1, 0, 0};
  std::vector<double> centre;

 private:
  int below(int end) { return static_cast<int>(random_() % end); }
  double number() { return static_cast<double>(random_()) / 0x1p31 - 1; }

  double coefficient(int row, int i) {
    switch (shape_) {
      case Shape::kSimplices: return i % 3 == row ? 1 : 0;
      case Shape::kDegenerate: return below(3) == 0 ? below(5) - 2 : 0;
      case Shape::kLargeSparse: return i == 2 * row || below(150) == 0 ? 1 + 0.5 * number() : 0;
      default: return below(5) == 0 ? 0 : number();
    }
  }

  std::mt19937 random_;
  Shape shape_;
};

}  // namespace spfw::testing
