// A box, with rows of which no two share a variable: simplices, a budget, or none at all. Its
// oracle and its projection have closed forms, up to one multiplier for each row.
//
// A Set has
//   reset()                         forget the chain's basis
//   oracle(costs, from, vertex)     a feasible point of least cost, found from the point `from`;
//                                   false if the search for it was stopped
//   reduce(z, gradient, reduced)    choose the face to move in; the gradient in its coordinates
//   restrict(v)                     keep the part of v that lies in that face
//   step(z, direction, t, to)       a feasible point along or near z + t direction
//   dimension(), coordinate(j)      the entries of z that a step chooses
//   is_free(v)                      whether an entry moves within the face
//   kick(z, delta, to)              a feasible point in the direction of z + delta
//   perturb(z, normals, xi, to)     the paper's candidate
//   holds(z)                        whether rounding has left z feasible
#pragma once

#include "kernels/general/problem.h"

namespace spfw::kernels {

template <class Team>
class ProjectedSet {
 public:
  static constexpr bool kProjects = true;
  double effort = 0;  // Its own work, in steps of a descent.

  SPFW_INLINE ProjectedSet(const Team& team, const GeneralProblem& problem, double* memory)
      : team_(team),
        problem_(problem),
        free_(memory + problem.layout.free),
        multipliers_(memory + problem.layout.multipliers),
        first_(memory + problem.layout.pivot_row),
        second_(memory + problem.layout.pivot_column) {}

  SPFW_INLINE void reset() {}
  [[nodiscard]] SPFW_INLINE int dimension() const { return problem_.n; }
  [[nodiscard]] static SPFW_INLINE int coordinate(int j) { return j; }
  [[nodiscard]] SPFW_INLINE bool is_free(int v) const { return free_[v] != 0; }
  [[nodiscard]] static SPFW_INLINE bool has_costly_oracle() { return false; }
  SPFW_INLINE bool holds(const double* /*z*/) { return true; }

  // Where a cost is 0 the point stays, which fixes every tie.
  SPFW_CALL bool oracle(const double* costs, const double* from, double* vertex) {
    const double* lower = problem_.lower;
    const double* upper = problem_.upper;
    team_.each(problem_.n, [=](int i) {
      vertex[i] = costs[i] > 0 ? lower[i] : (costs[i] < 0 ? upper[i] : from[i]);
    });
    for (int r = 0; r < problem_.row_count; ++r) {
      const double activity = row_times(team_, problem_.rows, r, vertex);
      const double deficit =
          clip(activity, problem_.row_lower[r], problem_.row_upper[r]) - activity;
      if (deficit != 0) buy_cheapest(r, costs, deficit, vertex);
    }
    return true;
  }

  // The face is that of the steepest feasible descent.
  SPFW_CALL void reduce(const double* z, const double* gradient, double* reduced) {
    const double* lower = problem_.lower;
    const double* upper = problem_.upper;
    double* free = free_;
    copy(team_, problem_.n, gradient, reduced);
    for (int r = 0; r < problem_.row_count; ++r) {
      const Row row = row_of(r);
      const double activity = row_times(team_, problem_.rows, r, z);
      const double slack =
          1e-13 * team_.sum(row.size, [=](int k) { return abs(row.a[k] * z[row.at[k]]); });
      const bool at_lower = activity <= problem_.row_lower[r] + slack;
      const bool at_upper = activity >= problem_.row_upper[r] - slack;
      const bool equality = problem_.row_lower[r] == problem_.row_upper[r];
      const double multiplier = multiplier_for(
          row, at_lower || equality ? 0 : -kHuge, at_upper || equality ? 0 : kHuge, [=](int i) {
            return Range{-gradient[i], z[i] > lower[i] ? -kHuge : 0, z[i] < upper[i] ? kHuge : 0};
          });
      team_.once([&] { multipliers_[r] = multiplier; });
      team_.each(row.size, [=](int k) { reduced[row.at[k]] += multiplier * row.a[k]; });
    }
    team_.each(problem_.n, [=](int i) {
      const bool can_fall = z[i] > lower[i];
      const bool can_rise = z[i] < upper[i];
      free[i] = (can_fall & (can_rise | (reduced[i] > 0))) | (can_rise & (reduced[i] < 0)) ? 1 : 0;
    });
  }

  SPFW_CALL void restrict(double* v) {
    const double* free = free_;
    team_.each(problem_.n, [=](int i) { v[i] *= free[i]; });
    for (int r = 0; r < problem_.row_count; ++r) {
      if (multipliers_[r] == 0 && problem_.row_lower[r] != problem_.row_upper[r]) continue;
      const Row row = row_of(r);
      const double norm =
          team_.sum(row.size, [=](int k) { return free[row.at[k]] * row.a[k] * row.a[k]; });
      if (norm == 0) continue;
      const double along = row_times(team_, problem_.rows, r, v) / norm;
      team_.each(row.size, [=](int k) { v[row.at[k]] -= along * free[row.at[k]] * row.a[k]; });
    }
  }

  // Returns the part of the step that was taken.
  SPFW_CALL double step(const double* z, const double* direction, double t, double* to) {
    team_.each(problem_.n, [=](int i) { to[i] = z[i] + t * direction[i]; });
    project(to, free_);
    return 1;
  }

  SPFW_CALL void kick(const double* z, const double* delta, double* to) {
    team_.each(problem_.n, [=](int i) { to[i] = z[i] + delta[i]; });
    project(to);
  }

  // Projecting removes the part of the perturbation that leaves an equality.
  SPFW_CALL void perturb(const double* z, const double* normals, double xi, double* to) {
    const double* unit = problem_.unit;
    team_.each(problem_.n, [=](int i) { to[i] = z[i] + xi * unit[i] * normals[i]; });
    project(to);
  }

  // The nearest feasible point. With `movable`, coordinates marked 0 in it stay.
  SPFW_CALL void project(double* y, const double* movable = nullptr) {
    const double* lower = problem_.lower;
    const double* upper = problem_.upper;
    const auto range = [=](int i) {
      const bool moves = movable == nullptr || movable[i] != 0;
      return Range{y[i], moves ? lower[i] : y[i], moves ? upper[i] : y[i]};
    };
    for (int r = 0; r < problem_.row_count; ++r) {
      const Row row = row_of(r);
      // A far point loses digits to cancellation, which a second projection restores.
      for (int pass = 0; pass < 4; ++pass) {
        const double multiplier =
            multiplier_for(row, problem_.row_lower[r], problem_.row_upper[r], range);
        const double size =
            team_.largest(row.size, [=](int k) { return abs(multiplier * row.a[k]); });
        team_.each(row.size,
                   [=](int k) { y[row.at[k]] = range(row.at[k]).shifted(multiplier * row.a[k]); });
        if (size <= 10 * team_.largest(row.size, [=](int k) { return abs(y[row.at[k]]); })) break;
      }
    }
    team_.each(problem_.n, [=](int i) { y[i] = clip(y[i], lower[i], upper[i]); });
  }

 private:
  struct Row {
    int size;
    const int* at;
    const double* a;
  };

  struct Range {
    double value, lower, upper;
    [[nodiscard]] SPFW_INLINE double shifted(double by) const {
      return clip(value - by, lower, upper);
    }
  };

  [[nodiscard]] SPFW_INLINE Row row_of(int r) const {
    const Matrix& rows = problem_.rows;
    return {rows.starts[r + 1] - rows.starts[r], rows.columns + rows.starts[r],
            rows.values + rows.starts[r]};
  }

  // The m nearest to 0 for which the sum of a_i clip(value_i - m a_i) lies in [low, high]. That sum
  // falls piecewise linearly: term i is a_i^2 (p_i - clip(m, first_i, second_i)).
  template <class RangeOf>
  SPFW_CALL double multiplier_for(const Row& row, double low, double high, RangeOf range_of) {
    const double activity =
        team_.sum(row.size, [=](int k) { return row.a[k] * range_of(row.at[k]).shifted(0); });
    const double excess = activity - clip(activity, low, high);
    if (excess == 0) return 0;
    // In terms of |m|, each term takes away between its two breakpoints.
    const double sign = excess > 0 ? 1 : -1;
    double* begins = first_;
    double* ends = second_;
    team_.each(row.size, [=](int k) {
      const Range range = range_of(row.at[k]);
      const double rate = sign / row.a[k];
      const double at_upper = (range.value - range.upper) * rate;
      const double at_lower = (range.value - range.lower) * rate;
      begins[k] = max(min(at_upper, at_lower), 0.0);
      ends[k] = max(max(at_upper, at_lower), 0.0);
    });

    double below = 0;
    double above = infinity();
    double m = 0;
    for (int round = 0; round < 200; ++round) {
      const double miss = abs(excess) - team_.sum(row.size, [=](int k) {
        return row.a[k] * row.a[k] * (clip(m, begins[k], ends[k]) - begins[k]);
      });
      if (abs(miss) <= 2 * kEpsilon * abs(excess)) break;
      (miss > 0 ? below : above) = m;
      const double slope = team_.sum(row.size, [=](int k) {
        const bool moving =
            miss > 0 ? (begins[k] <= m) & (m < ends[k]) : (begins[k] < m) & (m <= ends[k]);
        return moving ? row.a[k] * row.a[k] : 0.0;
      });
      double next = m + miss / slope;
      if (slope == 0 && miss > 0) {
        const int k = team_.arg_max(row.size, [=](int j) {
          return begins[j] > m && ends[j] > begins[j] ? 1 / begins[j] : 0.0;
        });
        if (k < 0) break;
        next = begins[k];
      }
      if (abs(next - m) <= 2 * kEpsilon * m && slope > 0) return sign * next;
      m = next > below && next < above ? next : 0.5 * (below + above);
      if (m == below || m == above) break;
    }
    return sign * m;
  }

  // Changes row r's activity by `deficit`, taking the variables in order of cost for each unit of
  // activity, and equals in order of index. The last price paid is found by bisection, so neither
  // a sort nor a recursion is needed.
  SPFW_CALL void buy_cheapest(int r, const double* costs, double deficit, double* vertex) {
    const Row row = row_of(r);
    double* prices = first_;
    double* amounts = second_;
    const auto far_bound = [=, this](int k) {
      return row.a[k] * deficit > 0 ? problem_.upper[row.at[k]] : problem_.lower[row.at[k]];
    };
    team_.each(row.size, [=](int k) {
      amounts[k] = abs(row.a[k] * (far_bound(k) - vertex[row.at[k]]));
      prices[k] = min(abs(costs[row.at[k]] / row.a[k]), kHuge);
    });
    const auto available = [=, this](double price) {
      return team_.sum(row.size, [=](int k) { return prices[k] <= price ? amounts[k] : 0.0; });
    };
    const auto highest_up_to = [=, this](double limit) {
      return team_.largest(row.size, [=](int k) {
        return (prices[k] <= limit) & (amounts[k] > 0) ? prices[k] : 0.0;
      });
    };
    const double needed = abs(deficit);
    double short_price = -1;
    double price = highest_up_to(kHuge);
    for (;;) {
      const double next_lower = highest_up_to(price * (1 - kEpsilon));
      if (price == 0 || next_lower <= short_price || available(next_lower) < needed) break;
      price = next_lower;
      const double low = max(short_price, 0.0);
      const double middle =
          price > 4 * low && low > 0 ? sqrt(low) * sqrt(price) : 0.5 * (low + price);
      if (available(middle) < needed) {
        short_price = middle;
      } else {
        price = highest_up_to(middle);
      }
    }
    team_.each(row.size, [=](int k) {
      if (prices[k] < price) vertex[row.at[k]] = far_bound(k);
    });
    // The amounts may be far larger than the row, so what is left is taken from the activity
    // itself, and then once more: backwards, if rounding has gone too far.
    const double goal = deficit > 0 ? problem_.row_lower[r] : problem_.row_upper[r];
    for (int pass = 0; pass < 2; ++pass) {
      const double missing = goal - row_times(team_, problem_.rows, r, vertex);
      if (missing == 0) return;
      team_.once([=, this] {
        double left = missing;
        for (int j = 0; j < row.size; ++j) {
          const int k = missing * deficit > 0 ? j : row.size - 1 - j;
          if (prices[k] != price) continue;
          const int i = row.at[k];
          const double moved = vertex[i] + left / row.a[k];
          const double kept = clip(moved, problem_.lower[i], problem_.upper[i]);
          left -= row.a[k] * (kept - vertex[i]);
          vertex[i] = kept;
          if (kept == moved) break;
        }
      });
    }
  }

  const Team& team_;
  const GeneralProblem& problem_;
  double* free_;
  double* multipliers_;
  double* first_;
  double* second_;
};

}  // namespace spfw::kernels
