// A block's nonlinear constraints over a box, as linear rows that every feasible point meets.
#pragma once

#include <optional>

#include "proof/enclosure.h"

namespace spfw::detail::proof {

// Over the enclosure's last box.
bool must_hold(const Constraint& constraint, const Enclosure& enclosure);

class Linearisation {
 public:
  // The enclosure has the block's slopes over a box that holds this one, and loses them.
  void find(const Block& block, const Box& box, Enclosure& enclosure);
  // Sets `lagrangian`, from these multipliers of the rows, or if there are none from the
  // constraints' own. With the constant that it returns, that is no more than the block at any
  // feasible point. None if no constraint has a price.
  std::optional<Interval> price(const Block& block, std::span<const double> multipliers);

  Rows rows;  // The block's own, and then one for each constraint; it may be empty.
  // Each variable's shares of what the objective and the constraints lose by being taken as linear.
  std::vector<double> blame;
  Block lagrangian;

 private:
  void add_blame(Enclosure::Gradient gradient, const Box& box);

  std::vector<bool> is_smooth_;
  std::vector<Interval> errors_;
  std::vector<Enclosure::Partial> partials_;
  Box centre_;
};

}  // namespace spfw::detail::proof
