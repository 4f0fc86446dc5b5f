// Programs written from a graph give what the graph does, and limits are kept.
#include "compile/element_writer.h"

#include <gmock/gmock.h>

#include "compile/tape.h"
#include "model/evaluate.h"

namespace spfw::detail {
namespace {

double run(const ElementFormula& formula, std::size_t e, const std::vector<double>& x) {
  std::vector<double> inputs;
  for (const auto& variables : formula.variables) inputs.push_back(x[variables[e]]);
  for (const auto& column : formula.columns) inputs.push_back(column[e]);
  std::vector<double> registers(formula.program.registers);
  run_tape(formula.program, registers.data(), [&](int k) { return inputs[k]; });
  return registers[formula.program.outputs[0]];
}

const std::vector<double> kPoint{0.3, -1.2, 0.7, 2.0, -0.4, 1.1};

// Sums of 1, 2, 2 and 4 of the sines of x and then of three numbers.
NodePtr ragged_sums() {
  const NodePtr sines = make_apply(Op::kSin, make_variables(6));
  return make_sums(make_join(sines, make_data({5, 7, 5})), Indices{0, 1, 3, 5, 9});
}

// The sizes of the groups, which are negative for those that have no formula.
std::vector<Index> groups_of(const NodePtr& node, const FormulaLimits& limits) {
  const std::vector<double> expected = evaluate(node, kPoint);
  std::vector<Index> sizes;
  for_each_alike(*node, counting(node->size), limits,
                 [&](const Indices& chosen, const auto& formula) {
                   sizes.push_back(formula ? std::ssize(chosen) : -std::ssize(chosen));
                   for (std::size_t e = 0; formula && e < chosen.size(); ++e)
                     EXPECT_NEAR(run(*formula, e, kPoint), expected[chosen[e]], 1e-14);
                   return true;
                 });
  return sizes;
}

TEST(ElementWriter, GroupsElementsByTheirFormulas) {
  EXPECT_THAT(groups_of(ragged_sums(), {}), ::testing::ElementsAre(1, 2, 1));
}

TEST(ElementWriter, RefusesOnlyTheElementsBeyondALimit) {
  EXPECT_THAT(groups_of(ragged_sums(), {.longest_sum = 3}), ::testing::ElementsAre(-1, 2, 1));
  EXPECT_THAT(groups_of(ragged_sums(), {.variables = 1}), ::testing::ElementsAre(1, -2, 1));
  EXPECT_THAT(groups_of(ragged_sums(), {.nodes = 0}), ::testing::ElementsAre(-4));
}

TEST(ElementWriter, FoldsSharedDataUnlessTheyAreKept) {
  const NodePtr products = make_apply(Op::kMultiply, make_variables(3), make_data({5, 7, 5}));
  EXPECT_EQ(formula_of(*products, {0, 1, 2}).columns.size(), 1);
  EXPECT_EQ(formula_of(*products, {0, 2}).columns.size(), 0);
  EXPECT_EQ(formula_of(*products, {0, 2}, {}, {.keeps_data = true}).columns.size(), 1);
}

}  // namespace
}  // namespace spfw::detail
