#include "engines/patches/wide_terms.h"

#include <algorithm>
#include <unordered_set>

#include "compile/products.h"
#include "kernels/random.h"

namespace spfw::detail {
namespace {

using namespace kernels::patching;

// The long sums that a narrow term needs, by a sample of its elements. None if it is wide: if it
// has products or many such sums, reads many variables, or makes them hubs.
std::optional<int> sums_if_narrow(const NodePtr& term, Index n) {
  constexpr Index kSampled = 1024;
  if (as_product(*term) || has_matrix_products(make_sum(term))) return std::nullopt;
  const Index stride = 1 + term->size / kSampled;
  auto found = find_term_sums(
      make_sum(make_take(term, Positions::range((term->size - 1) % stride,
                                                (term->size - 1) / stride + 1, stride))),
      n);
  if (!found || (found->sum_count > 1 && term->size > 1)) return std::nullopt;
  const int inputs = std::ranges::max(found->groups, {}, &kernels::TermGroup::inputs).inputs;
  std::vector<int>& sources = found->sources;
  std::ranges::sort(sources);
  Index sharing = 0;  // Over all the inputs, the others that read the same variable.
  for (const int i : sources) sharing += std::ssize(std::ranges::equal_range(sources, i)) - 1;
  if (inputs > kMostMeanInputs || sharing * stride > kHubDegree * std::ssize(sources))
    return std::nullopt;
  return found->sum_count - 1;
}

}  // namespace

std::optional<NarrowAndWide> split_off_wide_terms(const NodePtr& objective, Index n) {
  const auto is_term = [](const Node& node) {
    return node.degree > 1 && (!is_linear_in_operands(node) || as_product(node));
  };
  const auto is_leaf = [&](const Node& node) { return node.degree <= 1 || is_term(node); };
  std::vector<Visit> terms = operands_first({objective.get()}, is_leaf);
  std::erase_if(terms, [&](const Visit& visit) { return !is_term(*visit.node); });
  if (terms.size() < 2) return std::nullopt;
  std::unordered_set<const Node*> wide;
  for (int spare_sums = kMaxSums - 1; const Visit& term : terms) {
    const std::optional<int> sums = sums_if_narrow(term.node->shared_from_this(), n);
    if (sums && *sums <= spare_sums) {
      spare_sums -= *sums;
    } else {
      wide.insert(term.node);
    }
  }
  if (wide.empty() || wide.size() == terms.size()) return std::nullopt;
  // Data may be a term or a factor, so it is in both parts. The constant that this adds is taken
  // back.
  const auto keeping = [&](auto keeps) {
    return rebuilt(objective, is_leaf, [&](const Node& node, const NodePtr& copy) {
      return !is_leaf(node) || node.is_data() || keeps(node) ? copy : make_constant(0, node.size);
    });
  };
  return NarrowAndWide{
      keeping([&](const Node& node) { return !wide.contains(&node); }),
      make_apply(Op::kSubtract, keeping([&](const Node& node) { return wide.contains(&node); }),
                 keeping([](const Node& /*node*/) { return false; }))};
}

WideTerms::WideTerms(const PatchTask& task, const Loops& team, NewEvaluator* new_evaluator)
    : task_(task),
      team_(team),
      group_(task.graph->terms.groups.back()),
      variables_(std::span(task.graph->terms.sources).last(group_.count)),
      evaluator_(new_evaluator(*task.wide, team.threads())),
      data_(task.graph->terms.data),
      centre_(task.n),
      slopes_(task.n),
      curvatures_(task.n),
      moved_(task.n),
      drift_(task.n) {}

double* WideTerms::column(Column which) {
  return &data_[group_.first_datum + Index{which} * group_.count];
}

double WideTerms::gradient_at(const double* x, std::vector<double>& gradient) {
  const double value = evaluator_->value_at({x, gradient.size()}, gradient);
  for (double& slope : gradient) slope = kernels::tamed(slope);
  return value;
}

void WideTerms::evaluate(const kernels::TermPass& pass) {
  const std::size_t tiles = task_.graph->tiles.size();
  const int own_tiles = (group_.count - 1) / kernels::TermTile::kMost + 1;
  std::fill_n(pass.tile_totals + tiles - own_tiles, own_tiles, 0.0);
  std::ranges::fill(drift_, 0.0);
  if (!pass.omits_wide) pass.tile_totals[tiles - 1] = gradient_at(pass.x, drift_);
  for (int place = group_.first_input; const int i : variables_) pass.partials[place++] = drift_[i];
  if (pass.terms != nullptr) std::fill_n(pass.terms + group_.first_term, group_.count, 0.0);
}

// Each probe moves some of the variables, with random signs so that what they do to each other's
// slopes largely cancels (Hutchinson 1989).
void WideTerms::measure_curvatures(const kernels::Sweep& sweep) {
  constexpr int kProbes = 32;
  constexpr double kStep = 1e-6;  // Of the reach.
  const kernels::Word seed = kernels::seed_of(sweep.draw, sweep.chain);
  std::vector<std::vector<int>> probes(kProbes);
  for (const int i : variables_) probes[kernels::scrambled(seed, i) % kProbes].push_back(i);
  // In reaches, the traces of H and of H^2, whose ratio is H's usual eigenvalue.
  double trace = 0;
  double of_square = 0;
  for (const std::vector<int>& probe : probes) {
    if (team_.stopped()) break;
    moved_ = centre_;
    for (const int i : probe) {
      const double step = kStep * task_.reach[i];
      const bool rises = centre_[i] - step < task_.region.lower[i] ||
                         (centre_[i] + step <= task_.region.upper[i] &&
                          kernels::scrambled_uniform(seed + 1, i) < 0.5);
      moved_[i] += rises ? step : -step;
    }
    gradient_at(moved_.data(), drift_);
    for (const int i : variables_)
      of_square += std::pow((drift_[i] - slopes_[i]) * task_.reach[i] / kStep, 2);
    for (const int i : probe) {
      curvatures_[i] =
          kernels::clip((drift_[i] - slopes_[i]) / (moved_[i] - centre_[i]), 0, kernels::kHuge);
      trace += curvatures_[i] * task_.reach[i] * task_.reach[i];
    }
  }
  softening_ = kernels::min(sweep.stiffness * sweep.energy * trace / of_square, 1.0);
  for (double& curvature : curvatures_) curvature *= softening_;
  prices_ = slopes_;
}

kernels::WideSlopes WideTerms::linearise(const kernels::Sweep& sweep, bool is_first) {
  centre_.assign(sweep.x, sweep.x + task_.n);
  has_value_ = !team_.stopped() && std::isfinite(gradient_at(sweep.x, slopes_));
  if (is_first) measure_curvatures(sweep);
  for (int e = 0; const int i : variables_) {
    column(kCentre)[e] = centre_[i];
    column(kSlope)[e] = std::lerp(prices_[i], slopes_[i], softening_);
    column(kHalfCurvature)[e++] = 0.5 * curvatures_[i];
  }
  moved_ = centre_;
  std::ranges::fill(drift_, 0.0);
  return {moved_.data(), drift_.data(), curvatures_.data()};
}

// Where the batch has left their domain, every move in it loses.
void WideTerms::update_drift() {
  if (team_.stopped()) return;
  const bool has_left = !std::isfinite(gradient_at(moved_.data(), drift_)) && has_value_;
  for (const int i : variables_)
    drift_[i] = has_left ? kernels::kHuge * (moved_[i] - centre_[i])
                         : softening_ * (drift_[i] - slopes_[i]);
}

}  // namespace spfw::detail
