// Variables that must move together: those that one inner sum, or one of its terms, depends on.
// They are a centre in a clustering, a unit of a network, a depot's customers, or a peak of a
// spectrum.
#pragma once

#include "model/graph.h"

namespace spfw::detail::hopping {

class Groups {
 public:
  // Null roots are passed over.
  Groups(std::vector<NodePtr> roots, Index n);

  // A family is the elements of one node.
  [[nodiscard]] Index family_count() const { return std::ssize(families_); }
  // Of all the families; many may have the same members.
  [[nodiscard]] Index count() const;
  // In rising order. `which` is from 0 to 1. Empty if they are more than half of all the variables.
  [[nodiscard]] Indices members(Index family, double which) const;

 private:
  std::vector<NodePtr> roots_;
  std::vector<Visit> visits_;
  std::vector<int> families_;  // Places in that walk.
  Index n_;
};

}  // namespace spfw::detail::hopping
