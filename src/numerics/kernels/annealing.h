// Simulated annealing by Langevin dynamics with little friction:
//
//   m x'' = -gradient - friction m x' + noise + tension,
//
// where m is about the Hessian's diagonal. Momentum carries a move across thousands of variables,
// so it mends folds and twists that no move of a few can. The tension is a slight pull away from
// the middle of a variable's bounds, if it can reach both. A variable that its terms hold does not
// feel it, but it adds up over a flap that is folded inward, whose crease would otherwise only
// wander.
#pragma once

#include "kernels/random.h"
#include "kernels/sets/box.h"
#include "kernels/workspace.h"

namespace spfw::kernels {

struct Annealing {
  const double* reach;  // How far each variable may usefully move.
  Draw draw;
  double chain;
  int steps;
  double heat;         // 1 is the temperature at which the basin of x is plainly not a parabola.
  double tension = 0;  // Over a variable's range, in temperatures.
};

// Of the `Function` it uses try_at(x).gradient.
template <class Team, class Function>
class Annealer {
 public:
  SPFW_INLINE Annealer(const Team& team, Function& function, const Box& box, Workspace& workspace)
      : team_(team),
        function_(function),
        box_(box),
        noise_(workspace.take(box.n + 3)),
        spreads_(workspace.take(box.n)),
        near_(workspace.take(box.n)),
        first_(workspace.take(box.n)),
        second_(workspace.take(box.n)) {}

  // Heats x, which should be near a minimum, and cools it to 0. It leaves x within its bounds.
  SPFW_CALL void anneal(const Annealing& annealing, double* x) {
    given_ = annealing;
    x_ = x;
    draws_ = 0;
    const double energy = find_masses();
    if (const double temperature = energy > 0 ? find_temperature(energy) : 0; temperature > 0)
      cool(annealing.heat * temperature);
  }

 private:
  // Hutchinson's estimate. The median is added, since a soft variable may meet a stiff wall.
  // Returns the typical mass times reach^2, which is an energy.
  SPFW_INLINE double find_masses() {
    constexpr int kProbes = 8;
    constexpr double kStep = 1e-7;
    const double* reach = given_.reach;
    double* gradient = first_;
    double* masses = second_;
    copy(team_, box_.n, function_.try_at(x_).gradient, gradient);
    fill(team_, box_.n, 0.0, masses);
    SPFW_ROLLED
    for (int probe = 0; probe < kProbes; ++probe) {
      draw_noise();
      const double* there =
          gradient_at([&](int i) { return kStep * reach[i] * (noise_[i] > 0 ? 1 : -1); });
      team_.each(box_.n, [&](int i) {
        if (near_[i] != x_[i])
          masses[i] +=
              (there[i] - gradient[i]) / (near_[i] - x_[i]) * reach[i] * reach[i] / kProbes;
      });
    }
    const auto mass = [=](int i) { return is_finite(masses[i]) ? abs(masses[i]) : 0; };
    const double usual = median(team_, box_.n, mass);
    team_.each(box_.n, [&](int i) { spreads_[i] = reach[i] / sqrt(mass(i) + usual); });
    return usual;
  }

  // The one at which the gradients on both sides of a thermal move differ by a tenth more, or less,
  // than they would on a parabola. 0 if there is none.
  SPFW_INLINE double find_temperature(double most) {
    constexpr double kTiny = 1e-12;
    constexpr double kAnharmonic = 0.1;
    constexpr int kHalvings = 7;
    double* linear = first_;
    double* actual = second_;
    draw_noise();
    find_change(kTiny * most, linear);
    const double size = dot(team_, box_.n, linear, linear);
    double low = kTiny * most;
    double high = most;
    SPFW_ROLLED
    for (int halving = 0; halving < kHalvings; ++halving) {
      const double middle = sqrt(low * high);
      find_change(middle, actual);
      const double error = team_.sum(
          box_.n, [=](int i) { return (actual[i] - linear[i]) * (actual[i] - linear[i]); });
      (error < kAnharmonic * kAnharmonic * size ? low : high) = middle;
    }
    return high < most ? high : 0;
  }

  SPFW_CALL void find_change(double temperature, double* change) {
    SPFW_ROLLED
    for (int side = 1; side >= -1; side -= 2) {
      const double length = side * sqrt(temperature);
      const double* there = gradient_at([&](int i) { return length * spreads_[i] * noise_[i]; });
      team_.each(box_.n, [&](int i) {
        change[i] = (side > 0 ? 0 : change[i]) + there[i] * spreads_[i] / length;
      });
    }
  }

  // Speeds are in units of the spread, in which each has the variance T.
  SPFW_INLINE void cool(double hottest) {
    constexpr double kTimeStep = 0.7;
    constexpr int kStepsOfNoise = 10;
    constexpr double kCollisions = 12;  // In the whole of the cooling.
    const double kept = exp(-kCollisions * kStepsOfNoise / given_.steps);
    const double pull = given_.tension * hottest;
    const double fastest = 5 * sqrt(hottest);
    double* speeds = near_;
    // Or one that nothing holds would fly off.
    double* lows = first_;
    double* highs = second_;
    team_.each(box_.n, [&](int i) {
      speeds[i] = 0;
      lows[i] = max(box_.lower[i], x_[i] - given_.reach[i]);
      highs[i] = min(box_.upper[i], x_[i] + given_.reach[i]);
    });
    for (int step = 0; step < given_.steps && !team_.stopped(); ++step) {
      if (step % kStepsOfNoise == 0) {
        draw_noise();
        const double variance =
            step == 0 ? 2 : (1 - kept * kept) * (1 - static_cast<double>(step) / given_.steps);
        team_.each(box_.n, [=, size = sqrt(variance * hottest), noise = noise_](int i) {
          speeds[i] = kept * speeds[i] + size * noise[i];
        });
      }
      const double* gradient = function_.try_at(x_).gradient;
      team_.each(box_.n, [=, x = x_, spreads = spreads_, box = box_, reach = given_.reach](int i) {
        const double range = box.upper[i] - box.lower[i];
        const double outward = range > 0 && range <= reach[i]
                                   ? (x[i] - box.lower[i] - 0.5 * range) / (range * range)
                                   : 0;
        const double force = spreads[i] * (pull * outward - gradient[i]);
        const double speed = clip(speeds[i] + kTimeStep * force, -fastest, fastest);
        const double wanted = x[i] + kTimeStep * spreads[i] * speed;
        x[i] = clip(wanted, lows[i], highs[i]);
        speeds[i] = x[i] == wanted ? speed : 0;
      });
    }
  }

  // Uniform, with the variance 1.
  SPFW_CALL void draw_noise() {
    constexpr int kWorkOfDraw = 16;
    const double first = static_cast<double>(draws_++) * box_.n;
    const auto draw_four = [&](int block) {
      double u[4];
      uniforms(given_.draw, given_.chain, first + block, u);
      for (int k = 0; k < 4; ++k) noise_[4 * block + k] = sqrt(12.0) * (u[k] - 0.5);
    };
    team_.each((box_.n + 3) / 4, draw_four, kWorkOfDraw);
  }

  template <class Move>
  SPFW_INLINE const double* gradient_at(Move move) {
    team_.each(box_.n,
               [&](int i) { near_[i] = clip(x_[i] + move(i), box_.lower[i], box_.upper[i]); });
    return function_.try_at(near_).gradient;
  }

  const Team& team_;
  Function& function_;
  Box box_;
  double *noise_, *spreads_, *near_;  // A spread is 1 / sqrt(mass).
  double *first_, *second_;           // Each stage has its own use for them.
  Annealing given_{};
  double* x_ = nullptr;
  int draws_ = 0;
};

}  // namespace spfw::kernels
