#include "model/linear_expansion.h"

#include <algorithm>
#include <unordered_map>

#include "system/fail.h"

namespace spfw::detail {
namespace {

using Kind = Node::Kind;

bool is_nonlinear(const Node& node) {
  if (node.kind != Kind::kApply) return false;
  if (node.op == Op::kMultiply) return !node.a->is_data() && !node.b->is_data();
  if (node.op == Op::kDivide) return !node.b->is_data();
  return node.op != Op::kAdd && node.op != Op::kSubtract && node.op != Op::kNegate;
}

void merge_duplicates(std::vector<Entry>& entries) {
  const auto place = [](const Entry& entry) { return std::pair(entry.row, entry.column); };
  std::stable_sort(entries.begin(), entries.end(),
                   [&](const Entry& a, const Entry& b) { return place(a) < place(b); });
  std::size_t kept = 0;
  for (const Entry& entry : entries) {
    if (kept > 0 && place(entries[kept - 1]) == place(entry)) {
      entries[kept - 1].value += entry.value;
    } else {
      entries[kept++] = entry;
    }
  }
  entries.resize(kept);
}

// Weights flow from the root to the leaves, so a long chain of additions costs only its length.
class Expander {
 public:
  std::optional<LinearExpansion> run(const NodePtr& root, Index most_entries) {
    if (root->size > most_entries) return std::nullopt;
    result_.constants.resize(root->size);
    for (int r = 0; r < root->size; ++r) weights_[root.get()].entries.push_back({r, r, 1});
    const std::vector<const Node*> order = operands_first({root.get()}, is_nonlinear);
    for (auto node = order.rbegin(); node != order.rend(); ++node) {
      Weights weights = std::move(weights_[*node]);
      weights_.erase(*node);
      if (weights.senders > 1 && (*node)->a) merge_duplicates(weights.entries);
      if (spread(**node, weights.entries) > most_entries) return std::nullopt;
      pass_down(**node, std::move(weights.entries));
    }
    return std::move(result_);
  }

 private:
  struct Weights {
    std::vector<Entry> entries;
    int senders = 0;
  };

  static Index spread(const Node& node, const std::vector<Entry>& entries) {
    if (node.kind != Kind::kSum) return std::ssize(entries);
    Index count = 0;
    for (const Entry& entry : entries)
      count += node.indices[entry.column + 1] - node.indices[entry.column];
    return count;
  }

  std::vector<Entry>& inbox(const NodePtr& operand) {
    Weights& weights = weights_[operand.get()];
    ++weights.senders;
    return weights.entries;
  }

  template <class Weigh>
  void send(const NodePtr& operand, const std::vector<Entry>& entries, Weigh weigh) {
    std::vector<Entry>& to = inbox(operand);
    for (const auto [row, i, weight] : entries) {
      const double passed = weigh(i, weight);
      if (passed != 0) to.push_back({row, operand->size == 1 ? 0 : i, passed});
    }
  }

  void pass_through_arithmetic(const Node& node, const std::vector<Entry>& entries) {
    const auto same = [](int, double weight) { return weight; };
    const auto opposite = [](int, double weight) { return -weight; };
    if (node.op == Op::kNegate) return send(node.a, entries, opposite);
    if (node.op == Op::kAdd || node.op == Op::kSubtract) {
      send(node.a, entries, same);
      return node.op == Op::kAdd ? send(node.b, entries, same) : send(node.b, entries, opposite);
    }
    const Numbers& factor = node.b->is_data() ? node.b->data : node.a->data;
    send(node.b->is_data() ? node.a : node.b, entries,
         [&](int i, double weight) { return compute(node.op, weight, factor[i]); });
  }

  void pass_down(const Node& node, std::vector<Entry> entries) {
    if (entries.empty()) return;
    if (is_nonlinear(node))
      return result_.nonlinear.push_back({node.shared_from_this(), std::move(entries)});
    switch (node.kind) {
      case Kind::kData:
        for (const auto [row, i, weight] : entries) result_.constants[row] += weight * node.data[i];
        return;
      case Kind::kVariables:
        result_.entries.insert(result_.entries.end(), entries.begin(), entries.end());
        return;
      case Kind::kApply: return pass_through_arithmetic(node, entries);
      default: break;
    }
    std::vector<Entry>& first = inbox(node.a);
    std::vector<Entry>& second = node.b ? inbox(node.b) : first;
    for (const auto [row, i, weight] : entries) {
      if (node.kind == Kind::kTake) {
        first.push_back({row, static_cast<int>(node.indices[i]), weight});
      } else if (node.kind == Kind::kJoin) {
        const int in_second = i - static_cast<int>(node.a->size);
        (in_second < 0 ? first : second).push_back({row, in_second < 0 ? i : in_second, weight});
      } else {
        for (Index e = node.indices[i]; e < node.indices[i + 1]; ++e)
          first.push_back({row, static_cast<int>(e), weight});
      }
    }
  }

  LinearExpansion result_;
  std::unordered_map<const Node*, Weights> weights_;
};

}  // namespace

std::optional<LinearExpansion> expand_linear(const NodePtr& root, Index most_entries) {
  return Expander().run(root, most_entries);
}

bool append_rows(Rows& rows, const NodePtr& lower, const NodePtr& body, const NodePtr& upper) {
  const auto expansion = expand_linear(body, kMaxEntries - std::ssize(rows.matrix.values));
  if (!expansion)
    refuse("the constraints have more than the limit of {} coefficients", kMaxEntries);
  if (!expansion->nonlinear.empty() || !lower->is_data() || !upper->is_data()) return false;
  const SparseMatrix matrix(static_cast<int>(body->size), expansion->entries);
  for (int r = 0; r < matrix.row_count(); ++r) {
    rows.matrix.append_row(matrix, r);
    rows.lower.push_back(lower->data[r] - expansion->constants[r]);
    rows.upper.push_back(upper->data[r] - expansion->constants[r]);
  }
  return true;
}

}  // namespace spfw::detail
