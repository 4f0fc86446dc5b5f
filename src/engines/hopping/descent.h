// A local method, for one chain at a time. Its points are those of the task's formulation.
#pragma once

#include "engines/hopping/task.h"

namespace spfw::detail::hopping {

struct Reached {
  double value = HUGE_VAL;  // Unless the point is feasible.
  double gap = HUGE_VAL;
  bool has_ended = true;
  bool is_stationary = false;
};

struct Goal {
  double rival;       // It gives up once it is plain that it will not get below this.
  double least_gain;  // For the value's size.
};

class Descent {
 public:
  using Point = std::span<double>;

  virtual ~Descent() = default;

  // All that lasts from one call to the next is kept there.
  virtual void attach(std::span<double> memory) = 0;
  virtual void detach() {}
  // Adapts x, which a move has made from the feasible `origin`, to the set. That may be empty.
  virtual void follow(std::span<const double> /*origin*/, Point /*x*/, double /*distance*/) {}
  // The oracle of its set, if the set has one.
  virtual void find_vertex(std::span<const double> /*x*/, std::span<const double> /*costs*/,
                           Point /*vertex*/) {}
  // Makes x feasible, if that takes no descent.
  virtual Reached begin(Point x, double distance) = 0;
  // Goes on for one iteration of its chain.
  virtual Reached run(Point x, const Goal& goal, const StopSignal& stop) = 0;
  // Of the last run, for each row of the formulation.
  virtual void write_multipliers(std::span<double> by_row) const = 0;
  [[nodiscard]] virtual double evaluations() const = 0;
};

// All must outlive it.
std::unique_ptr<Descent> make_newton_descent(const HoppingTask& task, Evaluator& evaluator);
std::unique_ptr<Descent> make_quasi_newton_descent(const HoppingTask& task, Evaluator& evaluator,
                                                   const Threads& threads, RemoteSteps* remote);
std::unique_ptr<Descent> make_vertex_descent(const HoppingTask& task, Evaluator& evaluator,
                                             const Threads& threads);

// The numbers that each must be attached to.
inline constexpr Index kShortMemory = 1;
Index quasi_newton_memory(const HoppingTask& task);

// The bounds with the rows and balls that are projected on.
inline std::unique_ptr<ProjectableSet> projectable_set(const Formulation& form,
                                                       const Threads& threads) {
  const Region& region = form.problem.region;
  if (form.curved_set) return form.curved_set->make(region, form.projected_rows, threads);
  return std::make_unique<BoxWithRows>(region.lower, region.upper, form.projected_rows, threads);
}

}  // namespace spfw::detail::hopping
