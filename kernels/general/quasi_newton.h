// Limited-memory BFGS, with the diagonal update of Gilbert and Lemarechal (1989) as its first
// guess, so that variables of very different scales need no help.
#pragma once

#include "kernels/general/problem.h"

namespace spfw::kernels {

inline constexpr int kMaxHistory = 24;

template <class Team>
class QuasiNewton {
 public:
  SPFW_INLINE QuasiNewton(const Team& team, const GeneralProblem& problem, double* memory)
      : team_(team),
        width_(problem.width),
        capacity_(problem.history),
        pairs_(memory + problem.layout.history),
        diagonal_(memory + problem.layout.diagonal) {}

  [[nodiscard]] SPFW_INLINE bool remembers() const { return count_ > 0; }
  SPFW_INLINE void forget() { count_ = 0; }
  [[nodiscard]] SPFW_INLINE double* diagonal() const { return diagonal_; }

  // Where to write a step and its change of gradient, before learn().
  [[nodiscard]] SPFW_INLINE double* step() const { return step_of(next_); }
  [[nodiscard]] SPFW_INLINE double* change() const { return change_of(next_); }

  // Returns false, and learns nothing, if the curvature along the step is not positive.
  SPFW_CALL bool learn() {
    const double* s = step();
    const double* y = change();
    double* d = diagonal_;
    const double sy = dot(team_, width_, s, y);
    const double ydy = team_.sum(width_, [=](int i) { return y[i] * y[i] * d[i]; });
    const double sds = team_.sum(width_, [=](int i) { return s[i] * s[i] / d[i]; });
    if (!(sy > 1e-10 * sqrt(ydy) * sqrt(sds))) return false;
    const double shrink = ydy / sy;
    team_.each(width_, [=](int i) {
      const double inverse = shrink / d[i];
      const double share = s[i] * s[i] / (d[i] * sds);
      // Bounded, so that one odd step cannot ruin a variable's scale.
      d[i] = 1 / clip(inverse * (1 - share) + y[i] * y[i] / sy, inverse * 0.1, inverse * 100);
    });
    inverse_curvatures_[next_] = 1 / sy;
    next_ = (next_ + 1) % (capacity_ + 1);
    count_ += count_ < capacity_ ? 1 : 0;
    return true;
  }

  // v = -H v
  SPFW_CALL void descend_along(double* v) {
    double weights[kMaxHistory];
    const auto slot = [&](int age) { return (next_ + capacity_ - age) % (capacity_ + 1); };
    for (int age = 0; age < count_; ++age) {
      weights[age] = inverse_curvatures_[slot(age)] * dot(team_, width_, step_of(slot(age)), v);
      add_multiple(team_, width_, -weights[age], change_of(slot(age)), v);
    }
    const double* d = diagonal_;
    team_.each(width_, [=](int i) { v[i] *= -d[i]; });
    for (int age = count_ - 1; age >= 0; --age) {
      const double back = inverse_curvatures_[slot(age)] * dot(team_, width_, change_of(slot(age)), v);
      add_multiple(team_, width_, -weights[age] - back, step_of(slot(age)), v);
    }
  }

 private:
  [[nodiscard]] SPFW_INLINE double* step_of(int slot) const { return pairs_ + Size{2} * slot * width_; }
  [[nodiscard]] SPFW_INLINE double* change_of(int slot) const { return step_of(slot) + width_; }

  const Team& team_;
  int width_;
  int capacity_;
  double* pairs_;
  double* diagonal_;
  double inverse_curvatures_[kMaxHistory + 1];
  int next_ = 0;
  int count_ = 0;
};

}  // namespace spfw::kernels
