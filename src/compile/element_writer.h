// The path from a graph to a scalar program, which every engine takes. The program is run for many
// elements of a node side by side, and each of its inputs is a list with an entry for each of them.
#pragma once

#include <map>
#include <unordered_map>

#include "compile/function.h"

namespace spfw::detail {

// Where each stored node begins among the values, which begin with x.
using Places = std::unordered_map<const Node*, Index>;

struct FormulaLimits {
  Index longest_sum = kMaxValues;
  Index longest_lone_sum = kMaxValues;  // Of a node that has just one.
  Index variables = kMaxValues;
  Index nodes = kMaxValues;  // Counted again for each place at which they are read.
  bool keeps_data = false;   // Otherwise data that all the elements share become constants.
};

// Thrown beyond those limits, and for a function of a whole matrix.
struct FormulaTooLarge {};

// Thrown if the elements need different programs. Those with equal keys may not.
struct UnlikeElements {
  Indices keys;
};

class ElementWriter {
 public:
  using Value = ProgramBuilder::Value;

  ElementWriter(const Places& places, Index count, const FormulaLimits& limits = {})
      : count(count), places_(places), limits_(limits) {}

  // Element at[e] of the node, for the program's element e.
  Value value_of(const Node& node, const Positions& at);

  const Index count;
  ProgramBuilder builder;
  std::vector<StageInput> inputs;

 private:
  Value input(const double* data, Index buffer, const Positions& at);
  Value datum(const Node& node, const Positions& at);
  Value arithmetic(const Node& root, const Positions& at);
  Value sum(const Node& node, const Positions& at);
  Value joined(const Node& node, const Positions& at);
  Value write(const Node& node, const Positions& at);
  [[nodiscard]] std::optional<Index> place_of(const Node* node, Index element) const;

  const Places& places_;
  FormulaLimits limits_;  // Its variables and nodes are those that are left.
  int depth_ = 0;
  std::multimap<std::tuple<const double*, Index, Index>, int> inputs_by_ends_;
  // By the node and its first element.
  std::multimap<std::pair<const Node*, Index>, std::pair<Positions, Value>> known_;
};

// A program with its inputs written out, as [input][element]. The variables come before the data.
struct ElementFormula {
  Program program;
  std::vector<std::vector<int>> variables;  // Or stored values.
  std::vector<std::vector<double>> columns;
};

// Throws as the writer does.
ElementFormula formula_of(const Node& node, const Positions& at, const Places& places = {},
                          const FormulaLimits& limits = {});

// `chosen` are places in the list of elements. There is no formula for those beyond the limits.
using UseOfAlike = std::function<bool(const Indices& chosen, std::optional<ElementFormula>)>;

// Sorts the elements into groups that share a formula. Returns false once `use` does.
bool for_each_alike(const Node& node, const Indices& elements, const FormulaLimits& limits,
                    const UseOfAlike& use);

}  // namespace spfw::detail
