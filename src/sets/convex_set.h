// What a descent needs of a set, in two layers. Each serves one chain at a time.
#pragma once

#include <span>
#include <vector>

namespace spfw::detail {

// Any set has a linear oracle.
class ConvexSet {
 public:
  using In = std::span<const double>;
  using Out = std::span<double>;

  virtual ~ConvexSet() = default;

  // The s of the set with the least gradient . s, where an open side is cut off near x.
  virtual void vertex(In x, In gradient, Out s) = 0;
  // If it is a product of sets: which of them each variable belongs to, counted from 0.
  [[nodiscard]] virtual std::span<const int> blocks() const { return {}; }
  // Of its own rows, for the last vertex or face: how fast the objective changes with their sides.
  virtual void write_multipliers(Out /*by_row*/) const {}
  // Whether x is so far out that it may be held by where the oracle cuts an open side off.
  [[nodiscard]] virtual bool holds_back(In /*x*/) const { return false; }
  // Makes the next vertices independent of the last, which may have given them a warm start.
  virtual void forget() {}
};

// Some can also be projected on. Distances are in a diagonal metric: a variable of weight w gives
// way w times as readily.
class ProjectableSet : public ConvexSet {
 public:
  virtual void project(Out x, In weights) = 0;
  // The same for a step from a point of the set, which moves only the variables that are `free`.
  virtual void project_on_face(Out x, In weights, In free) = 0;
  // If not, it has no use for weights either, and a descent takes only projected gradient steps.
  [[nodiscard]] virtual bool has_flat_faces() const { return true; }

  // Chooses the face for a step from x of about -stretch * weights * gradient. `free` is 1 for each
  // variable that may move and otherwise 0, and `reduced` is the gradient less its part across the
  // face. Returns about the Frank-Wolfe gap.
  virtual double choose_face(In x, In gradient, In weights, double stretch, Out free,
                             Out reduced) = 0;
  // Takes from a move of the free variables what would leave that face.
  virtual void keep_to_face(Out move, In weights, In free) = 0;
};

}  // namespace spfw::detail
