// One way to bound the optimum: some rows, and the ties of long sums to their variables, are moved
// into the objective at a price, and what is left falls into blocks.
#pragma once

#include <utility>

#include "proof/cutting_planes.h"
#include "proof/feasible_set.h"
#include "proof/forest.h"
#include "proof/prove.h"

namespace spfw::detail::proof {

// What every relaxation of a model shares. Its points end with the variables that stand for sums.
struct Ground {
  Formula formula;
  FeasibleSet set;
  double gap;
  const Threads& threads;
  const StopSignal& stop;
  std::vector<Constraint> constraints;  // The blocks keep them.

  // The values of all steps. With `ties_sums`, those variables are first set to their sums.
  std::vector<double> evaluate(std::vector<double>& x, bool ties_sums) const;
  [[nodiscard]] std::vector<double> with_sums(std::vector<double> x) const;
};

class Relaxation {
 public:
  // The ground must outlive it.
  Relaxation(const Ground& ground, bool prices_rows, const Incumbent& incumbent);

  // A round of work.
  void advance();
  void adopt(const Incumbent& incumbent);

  [[nodiscard]] bool has_prices() const { return !planes_.sizes.empty(); }
  [[nodiscard]] bool is_spent() const { return is_spent_; }
  [[nodiscard]] double bound() const { return bound_; }
  [[nodiscard]] double work() const { return work_; }
  [[nodiscard]] Obstacle obstacle() const { return obstacle_; }
  // A point that a descent may be worth starting from; empty if it has none that is new.
  std::vector<double> take_offer() { return std::exchange(offer_, {}); }

 private:
  void start_pass(std::vector<double> prices);
  [[nodiscard]] Cut cut() const;

  const Ground& ground_;
  const Rows none_;
  const Rows& priced_;
  const Rows& kept_;
  CuttingPlanes planes_;
  std::optional<Forest> forest_;
  std::vector<double> prices_;  // Of the pass under way: the rows', and then the sums'.
  Interval constant_;           // What they add to its blocks.
  std::optional<std::vector<double>> next_prices_;
  std::vector<double> incumbent_, best_point_, offer_;
  double objective_ = HUGE_VAL;
  double allowed_ = HUGE_VAL;  // How far the bound may stay below it.
  double offered_ = HUGE_VAL;
  double bound_ = -HUGE_VAL;
  double work_ = 0;
  bool is_spent_ = false;
  Obstacle obstacle_;
};

}  // namespace spfw::detail::proof
