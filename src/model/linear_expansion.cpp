#include "model/linear_expansion.h"

#include <algorithm>

#include "system/fail.h"

namespace spfw::detail {
namespace {

using Kind = Node::Kind;

bool is_nonlinear(const Node& node) {
  if (node.kind != Kind::kApply) return node.kind == Kind::kMatrix;
  if (node.op == Op::kMultiply) return !node.a->is_data() && !node.b->is_data();
  if (node.op == Op::kDivide) return !node.b->is_data();
  return node.op != Op::kAdd && node.op != Op::kSubtract && node.op != Op::kNegate;
}

void merge_duplicates(std::vector<Entry>& entries) {
  const auto place = [](const Entry& entry) { return std::pair(entry.row, entry.column); };
  if (!std::ranges::is_sorted(entries, {}, place)) std::ranges::stable_sort(entries, {}, place);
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
    const std::vector<Visit> order = operands_first({root.get()}, is_nonlinear);
    weights_.resize(order.size());
    weights_.back().entries.reserve(root->size);
    for (int r = 0; r < root->size; ++r) weights_.back().entries.push_back({r, r, 1});
    while (!weights_.empty()) {
      const Visit& visit = order[weights_.size() - 1];
      Weights weights = std::move(weights_.back());
      weights_.pop_back();
      if (weights.senders > 1 && visit.node->a) merge_duplicates(weights.entries);
      if (spread(*visit.node, weights.entries) > most_entries) return std::nullopt;
      if (!weights.entries.empty()) pass_down(visit, std::move(weights.entries));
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

  static void append(std::vector<Entry>& to, std::vector<Entry> entries) {
    if (to.empty()) return to.swap(entries);
    to.insert(to.end(), entries.begin(), entries.end());
  }

  void send(int operand, std::vector<Entry> entries) {
    ++weights_[operand].senders;
    append(weights_[operand].entries, std::move(entries));
  }

  template <class Weigh>
  void send(int operand, const Node& node, std::vector<Entry> entries, Weigh weigh) {
    for (auto& [row, i, weight] : entries) {
      weight = weigh(i, weight);
      if (node.size == 1) i = 0;
    }
    std::erase_if(entries, [](const Entry& entry) { return entry.value == 0; });
    send(operand, std::move(entries));
  }

  void pass_through_arithmetic(const Visit& visit, std::vector<Entry> entries) {
    const Node& node = *visit.node;
    const double sign = node.op == Op::kAdd ? 1 : -1;
    const auto with_sign = [=](int, double weight) { return sign * weight; };
    if (node.op == Op::kNegate) return send(visit.a, *node.a, std::move(entries), with_sign);
    if (node.op == Op::kAdd || node.op == Op::kSubtract) {
      send(visit.a, *node.a, entries, [](int, double weight) { return weight; });
      return send(visit.b, *node.b, std::move(entries), with_sign);
    }
    const bool first = node.b->is_data();
    const Data& factor = first ? node.b->data : node.a->data;
    send(first ? visit.a : visit.b, first ? *node.a : *node.b, std::move(entries),
         [&](int i, double weight) {
           return node.op == Op::kDivide ? weight / factor[i] : weight * factor[i];
         });
  }

  void pass_down(const Visit& visit, std::vector<Entry> entries) {
    const Node& node = *visit.node;
    if (is_nonlinear(node))
      return result_.nonlinear.push_back({node.shared_from_this(), std::move(entries)});
    std::vector<Entry> first;
    std::vector<Entry> second;
    switch (node.kind) {
      case Kind::kData:
        for (const auto [row, i, weight] : entries) result_.constants[row] += weight * node.data[i];
        return;
      case Kind::kMatrix: return;
      case Kind::kVariables: return append(result_.entries, std::move(entries));
      case Kind::kApply: return pass_through_arithmetic(visit, std::move(entries));
      case Kind::kTake:
        for (Entry& entry : entries) entry.column = static_cast<int>(node.indices[entry.column]);
        return send(visit.a, std::move(entries));
      case Kind::kJoin:
        for (const auto [row, i, weight] : entries) {
          const int in_second = i - static_cast<int>(node.a->size);
          (in_second < 0 ? first : second).push_back({row, in_second < 0 ? i : in_second, weight});
        }
        send(visit.a, std::move(first));
        return send(visit.b, std::move(second));
      case Kind::kSum:
        first.resize(spread(node, entries));
        Entry* next = first.data();
        for (const auto [row, i, weight] : entries) {
          for (Index e = node.indices[i]; e < node.indices[i + 1]; ++e)
            *next++ = {row, static_cast<int>(e), weight};
        }
        return send(visit.a, std::move(first));
    }
  }

  LinearExpansion result_;
  std::vector<Weights> weights_;  // For the nodes of the walk that are still to come.
};

}  // namespace

std::optional<LinearExpansion> expand_linear(const NodePtr& root, Index most_entries) {
  return Expander().run(root, most_entries);
}

std::vector<int> variables_read_by(const NodePtr& root) {
  const auto is_pick = [](const Node& node) {
    return node.kind == Node::Kind::kTake && node.a->kind == Node::Kind::kVariables;
  };
  std::vector<int> read;
  for (const auto [node, a, b] : operands_first({root.get()}, is_pick)) {
    if (node->kind != Node::Kind::kVariables && !is_pick(*node)) continue;
    const Positions at = is_pick(*node) ? node->indices : Positions::range(0, node->size);
    std::vector<Axis> axes = at.axes();
    std::erase_if(axes, [](const Axis& axis) { return axis.stride == 0; });
    const Indices own = (at.is_strided() ? Positions::strided(at.offset(), axes) : at).expanded();
    read.insert(read.end(), own.begin(), own.end());
  }
  std::ranges::sort(read);
  read.erase(std::ranges::unique(read).begin(), read.end());
  return read;
}

NodePtr make_sparse_product(const SparseMatrix& matrix, const NodePtr& vector) {
  const NodePtr picks = make_take(vector, Indices(matrix.columns.begin(), matrix.columns.end()));
  return make_sums(make_apply(Op::kMultiply, make_data(matrix.values), picks),
                   Indices(matrix.starts.begin(), matrix.starts.end()));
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
