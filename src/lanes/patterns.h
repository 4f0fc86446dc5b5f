// A model written out as small terms, of which many differ only in their variables and numbers.
#pragma once

#include <span>

#include "model/model.h"
#include "model/program.h"

namespace spfw::detail::lanes {

inline constexpr int kMostVariables = 24;

struct Pattern {
  // The term is its first operand times u, or times u^2; or it keeps u between its first two.
  enum class Kind : std::uint8_t { kPlain, kSquare, kRow };

  Kind kind;
  Program program;  // Gives u, from the other operands.
};

struct WrittenTerms {
  // A variable, a datum, or else the number.
  struct Operand {
    double number;
    int variable = -1, datum = -1;
  };
  struct Term {
    int pattern;
    int first_operand, operand_count;
  };

  std::vector<Pattern> patterns;
  std::vector<Term> terms;  // The constraints come first.
  std::vector<Operand> operands;
  double offset = 0;

  [[nodiscard]] std::span<const Operand> operands_of(const Term& term) const {
    return std::span(operands).subspan(term.first_operand, term.operand_count);
  }
};

// Of the model only the size and the rows are read. The objective's variables are x and then the
// data. None if that takes over `most_steps`, or once `accepts` refuses the variables of a term.
std::optional<WrittenTerms> write_out(const Model& model, const NodePtr& objective, Index data_size,
                                      Index most_steps,
                                      const std::function<bool(std::span<const int>)>& accepts);

// What the node is the square of, if it is one.
const Node* root_of_square(const Node& node);

}  // namespace spfw::detail::lanes
