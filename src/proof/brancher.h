// Branch and bound on one block.
#pragma once

#include "proof/linearisation.h"
#include "proof/underestimator.h"
#include "system/stop_signal.h"

namespace spfw::detail::proof {

// Why a bound can rise no further.
struct Obstacle {
  enum class Kind { kNone, kLargeBlock, kNoLimit, kSingular, kMemory };
  Kind kind = Kind::kNone;
  int variable = 0;
};

struct OpenBox {
  double bound;
  Box box;
};

// How far the search of a block has come.
struct Tree {
  std::vector<OpenBox> open;  // A heap, with the lowest bound first.
  double closed = HUGE_VAL;   // A bound on all the rest.
  double best = HUGE_VAL;     // The value at the best point.
  double noise = 0;           // Its rounding error.
  Obstacle obstacle;

  [[nodiscard]] double bound() const {
    return open.empty() ? closed : std::min(closed, open[0].bound);
  }
  void push(OpenBox box);
  OpenBox pop();
};

// Where the variables lie.
struct Domain {
  Box box;
  std::vector<bool> is_binary;
};

class Brancher {
 public:
  // It works on `tree` and `point`, the block's best, until it is given another.
  void take(const Blocks& blocks, int number, const Domain& domain, Tree& tree);
  // Gives the tree its first box, and closes that if the function's plain range allows.
  void plant(double tolerance);
  // Takes x as the best point if it is feasible and better. Returns its value.
  Interval consider(std::span<const double> x);
  // Until the bound is within the tolerance of the best value, or that much work is done.
  void refine(double tolerance, double work, const StopSignal& stop);

  [[nodiscard]] double work() const { return enclosure_.work + underestimator_.work; }

  std::vector<double> point;

 private:
  [[nodiscard]] double cutoff() const;
  void close(double bound);
  void visit(OpenBox node);
  bool narrow(OpenBox& node, bool& is_smooth);
  void follow_slopes(Box& box) const;
  void choose_centre(const Box& box);
  void underestimate(const Block& block, Interval constant, const Rows& rows, OpenBox& node);
  void underestimate_under_constraints(OpenBox& node);
  void split(OpenBox node, bool is_smooth, double shortfall);
  [[nodiscard]] double spread_of(int i, Interval range) const;

  Block block_;
  Linearisation linearisation_;
  const Domain* domain_ = nullptr;
  Tree* tree_ = nullptr;
  double tolerance_ = 0;
  Enclosure enclosure_;
  Underestimator underestimator_;
  Expansion expansion_;
  Box gradient_, before_, at_point_;
};

}  // namespace spfw::detail::proof
