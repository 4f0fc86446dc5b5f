#include "compile/fusion.h"

#include <algorithm>

#include "compile/products.h"

namespace spfw::detail {
namespace {

using Kind = Node::Kind;

// What the readers of a node want of it. A region is the arithmetic that one reader takes in.
struct Demand {
  static constexpr int kNone = -1;
  static constexpr int kSeveral = -2;
  static constexpr int kOfNumbers = -3;  // The terms of one element each, which share a stage.

  int region = kNone;
  int depth = 0;  // In regions, from the nearest reader that is stored.
  bool is_repeated = false;
  bool must_store = false;
  std::optional<double> weight;  // Of its sum in the objective.

  void read_by(int reader, int at_depth) {
    region = region == kNone || region == reader ? reader : kSeveral;
    depth = std::max(depth, at_depth);
  }
};

bool rearranges(Kind kind) { return kind == Kind::kTake || kind == Kind::kJoin; }

class Planner {
 public:
  Planner(const Node* objective, const Node* outputs, const FusionRules& rules) : rules_(rules) {
    std::vector<const Node*> roots{objective, outputs};
    std::erase(roots, nullptr);
    order_ = operands_first(roots, rules.is_given);
    demands_.resize(order_.size());
    for (int k = static_cast<int>(order_.size()) - 1; k >= 0; --k) {
      if (order_[k].node == objective) add_weight(k, 1);
      if (order_[k].node == outputs) require(k);
      if (demands_[k].weight && !pass_weight_down(k)) make_term(k);
      if (demands_[k].region != Demand::kNone) place(k);
    }
    std::ranges::reverse(fusion.stored);
  }

  Fusion fusion;

 private:
  void add_weight(int k, double weight) {
    demands_[k].weight = demands_[k].weight.value_or(0) + weight;
  }

  void require(int k) {
    demands_[k].must_store = true;
    demands_[k].read_by(k, 0);
  }

  bool pass_weight_down(int k) {
    const auto [node, a, b] = order_[k];
    const double weight = *demands_[k].weight;
    const bool adds = node->size == 1 && (node->op == Op::kAdd || node->op == Op::kSubtract);
    if (node->kind == Kind::kSum && !is_product(*node)) {
      add_weight(a, weight);
    } else if (node->kind == Kind::kJoin || adds) {
      add_weight(a, weight);
      add_weight(b, node->op == Op::kSubtract ? -weight : weight);
    } else if (node->op == Op::kNegate) {
      add_weight(a, -weight);
    } else if (node->size == 1 && node->op == Op::kMultiply && node->a->is_data()) {
      add_weight(b, weight * node->a->data[0]);
    } else if (node->size == 1 && node->op == Op::kMultiply && node->b->is_data()) {
      add_weight(a, weight * node->b->data[0]);
    } else if (node->size == 1 && node->op == Op::kDivide && node->b->is_data()) {
      add_weight(a, weight / node->b->data[0]);
    } else {
      return false;
    }
    return true;
  }

  void make_term(int k) {
    fusion.terms.push_back({order_[k].node, *demands_[k].weight});
    demands_[k].read_by(order_[k].node->size == 1 ? Demand::kOfNumbers : k, 0);
  }

  [[nodiscard]] bool is_product(const Node& node) const {
    return rules_.with_products && as_product(node);
  }

  [[nodiscard]] bool is_stored(const Node& node, const Demand& demand) const {
    constexpr int kCheapFormula = 4;
    constexpr int kMostDepth = 48;
    const bool is_shared = demand.region == Demand::kSeveral;
    const bool is_costly = demand.must_store || demand.is_repeated || demand.depth > kMostDepth;
    const bool is_cheap = rules_.longest_repeated
                              ? node.tree_size <= *rules_.longest_repeated
                              : node.tree_size <= kCheapFormula && node.op <= Op::kSign;
    switch (node.kind) {
      case Kind::kVariables: return false;
      case Kind::kData:
      case Kind::kTake: return demand.must_store;
      case Kind::kJoin: return !rules_.lists_inputs;
      case Kind::kApply: return is_costly || (is_shared && !is_cheap);
      case Kind::kSum:
        return is_costly || is_shared || is_product(node) ||
               node.indices.stride().value_or(rules_.longest_fused + 1) > rules_.longest_fused;
      default: return true;
    }
  }

  void place(int k) {
    const auto [node, a, b] = order_[k];
    Demand demand = demands_[k];
    if (is_stored(*node, demand)) {
      fusion.stored.push_back(node);
      demand = {.region = k};
    }
    if (is_product(*node)) {
      for (const int factor : {order_[a].a, order_[a].b}) {
        const int source = order_[factor].node->kind == Kind::kTake ? order_[factor].a : factor;
        if (!order_[source].node->is_data()) require(source);
      }
      return;
    }
    if (node->kind == Kind::kMatrix) return require(a);
    const bool is_arithmetic = node->kind == Kind::kApply;
    for (const int operand : {a, b}) {
      if (operand < 0) continue;
      const Kind kind = order_[operand].node->kind;
      if (rules_.lists_inputs && rearranges(node->kind) && !rearranges(kind)) require(operand);
      const bool keeps_region = is_arithmetic || demand.region == Demand::kSeveral;
      demands_[operand].read_by(keeps_region ? demand.region : k,
                                demand.depth + (is_arithmetic ? 0 : 1));
      const bool spreads = 2 * node->size > 3 * order_[operand].node->size;
      if (spreads && node->kind != Kind::kJoin) demands_[operand].is_repeated = true;
    }
  }

  const FusionRules& rules_;
  std::vector<Visit> order_;
  std::vector<Demand> demands_;
};

}  // namespace

Fusion plan_fusion(const Node* objective, const Node* outputs, const FusionRules& rules) {
  return Planner(objective, outputs, rules).fusion;
}

}  // namespace spfw::detail
