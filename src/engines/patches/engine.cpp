// The patch engine: kernels/problem.h describes its form, and kernels/chain.h its search.
#include <fmt/core.h>

#include <algorithm>

#include "compile/products.h"
#include "engines/list.h"
#include "engines/patches/wide_terms.h"
#include "kernels/random.h"
#include "model/linear_expansion.h"
#include "presolve/conditioning.h"
#include "presolve/projection.h"
#include "system/memory.h"

namespace spfw::detail {
namespace {

using namespace kernels::patching;

// A free variable's start tells its size, however small that is.
double reach_in(const SearchBox& box, int i, double drawn_size) {
  const double range = box.upper[i] - box.lower[i];
  if (box.open[i] == 0) return range;
  const double size = box.radius == kBoxGrowth && box.anchor[i] != 0
                          ? std::max(std::abs(box.anchor[i]), drawn_size)
                          : range / (2 * kBoxGrowth);
  return std::min(range, kOpenReach * size);
}

// A long row may keep nearly all its variables close to their bounds, as a simplex does.
void narrow_to_rows(PatchTask& task) {
  const Region& region = task.region;
  const SparseMatrix& matrix = region.rows.matrix;
  for (int r = 0; r < region.rows.count(); ++r) {
    const Activity activity(region, r);
    const double above_least = region.rows.upper[r] - activity.least;
    const double below_most = activity.most - region.rows.lower[r];
    const double part = std::min(above_least, below_most) / (activity.most - activity.least);
    for (int k = matrix.starts[r]; part > 0 && k < matrix.starts[r + 1]; ++k) {
      const int i = matrix.columns[k];
      const double usual = part * (region.upper[i] - region.lower[i]);
      if (kOwnReach * usual >= task.reach[i]) continue;
      task.reach[i] = kOwnReach * usual;
      const bool near_lower = (matrix.values[k] > 0) == (above_least < below_most);
      task.inside[i] = near_lower ? region.lower[i] + usual : region.upper[i] - usual;
    }
  }
}

class PatchForm final : public Form {
 public:
  PatchForm(Analysis& analysis, std::shared_ptr<const TermGraph> graph, const NodePtr& wide)
      : analysis_(analysis),
        graph_(std::move(graph)),
        wide_(wide ? std::make_shared<const Function>(compile(wide, nullptr, analysis.model.n))
                   : nullptr) {}

  std::unique_ptr<Task> make_task(const Request& request) override {
    auto task = first_ && *request.box == first_box_ ? std::move(first_) : placed_in(*request.box);
    if (!task) throw NoPoint(Status::kNoFeasiblePoint, "no point was found in the region searched");
    const int n = task->region.n();
    if (request.start) task->start = request.start->expanded(n);
    task->single = request.precision != Precision::kDouble;
    task->row_count = task->region.rows.count();
    task->lasting = 3 * Index{n} + task->row_count;
    const Index ties = graph_->largest_component;
    task->moves_regions = !graph_->has_kinks() && ties > kLeastAnnealed;
    Index held = wide_ ? -graph_->terms.groups.back().count : 0;
    for (const kernels::TermGroup& group : graph_->terms.groups)
      held += group.inputs == 1 ? group.count : 0;
    task->is_floppy = task->moves_regions && task->row_count == 0 && 2 * held < n &&
                      std::ssize(graph_->terms.sources) > kLeastFloppyDegree * n;
    if (wide_) {
      const double step = wide_->work + 50.0 * static_cast<double>(graph_->terms.sources.size());
      task->wide_steps = static_cast<int>(
          std::clamp<double>(kWorkOfWideDescent / step, kFirstDescentSteps, kMostDescentSteps));
    }
    const double patience = task->row_count > 0 || wide_ ? kPatienceWithRows : kPatience;
    task->advice = {
        .chains = static_cast<Index>(std::clamp(kVariablesOfAllChains / n, 1.0, kMostChains)),
        .moves = 1,
        .dimension = n,
        .patience = patience,
        .patience_if_replaced = patience,
        .polished_gap = n <= kMostForBasis && !graph_->has_kinks() ? kPolishedGap : HUGE_VAL,
        .costly_chains = true,
        .rearranged = true};
    return task;
  }

  [[nodiscard]] bool may_factorise() const override {
    const auto n = static_cast<double>(analysis_.model.n);
    const bool is_thin = std::pow(graph_->width, 3) <= std::max(kThinCube, kThinCubeOfVariable * n);
    return analysis_.model.rows.count() == 0 && !graph_->has_kinks() &&
           (is_thin || graph_->hub_count > 0);
  }

  // If not, the general engine's linear programs decide whether there is any.
  bool find_first_point() {
    first_box_ = first_box(analysis_.model, analysis_.presolved());
    first_ = placed_in(first_box_);
    return first_ != nullptr;
  }

 private:
  // Null if no feasible point is found.
  [[nodiscard]] std::unique_ptr<PatchTask> placed_in(const SearchBox& box) const {
    auto task = std::make_unique<PatchTask>();
    task->graph = graph_;
    task->wide = wide_;
    task->region = {box.lower, box.upper, analysis_.presolved().region.rows};
    task->inside = box.anchor;
    const double drawn_size = size_if_drawn(box.anchor);
    for (int i = 0; i < task->region.n(); ++i) task->reach.push_back(reach_in(box, i, drawn_size));
    narrow_to_rows(*task);
    std::vector<double> weights = task->reach;
    std::ranges::nth_element(weights, weights.begin() + std::ssize(weights) / 2);
    task->usual_reach = weights[weights.size() / 2];
    std::ranges::transform(task->reach, task->reach, weights.begin(), std::multiplies());
    for (int r = 0; r < task->region.rows.count(); ++r)
      task->row_reach.push_back(task->region.rows.matrix.row_magnitude(r, task->reach));
    task->split.emplace(task->region, graph_->columns);
    const Threads threads(analysis_.options.threads.value_or(Threads::available()));
    if (project(task->region, task->inside, weights, Loops(threads, &analysis_.stop)).is_inside)
      return task;
    if (analysis_.stop.requested())
      throw NoPoint(analysis_.stop.status(), "stopped before a feasible point was found");
    return nullptr;
  }

  Analysis& analysis_;
  std::shared_ptr<const TermGraph> graph_;
  std::shared_ptr<const Function> wide_;
  SearchBox first_box_;
  std::unique_ptr<PatchTask> first_;
};

bool is_large_enough(Analysis& analysis) {
  const Index n = analysis.model.n;
  if (analysis.formula()->degree <= 2)
    return n > (analysis.presolved().disjoint_rows ? kLeastQuadratic : kMostForBasis);
  return n >= kLeastVariables || (n >= kLeastWithKinks && analysis.has_kinks());
}

// Null unless patches suit those terms.
std::shared_ptr<const TermGraph> graph_of(Analysis& analysis, const NarrowAndWide& parts) {
  const auto& [narrow, wide] = parts;
  const Index n = analysis.model.n;
  if (has_matrix_products(narrow)) return nullptr;
  std::optional<TermSums> terms =
      find_term_sums(narrow, n, wide ? variables_read_by(wide) : std::vector<int>());
  if (!terms) return nullptr;
  const Rows& rows = analysis.presolved().region.rows;
  auto graph = std::make_shared<const TermGraph>(std::move(*terms), rows, static_cast<int>(n));
  // Then the outer function is all that is hard, and the general engine prices that exactly.
  const bool is_untied =
      graph->largest_component == 1 && rows.count() == 0 && !graph->has_kinks() && !wide;
  const bool is_dense = graph->hub_count > kMostHubs * static_cast<double>(n) ||
                        graph->mean_inputs() > kMostMeanInputs;
  const bool suits = !(is_untied && graph->terms.sum_count > 1) &&
                     !(is_dense && graph->largest_component > kMaxPatch);
  return suits ? graph : nullptr;
}

// Moves of a few variables are worth much if the narrow terms have wells, and so curve both ways.
// A penalty that is convex or concave is better left to the hopping engine.
std::optional<NarrowAndWide> split_if_worth_it(Analysis& analysis) {
  std::optional<NarrowAndWide> split = split_off_wide_terms(analysis.formula(), analysis.model.n);
  if (!split) return std::nullopt;
  const SearchBox box = first_box(analysis.model, analysis.presolved());
  for (const NodePtr& part : {split->narrow, make_apply(Op::kNegate, split->narrow)}) {
    if (share_curving_down(part, {box.lower, box.upper, {}}) < kManyWells) return std::nullopt;
  }
  // Patches would not lead a random start into their domain.
  std::vector<double> x(box.lower.size());
  for (int i = 0; i < std::ssize(x); ++i)
    x[i] = std::lerp(box.lower[i], box.upper[i], kernels::scrambled_uniform(1, i));
  return std::isfinite(values_of(split->wide, x)[0]) ? split : std::nullopt;
}

std::unique_ptr<Form> recognise(Analysis& analysis) {
  constexpr double kBytesOfVariable = 400;
  const Index n = analysis.model.n;
  if (analysis.options.method != Method::kAuto || !analysis.formula() || !is_large_enough(analysis))
    return nullptr;
  require_memory(kBytesOfVariable * static_cast<double>(n), "one chain of n = {}", n);
  std::shared_ptr<const TermGraph> graph = graph_of(analysis, {analysis.formula()});
  const std::optional<NarrowAndWide> split = graph ? std::nullopt : split_if_worth_it(analysis);
  if (split) graph = graph_of(analysis, *split);
  if (!graph) return nullptr;
  auto form =
      std::make_unique<PatchForm>(analysis, std::move(graph), split ? split->wide : nullptr);
  return form->find_first_point() ? std::move(form) : nullptr;
}

}  // namespace

const Engine patches::kEngine{.name = "patches",
                              .takes =
                                  "the model is large or has kinks, and its terms, or those with "
                                  "wells, read a few variables each",
                              .recognise = recognise,
                              .takes_priced_rows = true};

std::string PatchTask::describe_objective() const {
  const TermSums& terms = graph->terms;
  return fmt::format(
      "{} of {} terms in {} patterns, {}{}{}", terms.sum_count > 1 ? "a function of sums" : "a sum",
      terms.term_count, terms.groups.size(),
      graph->largest_component == 1
          ? "of one variable each"
          : fmt::format("which tie up to {} variables together", graph->largest_component),
      graph->has_kinks() ? ", with kinks" : "", wide ? ", beside wide terms" : "");
}

std::string PatchTask::describe_oracle() const {
  return row_count > 0 ? "sign test, with the rows priced" : "sign test";
}

std::vector<Part> PatchTask::parts() const {
  using enum Part::Home;
  return {{"energy", 1, kOwnNumbers, 0, 1},    {"smoothing", 1, kOwnNumbers, 1, 1},
          {"stiffness", 1, kOwnNumbers, 2, 1}, {"walker", 1, kMemory, n, n},
          {"softness", 1, kMemory, 2 * n, n},  {"prices", 1, kMemory, 3 * n, row_count}};
}

}  // namespace spfw::detail
