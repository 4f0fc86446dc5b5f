#include "engines/general/objective.h"

#include <algorithm>
#include <numeric>

#include "compile/element_writer.h"
#include "compile/fusion.h"
#include "model/linear_expansion.h"
#include "system/fail.h"

namespace spfw::detail {
namespace {

using Kind = Node::Kind;
using Value = ProgramBuilder::Value;

kernels::Pattern pattern_of(const std::vector<int>& places) {
  for (const int stride : {0, 1}) {
    if (std::ranges::adjacent_find(places, [=](int a, int b) { return b != a + stride; }) ==
        places.end())
      return {places[0], stride};
  }
  return {places[0], -1};
}

class Lowering {
 public:
  Lowering(StagedObjective& result, Index n) : result_(result) {
    result_.value_count = static_cast<int>(n);
  }

  void lower(const Node& root) {
    // Sums that share no stored formula can be scanned. But unless a long one is stored, a
    // recurrence is run again from its start for each of its steps.
    constexpr int kLongFormula = 400;
    const Fusion fusion = plan_fusion(
        nullptr, &root,
        {.longest_repeated = kLongFormula, .lists_inputs = true, .is_given = [&](const Node& node) {
           return first_place_.contains(&node) || take_as_forms(node);
         }});
    finish_forms();
    for (const Node* node : fusion.stored) {
      if (first_place_.contains(node)) continue;
      if (node->kind == Kind::kSum) {
        first_place_[node] = add_stage(*node->a, &node->indices);
      } else if (node != &root) {
        first_place_[node] = add_stage(*node, nullptr);
      }
    }
    add_stage(root, nullptr);
  }

 private:
  // A vector of linear sums, as in A x - b, is a product with a matrix.
  bool take_as_forms(const Node& node) {
    if (node.kind != Kind::kSum || node.degree != 1 || node.size == 1) return false;
    const auto expansion =
        expand_linear(node.shared_from_this(), std::min(4 * node.a->size, kMaxEntries));
    if (!expansion) return false;
    const int first = static_cast<int>(result_.offsets.size());
    first_place_[&node] = result_.value_count + first;
    for (const auto [row, column, value] : expansion->entries)
      form_entries_.push_back({first + row, column, value});
    result_.offsets.insert(result_.offsets.end(), expansion->constants.begin(),
                           expansion->constants.end());
    return true;
  }

  void finish_forms() {
    const int n = result_.value_count;
    const int count = static_cast<int>(result_.offsets.size());
    if (count == 0) return;
    const SparseMatrix forms(count, form_entries_);
    result_.forms = {forms, n};
    result_.forms_transposed = {forms.transposed(n), count};
    result_.value_count += count;
  }

  Index add_stage(const Node& body, const Positions* segments) {
    const ElementFormula formula = formula_of(body, Positions::range(0, body.size), first_place_);
    add_programs(formula);
    return add_tables(body.size, segments, formula);
  }

  void add_programs(const ElementFormula& formula) {
    ProgramBuilder builder;
    std::vector<Value> inputs(formula.variables.size() + formula.columns.size());
    for (int k = 0; Value & input : inputs) input = builder.input(k++);
    const Value value = builder.call(formula.program, inputs);
    std::vector<Value> outputs =
        builder.gradient(value, std::span(inputs).first(formula.variables.size()));
    outputs.insert(outputs.begin(), value);
    result_.programs.push_back(
        {formula.program, builder.extract(outputs), static_cast<int>(formula.columns.size())});
  }

  Index add_tables(Index count, const Positions* segments, const ElementFormula& formula) {
    const auto size_of = [](const auto& vector) { return static_cast<int>(vector.size()); };
    const Index needed = count * (std::ssize(formula.variables) + std::ssize(formula.columns) + 1);
    if (std::ssize(result_.sources) + std::ssize(result_.data) + result_.value_count + needed >
        kMaxEntries) {
      refuse("the objective reads more than the limit of {} numbers", kMaxEntries);
    }
    const kernels::Stage stage{
        .count = static_cast<int>(count),
        .outputs = segments != nullptr ? size_of(*segments) - 1 : static_cast<int>(count),
        .inputs = size_of(formula.variables),
        .first_output = result_.value_count,
        .first_input = size_of(result_.sources),
        .first_datum = size_of(result_.data),
        .first_pattern = size_of(result_.patterns),
        .first_start = segments != nullptr ? size_of(result_.segment_starts) : -1};
    const auto append = [](auto& to, const auto& from) {
      to.insert(to.end(), from.begin(), from.end());
    };
    for (const std::vector<int>& places : formula.variables) {
      append(result_.sources, places);
      result_.patterns.push_back(pattern_of(places));
    }
    for (const std::vector<double>& column : formula.columns) append(result_.data, column);
    if (segments != nullptr) append(result_.segment_starts, segments->expanded());
    result_.stages.push_back(stage);
    result_.value_count += stage.outputs;
    return stage.first_output;
  }

  StagedObjective& result_;
  Places first_place_;
  std::vector<Entry> form_entries_;
};

void index_readers(const StagedObjective& objective, bool only_irregular, std::vector<int>& starts,
                   std::vector<int>& readers) {
  const auto for_each_place = [&](auto visit) {
    for (const kernels::Stage& stage : objective.stages) {
      for (int k = 0; k < stage.inputs; ++k) {
        if (only_irregular && objective.patterns[stage.first_pattern + k].stride >= 0) continue;
        for (int e = 0; e < stage.count; ++e) visit(stage.first_input + k * stage.count + e);
      }
    }
  };
  starts.assign(objective.value_count + 2, 0);
  for_each_place([&](int place) { ++starts[objective.sources[place] + 2]; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  readers.resize(starts.back());
  for_each_place([&](int place) { readers[starts[objective.sources[place] + 1]++] = place; });
  starts.pop_back();
}

bool is_scannable(const StagedObjective& objective, Index n) {
  const auto& stages = objective.stages;
  const auto inner_sources = std::span(objective.sources).first(stages.back().first_input);
  // The last stage runs whole for each coordinate.
  const double last_work =
      static_cast<double>(n) * static_cast<double>(objective.programs.back().value.code.size());
  return objective.offsets.empty() &&
         std::ranges::all_of(stages,
                             [](const kernels::Stage& stage) { return stage.outputs == 1; }) &&
         std::ranges::all_of(inner_sources, [n](int source) { return source < n; }) &&
         last_work <= 30 * objective.work();
}

}  // namespace

double StagedObjective::work() const {
  double total = callback_work.with_gradient + hessian.work() + 2 * forms.work();
  for (std::size_t s = 0; s < stages.size(); ++s) {
    total += static_cast<double>(stages[s].count) *
             static_cast<double>(programs[s].with_partials.code.size());
  }
  return total;
}

StagedObjective callback_as_stage(Callback callback, Index n, CallbackWork work) {
  const int inputs = static_cast<int>(n);
  StagedObjective result{
      .stages =
          {{.count = 1, .outputs = 1, .inputs = inputs, .first_output = inputs, .first_start = -1}},
      .programs = {{}},
      .value_count = inputs + 1,
      .callback = std::move(callback),
      .callback_work = work};
  for (int i = 0; i < inputs; ++i) {
    result.sources.push_back(i);
    result.patterns.push_back({i, 0});
  }
  // A sweep calls it for every trial of every coordinate.
  constexpr Index kMostSwept = 1000;
  result.scannable = n <= kMostSwept;
  index_readers(result, false, result.reader_starts, result.readers);
  return result;
}

StagedObjective lower_to_stages(const NodePtr& objective, Index n) {
  if (n > kMaxEntries) refuse("a problem of this form can have at most {} variables", kMaxEntries);
  StagedObjective result;
  SplitObjective split = split_quadratic(objective, n);
  result.quadratic = std::move(split.quadratic);
  if (result.quadratic) result.hessian = std::move(result.quadratic->hessian);
  if (!split.rest) return result;
  Lowering(result, n).lower(*split.rest);
  index_readers(result, false, result.reader_starts, result.readers);
  index_readers(result, true, result.irregular_starts, result.irregular_readers);
  result.scannable = is_scannable(result, n);
  return result;
}

}  // namespace spfw::detail
