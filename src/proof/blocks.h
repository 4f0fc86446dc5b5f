// Takes a weighted sum of a formula's steps apart, into blocks that share no variable.
#pragma once

#include "model/sparse_matrix.h"
#include "proof/formula.h"
#include "proof/interval.h"

namespace spfw::detail::proof {

struct Term {
  int step;
  Interval weight;
};

struct Constraint {
  int step;
  Interval sides;
  double multiplier;  // At the best point known.
};

// The sum of its terms, under its rows and constraints. Its first steps are its variables.
struct Block {
  std::span<const int> variables;
  std::vector<Step> steps;
  std::vector<Term> terms;
  Rows rows;
  std::vector<Constraint> constraints;

  [[nodiscard]] int size() const { return static_cast<int>(variables.size()); }
};

class Blocks {
 public:
  // Of the sum of `terms`, and of `costs` times the variables. Each row and constraint joins its
  // variables into one block. Those and the formula must outlive it.
  Blocks(const Formula& formula, std::span<const Term> terms, Box costs, const Rows& rows,
         std::span<const Constraint> constraints = {});

  [[nodiscard]] int count() const { return variables_.count(); }
  [[nodiscard]] Interval constant() const { return constant_.value(); }
  [[nodiscard]] std::span<const int> variables_of(int block) const { return variables_[block]; }
  void load(int number, Block& block) const;

 private:
  // Items by their block, in rising order.
  struct Lists {
    std::vector<int> starts, items;

    Lists() = default;
    Lists(std::span<const int> block_of, int count);
    [[nodiscard]] int count() const { return static_cast<int>(starts.size()) - 1; }
    std::span<const int> operator[](int k) const {
      return {items.data() + starts[k], items.data() + starts[k + 1]};
    }
  };

  void expand(std::span<const Term> terms);
  void find_blocks();

  const Formula& formula_;
  const Rows& rows_;
  std::span<const Constraint> constraints_;
  Box costs_;
  Total constant_;
  std::vector<Term> terms_;
  Lists variables_, steps_, terms_of_, rows_of_, constraints_of_;
  std::vector<int> place_of_variable_, place_of_step_;  // Within their block.
};

}  // namespace spfw::detail::proof
