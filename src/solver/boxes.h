// Where a variable has no bound, the search keeps to a box of its own making. This grows that box,
// and tells when the objective has no limit.
#pragma once

#include "solver/found.h"

namespace spfw::detail {

inline constexpr const char* kOverflows =
    "the objective overflows in places, which count as undefined";

// Whether the box has a bound of the search's own making.
bool is_open(const Found& found);

// Each method that changes the box prepares `found` for a search there.
class SearchBoxes {
 public:
  explicit SearchBoxes(Preparation& preparation)
      : preparation_(preparation), analysis_(preparation.analysis()) {}

  // Returns false if the box is too much for the linear programs. The set is known to have a point,
  // and the one in hand is not lost.
  bool move_to(SearchBox box, Found& found);
  void grow_while(const std::function<bool(const Task&)>& is_too_small, Found& found);
  void make_room_for(const std::vector<double>& point, Found& found);
  // Returns whether the best point has called for a larger box.
  bool widen(Found& found, double value_unit);
  // Of a best value of minus infinity. Returns whether the objective is unbounded. If not, the best
  // point becomes the last finite one on the way to it.
  bool examine_infinity(Found& found);

 private:
  bool grow(Found& found);
  bool note_runaway(const std::vector<double>& near, const std::vector<double>& far, Found& found);

  Preparation& preparation_;
  Analysis& analysis_;
};

}  // namespace spfw::detail
