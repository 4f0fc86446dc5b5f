#include "proof/blocks.h"

#include <numeric>

#include "system/stop_signal.h"

#include "model/partition.h"

namespace spfw::detail::proof {

Blocks::Lists::Lists(std::span<const int> block_of, int count) : starts(count + 1) {
  for (const int block : block_of) starts[block + 1] += block >= 0 ? 1 : 0;
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  items.resize(starts.back());
  std::vector<int> next = starts;
  for (int item = 0; item < std::ssize(block_of); ++item) {
    if (block_of[item] >= 0) items[next[block_of[item]]++] = item;
  }
}

Blocks::Blocks(const Formula& formula, std::span<const Term> terms, Box costs, const Rows& rows,
               std::span<const Constraint> constraints)
    : formula_(formula), rows_(rows), constraints_(constraints), costs_(std::move(costs)) {
  expand(terms);
  find_blocks();
}

// Weights flow down through the linear steps.
void Blocks::expand(std::span<const Term> terms) {
  Box weights(formula_.steps.size());
  const auto send = [&](int step, Interval weight) {
    weights[step] = weights[step].is_zero() ? weight : weights[step] + weight;
  };
  for (const Term& term : terms) send(term.step, term.weight);
  for (int k = static_cast<int>(weights.size()) - 1; k >= 0; --k) {
    const Step& step = formula_.steps[k];
    const Interval weight = weights[k];
    abandon_if_stopped(1);
    if (weight.is_zero()) continue;
    if (step.op == Op::kInput) {
      costs_[step.a] += weight;
    } else if (!std::isfinite(step.constant) || !(step.is_linear() || is_leaf(step.op))) {
      terms_.push_back({k, weight});
    } else if (step.op == Op::kConstant) {
      constant_ += weight * step.constant;
    } else if (step.op == Op::kAdd || step.op == Op::kSubtract) {
      const Interval second = step.op == Op::kAdd ? weight : -weight;
      send(step.a, weight);
      step.b >= 0 ? send(step.b, second) : constant_ += second * step.constant;
    } else {
      send(step.a, step.op == Op::kNegate   ? -weight
                   : step.op == Op::kDivide ? weight / step.constant
                                            : weight * step.constant);
    }
  }
}

void Blocks::find_blocks() {
  const int n = static_cast<int>(costs_.size());
  const std::vector<Step>& steps = formula_.steps;
  const SparseMatrix& matrix = rows_.matrix;
  // Its items are the variables, and then the steps.
  Partition partition(n + steps.size());
  std::vector<bool> is_used(steps.size());
  for (const Term& term : terms_) is_used[term.step] = true;
  for (const Constraint& constraint : constraints_) is_used[constraint.step] = true;
  for (int k = static_cast<int>(steps.size()) - 1; k >= 0; --k) {
    abandon_if_stopped(1);
    if (!is_used[k]) continue;
    if (steps[k].op == Op::kInput) partition.join(n + k, steps[k].a);
    for (const int operand : {steps[k].a, steps[k].b}) {
      if (operand < 0 || is_leaf(steps[k].op)) continue;
      is_used[operand] = true;
      partition.join(n + k, n + operand);
    }
  }
  for (int r = 0; r < rows_.count(); ++r) {
    for (int k = matrix.starts[r] + 1; k < matrix.starts[r + 1]; ++k)
      partition.join(matrix.columns[k - 1], matrix.columns[k]);
  }

  std::vector<int> block_of(n);
  int count = 0;
  for (int i = 0; i < n; ++i)
    block_of[i] = partition.first_with(i) == i ? count++ : block_of[partition.first_with(i)];
  // What reads no variable goes with the first.
  const auto block_of_step = [&](int k) {
    const int first = partition.first_with(n + k);
    return first < n ? block_of[first] : 0;
  };
  const auto lists = [&](std::size_t size, auto block) {
    abandon_if_stopped(static_cast<Index>(size));
    std::vector<int> blocks(size);
    for (int k = 0; k < std::ssize(blocks); ++k) blocks[k] = block(k);
    return Lists(blocks, count);
  };
  variables_ = Lists(block_of, count);
  steps_ = lists(steps.size(), [&](int k) {
    return is_used[k] && steps[k].op != Op::kInput ? block_of_step(k) : -1;
  });
  terms_of_ = lists(terms_.size(), [&](int k) { return block_of_step(terms_[k].step); });
  constraints_of_ =
      lists(constraints_.size(), [&](int k) { return block_of_step(constraints_[k].step); });
  rows_of_ = lists(rows_.count(), [&](int r) {
    return matrix.row_size(r) > 0 ? block_of[matrix.columns[matrix.starts[r]]] : -1;
  });
  place_of_variable_.resize(n);
  place_of_step_.resize(steps.size());
  for (int block = 0; block < count; ++block) {
    int place = 0;
    for (const int i : variables_[block]) place_of_variable_[i] = place++;
    for (const int k : steps_[block]) place_of_step_[k] = place++;
  }
}

void Blocks::load(int number, Block& block) const {
  const auto place_of = [&](int k) {
    if (k < 0) return k;
    const Step& step = formula_.steps[k];
    return step.op == Op::kInput ? place_of_variable_[step.a] : place_of_step_[k];
  };
  block.variables = variables_[number];
  block.steps.clear();
  block.terms.clear();
  block.constraints.clear();
  if (block.rows.count() > 0) block.rows = {};
  for (int i = 0; i < block.size(); ++i) {
    block.steps.push_back({Op::kInput, i});
    if (const Interval cost = costs_[block.variables[i]]; !cost.is_zero())
      block.terms.push_back({i, cost});
  }
  for (const int k : steps_[number]) {
    const Step& step = formula_.steps[k];
    block.steps.push_back({step.op, place_of(step.a), place_of(step.b), step.constant});
  }
  for (const int k : terms_of_[number])
    block.terms.push_back({place_of(terms_[k].step), terms_[k].weight});
  for (const int k : constraints_of_[number])
    block.constraints.emplace_back(constraints_[k]).step = place_of(constraints_[k].step);
  for (const int r : rows_of_[number]) block.rows.append(rows_, r);
  for (int& column : block.rows.matrix.columns) column = place_of_variable_[column];
}

}  // namespace spfw::detail::proof
