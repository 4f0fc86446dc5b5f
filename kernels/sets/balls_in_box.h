// Euclidean balls and spheres on separate variables, beside rows on others. Ball b is the sum of
// a (x - centre)^2 <= limits[b], over the entries a of row b of a matrix.
#pragma once

#include "kernels/sets/rows_in_box.h"

namespace spfw::kernels {

struct BallsInBox {
  RowsInBox rest;
  Matrix matrix;
  int count, entries;
  const double* centres;  // By entry.
  const double* limits;
  const char* are_spheres;
  double *prices, *lengths;  // Of the last face: each ball's price, and its normal's square.
  double* normals;           // By variable.
  double* vertex_prices;     // Of the last vertex.

  SPFW_INLINE void take_vectors(Workspace& workspace) {
    rest.take_vectors(workspace);
    vertex_prices = workspace.take(count);
    prices = workspace.take(count);
    lengths = workspace.take(count);
    normals = workspace.take(count > 0 ? rest.box.n : 0);
  }

  static SPFW_INLINE bool has_flat_faces() { return true; }

  // x - centre shrinks by 1 + p w a, where 1 / |x - centre| is nearly linear in p (More and
  // Sorensen 1983). The last of the way, and all of it from inside a sphere, is along the radius.
  template <class Team, class Weights>
  SPFW_CALL void project(const Team& team, double* x, Weights weights) const {
    constexpr int kMostSteps = 30;
    constexpr double kNear = 1e-6;
    each_list(team, count, entries, [&](const auto& crew, int b) {
      const double limit = limits[b];
      double p = 0;
      double size = 0;
      SPFW_ROLLED
      for (int step = 0;; ++step) {
        const auto [of] = crew.sums(size_of(b), by_entry(b, [=](int i, double a, double centre) {
                                      const double shrink = 1 / (1 + p * weights[i] * a);
                                      const double square = a * ((x[i] - centre) * shrink) *
                                                            ((x[i] - centre) * shrink);
                                      return Totals<2>{square, square * weights[i] * a * shrink};
                                    }));
        size = of[0];
        if (step == 0 && size <= limit && are_spheres[b] == 0) return;
        if (step == kMostSteps || !(size > limit * (1 + kNear))) break;
        p += size / of[1] * (sqrt(size / limit) - 1);
      }
      crew.each(size_of(b), by_entry(b, [=, shrink = sqrt(limit / size), each = limit / size_of(b)](
                                            int i, double a, double centre) {
                  x[i] = centre + (size > 0 ? shrink * (x[i] - centre) / (1 + p * weights[i] * a)
                                            : sqrt(each / a));
                }));
    });
    rest.project(team, x, weights);
  }

  // A sphere is not convex, so the gap there is that of its tangent plane.
  template <class Team>
  SPFW_CALL void vertex(const Team& team, const double* x, const double* gradient,
                        double* s) const {
    rest.vertex(team, x, gradient, s);
    each_list(team, count, entries, [&](const auto& crew, int b) {
      const bool is_sphere = are_spheres[b] != 0;
      const auto slope = [=, price = is_sphere ? crew.read(prices + b) : 0,
                          normal = normals](int i) { return gradient[i] + price * normal[i]; };
      const double size =
          crew.sum(size_of(b),
                   by_entry(b, [=](int i, double a, double) { return slope(i) * slope(i) / a; }));
      crew.once([&] { vertex_prices[b] = sqrt(size / limits[b]); });
      const double length = sqrt(limits[b] / size);
      crew.each(size_of(b), by_entry(b, [=](int i, double a, double centre) {
                  s[i] = size > 0 ? (is_sphere ? x[i] : centre) - length * slope(i) / a : x[i];
                }));
    });
  }

  template <class Team>
  SPFW_CALL double choose_face(const Team& team, const double* x, const double* gradient,
                               const double* weights, double stretch, double* free,
                               double* reduced) const {
    constexpr double kOnSurface = 1 - 1e-12;
    if (count == 0) return rest.choose_face(team, x, gradient, weights, stretch, free, reduced);
    copy(team, rest.box.n, gradient, reduced);
    each_list(team, count, entries, [&](const auto& crew, int b) {
      const auto [of] =
          crew.sums(size_of(b), by_entry(b, [=, to = normals](int i, double a, double centre) {
                      const double normal = to[i] = a * (x[i] - centre);
                      return Totals<3>{normal * (x[i] - centre), -normal * weights[i] * gradient[i],
                                       normal * weights[i] * normal};
                    }));
      const auto [size, outward, length] = of;
      const bool binds = are_spheres[b] != 0 || (size >= kOnSurface * limits[b] && outward > 0);
      const double price = binds ? outward / length : 0;
      crew.once([&, length = length] {
        prices[b] = price;
        lengths[b] = length;
      });
      crew.each(binds ? size_of(b) : 0, by_entry(b, [=, normal = normals](int i, double, double) {
                  reduced[i] += price * normal[i];
                }));
    });
    return rest.choose_face(team, x, reduced, weights, stretch, free, reduced);
  }

  template <class Team>
  SPFW_CALL void keep_to_face(const Team& team, double* move, const double* weights,
                              const double* free) const {
    rest.keep_to_face(team, move, weights, free);
    each_list(team, count, entries, [&, normal = normals](const auto& crew, int b) {
      if (crew.read(prices + b) == 0) return;
      const double drift =
          crew.sum(size_of(b),
                   by_entry(b, [=](int i, double, double) { return normal[i] * move[i]; })) /
          crew.read(lengths + b);
      crew.each(size_of(b), by_entry(b, [=](int i, double, double) {
                  move[i] -= drift * weights[i] * normal[i];
                }));
    });
  }

  [[nodiscard]] SPFW_INLINE int size_of(int b) const {
    return matrix.starts[b + 1] - matrix.starts[b];
  }

  // A loop's body, which calls use(variable, a, centre).
  template <class Use>
  [[nodiscard]] SPFW_INLINE auto by_entry(int b, Use use) const {
    const int first = matrix.starts[b];
    return [use, columns = matrix.columns + first, values = matrix.values + first,
            own = centres + first](int k) { return use(columns[k], values[k], own[k]); };
  }
};

}  // namespace spfw::kernels
