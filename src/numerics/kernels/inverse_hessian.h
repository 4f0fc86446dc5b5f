// The inverse Hessian H of limited-memory BFGS, for any team: a diagonal that is learned, under the
// last few steps s and their changes of gradient y.
#pragma once

#include "kernels/vectors.h"

namespace spfw::kernels {

inline constexpr int kMostPairs = 16;

// They lie in a ring, each step before its change.
struct CurvaturePairs {
  double* vectors;
  double* inverses;  // 1 / (s . y)
  int n, slots, newest, count;

  [[nodiscard]] SPFW_INLINE int slot(int age) const {
    return newest + age - (newest + age < slots ? 0 : slots);
  }
  [[nodiscard]] SPFW_INLINE double* step(int age) const {
    return vectors + Size{2} * slot(age) * n;
  }
  [[nodiscard]] SPFW_INLINE double* change(int age) const { return step(age) + n; }
  [[nodiscard]] SPFW_INLINE double& inverse(int age) const { return inverses[slot(age)]; }
};

// v += factor * added. Returns v . other.
template <class Team>
SPFW_CALL double add_and_multiply(const Team& team, int n, double* v, double factor,
                                  const double* added, const double* other) {
  return team.sum(n, [=](int i) { return (v[i] += factor * added[i]) * other[i]; });
}

// v = H v, by the two-loop recursion (Nocedal and Wright, algorithm 7.4) from stretch * diagonal.
// Each pass finishes one of its steps and takes the product that the next needs. It stays on a
// face, where is_free(i) is 0 or 1, and keep_to_face() sees to any rows.
template <class Team, class IsFree, class KeepToFace>
SPFW_INLINE void apply_inverse_hessian(const Team& team, const CurvaturePairs& pairs,
                                       const double* diagonal, double stretch, IsFree is_free,
                                       KeepToFace keep_to_face, double* v) {
  const int n = pairs.n;
  double weights[kMostPairs + 1];  // One ahead of the pairs.
  weights[0] = 0;
  const double* last = diagonal;
  for (int k = 0; k < pairs.count; last = pairs.change(k++))
    weights[k + 1] =
        pairs.inverse(k) * add_and_multiply(team, n, v, -weights[k], last, pairs.step(k));
  team.each(n, [=, weight = weights[pairs.count]](int i) {
    v[i] = (v[i] - weight * last[i]) * stretch * diagonal[i] * is_free(i);
  });
  keep_to_face();
  if (pairs.count == 0) return;
  double factor = 0;
  for (int k = pairs.count - 1; k >= 0; last = pairs.step(k--))
    factor = weights[k + 1] -
             pairs.inverse(k) * add_and_multiply(team, n, v, factor, last, pairs.change(k));
  team.each(n, [=](int i) { v[i] = (v[i] + factor * last[i]) * is_free(i); });
  keep_to_face();
}

// s' inverse(D) s, where an entry of D may be 0.
template <class Team>
SPFW_CALL double squared_length(const Team& team, int n, const double* s, const double* diagonal) {
  return team.sum(n, [=](int i) { return s[i] * s[i] / (diagonal[i] + 1e-300); });
}

// D is scaled by s'y / y'Dy, and then becomes the inverse of the diagonal of its BFGS update
// (Gilbert and Lemarechal 1989, formula 4.9), so that very different scales need no help. That is
// bounded, so that one odd step cannot ruin a variable's scale.
template <class Team>
SPFW_INLINE void learn_diagonal(const Team& team, int n, const double* s, const double* y,
                                double sy, double ydy, double most_stiffening, double* diagonal) {
  team.each(n, [=, stretch = sy / ydy, per_square = 1 / squared_length(team, n, s, diagonal),
                per_ydy = 1 / ydy](int i) {
    const double old = diagonal[i];
    const double stiffening =
        1 + y[i] * y[i] * old * per_ydy - s[i] * s[i] * per_square / (old + 1e-300);
    diagonal[i] = old * stretch / clip(stiffening, 0.1, most_stiffening);
  });
}

}  // namespace spfw::kernels
