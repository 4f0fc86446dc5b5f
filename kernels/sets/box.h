// The simplest of the sets that a descent keeps to. Their methods are those of ProjectableSet in
// sets/convex_set.h, which says what each does, for any team.
#pragma once

#include "kernels/vectors.h"

namespace spfw::kernels {

// The weights of the Euclidean distance.
struct EqualWeights {
  SPFW_INLINE double operator[](int /*i*/) const { return 1; }
};

// Weights under which only the free variables give way. Otherwise a projection may lift one from
// its bound, however steeply that leads uphill.
struct WeightsOnFace {
  const double *weights, *free;
  SPFW_INLINE double operator[](int i) const { return weights[i] * free[i]; }
};

struct Box {
  int n;
  const double *lower, *upper;

  static SPFW_INLINE bool has_flat_faces() { return true; }

  template <class Team, class Weights>
  SPFW_INLINE void project(const Team& team, double* x, Weights /*weights*/) const {
    team.each(n, [=, *this](int i) { x[i] = clip(x[i], lower[i], upper[i]); });
  }

  template <class Team>
  SPFW_INLINE void vertex(const Team& team, const double* x, const double* gradient,
                          double* s) const {
    team.each(n, [=, *this](int i) {
      const auto [low, high] = sides_near(x[i], lower[i], upper[i]);
      s[i] = select(gradient[i] == 0, x[i], select(gradient[i] > 0, low, high));
    });
  }

  // `reduced` may be the gradient itself.
  template <class Team>
  SPFW_CALL double choose_face(const Team& team, const double* x, const double* gradient,
                               const double* weights, double /*stretch*/, double* free,
                               double* reduced) const {
    return team.sum(n, [=, *this](int i) {
      const double slope = gradient[i];
      const auto [low, high] = sides_near(x[i], lower[i], upper[i]);
      const bool is_free =
          (weights[i] > 0) & ((x[i] > lower[i]) | (slope < 0)) & ((x[i] < upper[i]) | (slope > 0));
      free[i] = is_free ? 1 : 0;
      reduced[i] = slope;
      return slope * (x[i] - (slope > 0 ? low : high)) * free[i];
    });
  }

  template <class Team>
  static SPFW_INLINE void keep_to_face(const Team& /*team*/, double* /*move*/,
                                       const double* /*weights*/, const double* /*free*/) {}
};

}  // namespace spfw::kernels
