#include "lanes/blocks.h"

#include <algorithm>
#include <map>

#include "compile/products.h"
#include "lanes/multistart.h"
#include "model/partition.h"
#include "system/processor.h"
#include "system/threads.h"

namespace spfw::detail::lanes {
namespace {

constexpr Index kLeastVariables = 2 * kMostVariables;
constexpr Index kMostSteps = 100'000'000;
constexpr Index kLeastSquaresOfVariable = 3;

bool may_be_fits(const NodePtr& objective, Index n) {
  const auto is_long_square = [&](const Visit& visit) {
    return root_of_square(*visit.node) != nullptr &&
           visit.node->size >= kLeastSquaresOfVariable * n;
  };
  return std::ranges::any_of(operands_first({objective.get()}), is_long_square) &&
         !has_matrix_products(objective);
}

struct Block {
  std::vector<int> variables, terms;
};

// Blocks whose terms have the same patterns, and read their variables in the same order.
using Alike = std::vector<const Block*>;

void search_alike(const Model& model, const WrittenTerms& written, const Alike& blocks,
                  const Terms& terms, const Options& options, const Threads& threads,
                  const StopSignal& stop, std::vector<double>& x) {
  std::vector<double> data, lower, upper, starts;
  for (const Block* block : blocks) {
    for (const int t : block->terms) {
      for (const auto& operand : written.operands_of(written.terms[t])) {
        if (operand.variable < 0) data.push_back(operand.number);
      }
    }
    for (const int i : block->variables) {
      lower.push_back(model.lower[i]);
      upper.push_back(model.upper[i]);
      starts.push_back(x[i]);
    }
  }
  const Index count = std::ssize(blocks);
  const int n = terms.n;
  ManyResult result = room_for(count, n);
  const Search search{terms,
                      {count, {data.data(), terms.data_size}, {lower.data(), n}, {upper.data(), n}},
                      {model.start ? starts.data() : nullptr, n},
                      options,
                      stop,
                      result,
                      nullptr};
  const std::unique_ptr<Descents> descents((
      options.device == Device::kReference ? spfw_scalar_descents : SPFW_FASTEST(descents))(terms));
  const Index some = descents->problems_at_once(/*only_descends=*/false);
  threads.for_each((count + some - 1) / some, [&](Index k) {
    search.run(*descents, k * some, std::min(some, count - k * some));
  });
  for (Index b = 0; b < count; ++b) {
    for (int j = 0; j < n && std::isfinite(result.objective[b]); ++j)
      x[blocks[b]->variables[j]] = result.x[b * n + j];
  }
}

}  // namespace

std::optional<std::vector<double>> search_blocks(const Model& model, const NodePtr& objective,
                                                 const Options& options, const StopSignal& stop) {
  if (model.n < kLeastVariables || model.n > kMostSteps || !objective || model.compiled ||
      (model.nonlinear.empty() && !may_be_fits(objective, model.n)))
    return std::nullopt;
  Partition ties(model.n);
  std::vector<int> firsts;  // A variable of each term.
  const auto stays_small = [&](std::span<const int> variables) {
    if (variables.empty()) return false;
    firsts.push_back(variables[0]);
    return std::ranges::all_of(variables,
                               [&](int i) { return ties.join(variables[0], i) <= kMostVariables; });
  };
  const auto written = write_out(model, objective, 0, kMostSteps, stays_small);
  if (!written) return std::nullopt;

  std::vector<Block> blocks(model.n);
  std::vector<int> places(model.n);
  std::vector<double> x(model.n);
  for (int i = 0; i < model.n; ++i) {
    std::vector<int>& variables = blocks[ties.first_with(i)].variables;
    places[i] = static_cast<int>(variables.size());
    variables.push_back(i);
    x[i] = std::clamp(model.start ? (*model.start)[i] : 0, model.lower[i], model.upper[i]);
  }
  for (int t = 0; const int first : firsts) blocks[ties.first_with(first)].terms.push_back(t++);
  std::map<std::vector<int>, Alike> by_form;
  std::vector<int> form;
  for (const Block& block : blocks) {
    form.clear();
    for (const int t : block.terms) {
      form.push_back(written->terms[t].pattern);
      for (const auto& operand : written->operands_of(written->terms[t]))
        form.push_back(operand.variable >= 0 ? places[operand.variable] : -1);
    }
    if (!form.empty()) by_form[form].push_back(&block);
  }

  const Threads threads(options.threads.value_or(Threads::available()));
  const Options own{.seed = options.seed, .device = options.device};
  for (const auto& [key, alike] : by_form) {
    if (stop.requested()) break;
    const auto n = static_cast<int>(alike[0]->variables.size());
    if (const auto terms = terms_of_block(*written, alike[0]->terms, n, places))
      search_alike(model, *written, alike, *terms, own, threads, stop, x);
  }
  return x;
}

}  // namespace spfw::detail::lanes
