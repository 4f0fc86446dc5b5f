#include "lanes/patterns.h"

#include <algorithm>
#include <bit>
#include <map>

#include "compile/element_writer.h"
#include "model/linear_expansion.h"
#include "system/stop_signal.h"

namespace spfw::detail::lanes {
namespace {

using Kind = Pattern::Kind;
using Accepts = std::function<bool(std::span<const int>)>;

// Its methods return false if they refuse a term.
class TermWriter {
 public:
  TermWriter(Index n, Index most_steps, const Accepts& accepts)
      : n_(n), steps_left_(most_steps), accepts_(accepts) {}

  bool add_rows(const Node& body, const std::vector<double>& lower,
                const std::vector<double>& upper) {
    Indices rows = counting(std::ssize(lower));
    std::erase_if(rows, [&](Index r) { return lower[r] == -HUGE_VAL && upper[r] == HUGE_VAL; });
    return add(Kind::kRow, body, rows, [&](Index k) {
      written.operands.insert(written.operands.end(), {{lower[rows[k]]}, {upper[rows[k]]}});
    });
  }

  bool add_terms(const Node& node, const std::vector<Entry>& entries) {
    const Node* root = root_of_square(node);
    return std::ranges::all_of(std::array{Kind::kSquare, Kind::kPlain}, [&](Kind kind) {
      Indices elements;
      std::vector<double> weights;
      for (const Entry& entry : entries) {
        if ((root != nullptr && entry.value > 0) != (kind == Kind::kSquare)) continue;
        elements.push_back(entry.column);
        weights.push_back(entry.value);
      }
      return elements.empty() || add(kind, kind == Kind::kSquare ? *root : node, elements,
                                     [&](Index k) { written.operands.push_back({weights[k]}); });
    });
  }

  WrittenTerms written;

 private:
  bool add(Kind kind, const Node& node, const Indices& elements,
           const std::function<void(Index)>& add_first_operands) {
    // Two inputs may be one variable in some terms and not in others.
    const FormulaLimits limits{
        .variables = n_ > kMostVariables ? 4 * Index{kMostVariables} : kMaxValues,
        .nodes = steps_left_ / std::max<Index>(std::ssize(elements), 1),
        .keeps_data = true};
    Index done = 0;
    const auto add_alike = [&](const Indices& chosen, const auto& formula) {
      if (!formula) return false;
      const Index steps = std::ssize(chosen) * std::ssize(formula->program.code);
      if ((steps_left_ -= steps) < 0) return false;
      abandon_if_stopped(steps);
      const int pattern = number_of({kind, formula->program});
      for (std::size_t e = 0; e < chosen.size(); ++e) {
        const auto first = static_cast<int>(written.operands.size());
        add_first_operands(done + chosen[e]);
        if (!add_inputs(*formula, e)) return false;
        written.terms.push_back(
            {pattern, first, static_cast<int>(written.operands.size()) - first});
      }
      return true;
    };
    // In growing batches, since most models that are refused are so within their first terms.
    for (Index end = 0; done < std::ssize(elements); done = end) {
      end = std::min(16 * end + 16'384, std::ssize(elements));
      if (!for_each_alike(node, {elements.begin() + done, elements.begin() + end}, limits,
                          add_alike))
        return false;
    }
    return true;
  }

  bool add_inputs(const ElementFormula& formula, std::size_t e) {
    variables_.clear();
    for (const std::vector<int>& read : formula.variables) {
      const bool is_datum = read[e] >= n_;
      if (!is_datum) variables_.push_back(read[e]);
      written.operands.push_back(
          {0, is_datum ? -1 : read[e], is_datum ? static_cast<int>(read[e] - n_) : -1});
    }
    for (const std::vector<double>& column : formula.columns)
      written.operands.push_back({column[e]});
    return accepts_(variables_);
  }

  int number_of(Pattern pattern) {
    Indices key{static_cast<Index>(pattern.kind), pattern.program.outputs[0]};
    for (const auto& [op, target, a, b, constant] : pattern.program.code)
      key.insert(key.end(), {static_cast<Index>(op), target, a, b, std::bit_cast<Index>(constant)});
    const auto [found, is_new] = numbers_.try_emplace(std::move(key), numbers_.size());
    if (is_new) written.patterns.push_back(std::move(pattern));
    return found->second;
  }

  Index n_, steps_left_;
  const Accepts& accepts_;
  std::map<Indices, int> numbers_;
  std::vector<int> variables_;  // Of the term in hand.
};

}  // namespace

const Node* root_of_square(const Node& node) {
  const bool is_square = node.kind == Node::Kind::kApply &&
                         ((node.op == Op::kMultiply && node.a == node.b) ||
                          (node.op == Op::kPower && node.b->is_constant() && node.b->data[0] == 2));
  return is_square ? node.a.get() : nullptr;
}

std::optional<WrittenTerms> write_out(const Model& model, const NodePtr& objective, Index data_size,
                                      Index most_steps, const Accepts& accepts) {
  constexpr Index kStepsOfTerm = 10;
  if (model.has_callback() || model.oracle || !model.binaries.empty()) return std::nullopt;
  TermWriter writer(model.n, most_steps, accepts);
  const NodePtr variables = make_variables(model.n + data_size);
  for (const NonlinearRows& group : model.nonlinear) {
    if (!writer.add_rows(*group.body, group.lower, group.upper)) return std::nullopt;
  }
  const Rows& rows = model.rows;
  const NodePtr products =
      rows.matrix.values.empty() ? make_constant(0) : make_sparse_product(rows.matrix, variables);
  if (!writer.add_rows(*products, rows.lower, rows.upper)) return std::nullopt;
  const auto expansion = expand_linear(objective, most_steps / kStepsOfTerm);
  if (!expansion || !writer.add_terms(*variables, expansion->entries)) return std::nullopt;
  for (const auto& [node, entries] : expansion->nonlinear) {
    if (!writer.add_terms(*node, entries)) return std::nullopt;
  }
  writer.written.offset = expansion->constants[0];
  return std::move(writer.written);
}

}  // namespace spfw::detail::lanes
