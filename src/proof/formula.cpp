#include "proof/formula.h"

#include <algorithm>
#include <cmath>
#include <map>

#include "model/sparse_matrix.h"
#include "proof/rules.h"
#include "proof/tuning.h"
#include "system/memory.h"
#include "system/stop_signal.h"

namespace spfw::detail::proof {
namespace {

using Kind = Node::Kind;

// A step, or a number if there is none.
struct Operand {
  int step = -1;
  double constant = 0;
};

class Writer {
 public:
  Writer(int n, bool cuts_sums, bool shares_steps)
      : n_(n), cuts_sums_(cuts_sums), shares_steps_(shares_steps) {}

  Formula write(const std::vector<Visit>& order) {
    for (int i = 0; i < n_; ++i) add({Op::kInput, i});
    std::vector<std::vector<int>> elements(order.size());
    for (std::size_t k = 0; k < order.size(); ++k) {
      const auto [node, a, b] = order[k];
      if (node->is_data()) continue;
      const auto element = [&](int place, Index i) {
        const Node& from = *order[place].node;
        if (from.size == 1) i = 0;
        return from.is_data() ? Operand{-1, from.data[i]} : operand_at(elements[place][i]);
      };
      elements[k].resize(node->size);
      for (Index i = 0; i < node->size; ++i)
        elements[k][i] = step_of(element_of(order[k], i, element));
    }
    const Node& root = *order.back().node;
    for (Index i = 0; i < root.size; ++i)
      formula_.outputs.push_back(root.is_data() ? step_of({-1, root.data[i]}) : elements.back()[i]);
    formula_.root = formula_.outputs[0];
    formula_.outputs.erase(formula_.outputs.begin());
    return std::move(formula_);
  }

 private:
  template <class Element>
  Operand element_of(const Visit& visit, Index i, Element element) {
    const Node& node = *visit.node;
    switch (node.kind) {
      case Kind::kVariables: return {static_cast<int>(i)};
      case Kind::kTake: return element(visit.a, node.indices[i]);
      case Kind::kJoin:
        return i < node.a->size ? element(visit.a, i) : element(visit.b, i - node.a->size);
      case Kind::kSum:
        return sum(node.indices[i], node.indices[i + 1],
                   [&](Index k) { return element(visit.a, k); });
      default: return apply(node.op, element(visit.a, i), node.b ? element(visit.b, i) : Operand());
    }
  }

  // In halves, which keeps the rounding small.
  template <class Element>
  Operand sum(Index first, Index end, Element element) {
    if (end - first <= 1) return first == end ? Operand() : element(first);
    const Index middle = first + (end - first) / 2;
    const Operand left = sum(first, middle, element);
    return apply(Op::kAdd, left, sum(middle, end, element));
  }

  Operand apply(Op op, Operand a, Operand b = {}) {
    const auto squared = [&](Operand base) { return apply(Op::kPower, base, {-1, 2}); };
    if (op == Op::kHypot) {
      const Operand first = squared(a);
      return apply(Op::kSqrt, apply(Op::kAdd, first, squared(b)));
    }
    if (op == Op::kDivide && b.step >= 0)
      return apply(Op::kMultiply, a, apply(Op::kPower, b, {-1, -1}));
    if (op == Op::kSubtract && a.step < 0 && b.step >= 0)
      return apply(Op::kAdd, apply(Op::kNegate, b), a);
    if ((op == Op::kAdd || op == Op::kMultiply) && a.step < b.step) std::swap(a, b);
    if (op == Op::kMultiply && b.step >= 0) {
      if (a.step == b.step) return squared(a);
      // A factor moves outward, so that c x x is seen to be a square.
      for (const auto& [one, other] : {std::pair(a, b), std::pair(b, a)}) {
        if (const Step step = formula_.steps[one.step];
            step.op == Op::kMultiply && step.b < 0 && step.a == other.step)
          return apply(op, squared(other), {-1, step.constant});
      }
    }
    Step step{op, step_of(a), b.step, b.constant};
    if (!step.is_linear()) {
      step.a = cut(step.a);
      if (step.b >= 0) step.b = cut(step.b);
    }
    return {add(step)};
  }

  int cut(int step) {
    if (!cuts_sums_ || addends_[step] <= tuning::kLongSum) return step;
    const auto [known, is_new] = stand_ins_.try_emplace(step);
    if (is_new) {
      known->second = add({Op::kInput, n_ + static_cast<int>(formula_.sums.size())});
      formula_.sums.push_back(step);
    }
    return known->second;
  }

  [[nodiscard]] Operand operand_at(int step) const {
    const Step& at = formula_.steps[step];
    return at.op == Op::kConstant ? Operand{-1, at.constant} : Operand{step};
  }

  // Each use of a number has its own step, or it would join the blocks that share it.
  int step_of(Operand operand) {
    return operand.step >= 0 ? operand.step : add({Op::kConstant, -1, -1, operand.constant});
  }

  int add(const Step& step) {
    abandon_if_stopped(1);
    const int next = static_cast<int>(formula_.steps.size());
    if (shares_steps_ && !is_leaf(step.op) && !std::isnan(step.constant)) {
      if (const auto [known, is_new] = known_.try_emplace(step, next); !is_new)
        return known->second;
    }
    const int addends =
        step.is_linear() ? addends_[step.a] + (step.b < 0 ? 0 : addends_[step.b]) : 1;
    addends_.push_back(static_cast<unsigned char>(std::min(addends, tuning::kLongSum + 1)));
    formula_.steps.push_back(step);
    return next;
  }

  int n_;
  bool cuts_sums_, shares_steps_;
  Formula formula_;
  std::vector<unsigned char> addends_;
  std::map<Step, int, std::less<>> known_;
  std::map<int, int> stand_ins_;
};

bool is_defined_everywhere(const Step& step) {
  switch (step.op) {
    case Op::kPower:
      return step.b < 0 && step.constant >= 0 && std::floor(step.constant) == step.constant;
    case Op::kDivide: return step.constant != 0;
    default:
      return std::isfinite(step.constant) && (is_leaf(step.op) || is_branch(step.op) ||
                                              !image_of(step.op, {kEntire}, {kEntire}).is_broken);
  }
}

// A lifted sum is bounded only where it is defined. That loses points of the objective if the sum
// may be undefined, and stands under a branch or is not used at all.
bool loses_points(const Formula& formula, int n) {
  const std::vector<Step>& steps = formula.steps;
  const auto operands_of = [&](const Step& step) {
    const bool is_sum = step.op == Op::kInput && step.a >= n;
    return is_leaf(step.op) ? std::array{is_sum ? formula.sums[step.a - n] : -1, -1}
                            : std::array{step.a, step.b};
  };
  std::vector<bool> is_needed(steps.size());
  is_needed[formula.root] = true;
  for (int k = formula.root; k >= 0; --k) {
    if (!is_needed[k] || is_branch(steps[k].op)) continue;
    for (const int operand : operands_of(steps[k])) {
      if (operand >= 0) is_needed[operand] = true;
    }
  }
  if (std::ranges::all_of(formula.sums, [&](int sum) { return is_needed[sum]; })) return false;
  std::vector<bool> is_partial(steps.size());
  for (std::size_t k = 0; k < steps.size(); ++k) {
    is_partial[k] = !is_defined_everywhere(steps[k]) ||
                    std::ranges::any_of(operands_of(steps[k]), [&](int operand) {
                      return operand >= 0 && is_partial[operand];
                    });
  }
  return std::ranges::any_of(formula.sums,
                             [&](int sum) { return is_partial[sum] && !is_needed[sum]; });
}

}  // namespace

std::optional<Formula> write_formula(const NodePtr& objective, Index n, const NodePtr& outputs) {
  constexpr double kBytesOfElement = 200;  // With all that is made from it.
  const NodePtr all = outputs ? make_join(objective, outputs) : objective;
  const std::vector<Visit> order = operands_first({all.get()});
  auto elements = static_cast<double>(n);
  for (const auto [node, a, b] : order) {
    if (node->kind == Kind::kMatrix) return std::nullopt;
    if (!node->is_data())
      elements += static_cast<double>((node->kind == Kind::kSum ? node->a.get() : node)->size);
  }
  if (elements > kMaxEntries ||
      (elements > tuning::kMostSharedSteps && kBytesOfElement * elements > available_memory()))
    return std::nullopt;
  const auto write = [&](bool cuts_sums) {
    return Writer(static_cast<int>(n), cuts_sums, elements <= tuning::kMostSharedSteps)
        .write(order);
  };
  Formula formula = write(n > tuning::kLongSum && !outputs);
  const bool can_lift =
      std::ssize(formula.sums) <= tuning::kMostSums && !loses_points(formula, static_cast<int>(n));
  return can_lift ? std::move(formula) : write(false);
}

}  // namespace spfw::detail::proof
