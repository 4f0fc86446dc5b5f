// The inverse Hessian H of BFGS as a whole matrix, for a crew, in the coordinates of a set
// (kernels/sets/set.h). Unlike pairs of steps, it follows them through a pivot.
#pragma once

#include "kernels/vectors.h"

namespace spfw::kernels {

// A descent with this has only its pairs.
struct NoWholeMatrix {
  static SPFW_INLINE bool is_wanted() { return false; }
  static SPFW_INLINE bool exists() { return false; }
  static SPFW_INLINE void forget() {}
  static SPFW_INLINE bool update(const double* /*diagonal*/, const double* /*step*/,
                                 const double* /*change*/, double /*sy*/) {
    return true;
  }
  static SPFW_INLINE void apply(double /*stretch*/, const double* /*free*/, double* /*v*/) {}
};

struct WholeMatrixState {
  static constexpr int kMostCoordinates = 64;  // Up to here it is cheaper than more steps.
  static SPFW_INLINE Size size(int coordinates) { return Size{coordinates} * (coordinates + 3); }

  unsigned long long held_;  // A bit for each coordinate.
  bool exists_, is_scaled_;
};

template <class Team, class Set>
class WholeInverseHessian : public WholeMatrixState {
 public:
  SPFW_INLINE WholeInverseHessian(const Team& team, const Set& set, double* memory)
      : WholeMatrixState{}, team_(team), set_(set), k_(set.dimension()), memory_(memory) {}

  [[nodiscard]] SPFW_INLINE bool is_wanted() const { return k_ <= kMostCoordinates; }
  [[nodiscard]] SPFW_INLINE bool exists() const { return exists_; }
  SPFW_INLINE void forget() { exists_ = false; }

  // H = (I - s y' / sy) H (I - y s' / sy) + s s' / sy. BFGS is slow to enlarge a matrix that is too
  // small, so that is done outright (Al-Baali). Returns false if sy may be rounding error.
  SPFW_CALL bool update(const double* diagonal, const double* step, const double* change,
                        double sy) {
    constexpr double kMostGrowth = 100;
    const int k = k_;
    double* s = memory_;
    double* y = memory_ + k;
    double* hy = product();
    team_.each(k, [&](int j) {
      s[j] = step[set_.coordinate(j)];
      y[j] = change[set_.coordinate(j)];
    });
    if (!(sy > 1e-10 * team_.sum(k, [=](int j) { return abs(s[j] * y[j]); }))) return false;
    begin_as([&](int j) { return diagonal[set_.coordinate(j)]; });
    multiply_by(y);
    const double yhy = dot(team_, k, y, hy);
    const double growth = is_scaled_ ? clip(sy / yhy, 1.0, kMostGrowth) : sy / yhy;
    const double along = (1 + growth * yhy / sy) / sy;
    const double across = growth / sy;
    for (int j = 0; j < k; ++j) {
      const double by_step = along * s[j] - across * hy[j];
      const double by_product = across * s[j];
      team_.each(k, [=, own = column(j)](int i) {
        own[i] = growth * own[i] + by_step * s[i] - by_product * hy[i];
      });
    }
    return is_scaled_ = true;
  }

  // v = stretch H v, on the face where `free` is 1.
  SPFW_CALL void apply(double stretch, const double* free, double* v) {
    for (int j = 0; j < k_; ++j) {
      const unsigned long long bit = 1ULL << j;
      const bool is_held = free[set_.coordinate(j)] == 0;
      if (is_held && (held_ & bit) == 0) hold(j);
      held_ = is_held ? held_ | bit : held_ & ~bit;
    }
    team_.each(k_, [&](int j) { memory_[j] = v[set_.coordinate(j)]; });
    multiply_by(memory_);
    team_.each(k_, [&](int j) {
      v[set_.coordinate(j)] = stretch * product()[j] * free[set_.coordinate(j)];
    });
  }

  // Coordinate j gives way to the combination `row` of all the coordinates, in the same metric. If
  // there is no matrix yet, that is diagonal(c).
  template <class Diagonal>
  SPFW_CALL void exchange_coordinate(int j, const double* row, Diagonal diagonal) {
    begin_as(diagonal);
    multiply_by(row);
    const double spread = dot(team_, k_, row, product());
    if (!(spread > 0)) return forget();
    team_.each(k_, [&](int c) { column(j)[c] = column(c)[j] = c == j ? spread : product()[c]; });
    held_ &= ~(1ULL << j);
  }

 private:
  [[nodiscard]] SPFW_INLINE double* product() const { return memory_ + Size{2} * k_; }
  [[nodiscard]] SPFW_INLINE double* column(int j) const { return memory_ + Size{3 + j} * k_; }

  SPFW_INLINE void multiply_by(const double* v) const {
    multiply(team_, {nullptr, nullptr, column(0)}, k_, k_, v, product());
  }

  template <class Diagonal>
  SPFW_INLINE void begin_as(Diagonal diagonal) {
    if (exists_) return;
    exists_ = true;
    is_scaled_ = false;
    held_ = 0;
    fill(team_, k_ * k_, 0.0, column(0));
    team_.each(k_, [&](int j) { column(j)[j] = diagonal(j); });
  }

  // Leaves the inverse Hessian of the other coordinates (Goldfarb 1969).
  SPFW_CALL void hold(int j) {
    double* held = product();
    copy(team_, k_, column(j), held);
    for (int c = 0; c < k_; ++c) {
      if (held[c] == 0) continue;
      // A little is left, so that rounding cannot make the matrix indefinite.
      const double factor = held[c] / held[j] * (1 - 1e-12);
      team_.each(k_, [=, own = column(c)](int i) {
        own[i] = i == j || c == j ? 0.0 : own[i] - factor * held[i];
      });
    }
    team_.once([&] { column(j)[j] = held[j]; });
  }

  const Team& team_;
  const Set& set_;
  int k_;
  double* memory_;
};

}  // namespace spfw::kernels
