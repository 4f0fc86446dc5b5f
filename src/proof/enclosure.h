// A block's function over a box: its range, its gradient and its curvature.
#pragma once

#include "proof/blocks.h"
#include "proof/rules.h"

namespace spfw::detail::proof {

// At every point of a box, the Hessian is one of these matrices plus one that is positive
// semidefinite. Only the lower triangle is used.
struct Curvature {
  int size = 0;
  bool is_dense = true;  // Or else it is a diagonal.
  Box entries;

  Interval& at(int i, int j) { return entries[is_dense ? i * size + j : i]; }
  [[nodiscard]] Interval at(int i, int j) const { return entries[is_dense ? i * size + j : i]; }
};

class Enclosure {
 public:
  // The other calls are about the last block and box that this one was given.
  Image evaluate(const Block& block, std::span<const Interval> box);
  [[nodiscard]] Image image_of_step(int step) const { return images_[step]; }
  // Narrows the box to where the function is defined and at most `most`, and the constraints may
  // hold. Returns false if that is nowhere.
  bool narrow(double most, std::span<Interval> box);
  // These two need a function that is not broken, and the second needs the first.
  std::span<const Interval> differentiate();
  // Returns false if it has no lower bound.
  bool find_curvature(Curvature& curvature);

  struct Partial {
    int variable;
    Interval value;
  };
  using Gradient = std::span<const Partial>;

  // After differentiate(): those of the constraints, and of the steps that others read. They are
  // sparse.
  bool find_operands_gradients();
  [[nodiscard]] Gradient gradient_of(int step) const;

  double work = 0;

 private:
  [[nodiscard]] Image second_operand(const Step& step) const;
  void add_square(Curvature& curvature, double weight, Gradient u);
  void add_product(Curvature& curvature, Interval weight, Gradient u, Gradient v);

  const Block* block_ = nullptr;
  std::vector<Image> images_;
  std::vector<Slopes> slopes_;
  Box adjoints_, narrowed_, addends_, scratch_;
  std::vector<char> marks_;
  std::vector<Partial> partials_;
  std::vector<int> starts_;  // Of each step's partials.
};

// Narrows a box to what each row allows. Returns false if that is nothing.
bool narrow_by_rows(const Rows& rows, std::span<Interval> box);

Interval activity_of(const SparseMatrix& matrix, int row, std::span<const Interval> box);

}  // namespace spfw::detail::proof
