#include "proof/brancher.h"

#include <numeric>
#include <tuple>

#include "proof/tuning.h"

namespace spfw::detail::proof {
namespace {

// A range is split no further than to these.
constexpr double kFarthest = 1e30;
constexpr double kNearest = 1e-60;
constexpr double kThinnest = 1e-15;

bool can_split(Interval range) {
  return range.least_size() < kFarthest &&
         range.width() > std::max(kNearest, kThinnest * range.least_size());
}

// A wide range is split by its orders of magnitude.
double split_point(Interval range) {
  constexpr double kWide = 1e4;
  constexpr double kStride = 8;
  const double near = 1 + range.least_size();
  if (range.width() < kWide * near) return range.middle();
  if (range.low < 0 && range.high > 0) return 0;
  const double size =
      range.is_bounded() ? std::sqrt(near) * std::sqrt(range.most_size()) : kStride * near;
  return range.high > 0 ? size : -size;
}

bool is_within(const Rows& rows, std::span<const double> x) {
  constexpr double kRounding = 1e-12;
  const SparseMatrix& matrix = rows.matrix;
  for (int r = 0; r < rows.count(); ++r) {
    double slack = 0;
    for (int k = matrix.starts[r]; k < matrix.starts[r + 1]; ++k)
      slack += kRounding * std::abs(matrix.values[k] * x[matrix.columns[k]]);
    if (!Interval(rows.lower[r] - slack, rows.upper[r] + slack).holds(matrix.row_times(r, x)))
      return false;
  }
  return true;
}

// The place of the largest score above 0, or -1.
template <class Score>
int largest(int count, Score score) {
  int place = -1;
  double most = 0;
  for (int i = 0; i < count; ++i) {
    if (const double own = score(i); own > most) std::tie(most, place) = std::pair(own, i);
  }
  return place;
}

}  // namespace

void Tree::push(OpenBox box) {
  open.push_back(std::move(box));
  std::ranges::push_heap(open, std::greater(), &OpenBox::bound);
}

OpenBox Tree::pop() {
  std::ranges::pop_heap(open, std::greater(), &OpenBox::bound);
  OpenBox lowest = std::move(open.back());
  open.pop_back();
  return lowest;
}

void Brancher::take(const Blocks& blocks, int number, const Domain& domain, Tree& tree) {
  blocks.load(number, block_);
  domain_ = &domain;
  tree_ = &tree;
  expansion_.curvature.is_dense = block_.size() <= tuning::kMostDense;
}

double Brancher::cutoff() const {
  constexpr double kNoises = 4;
  return std::min(
      {tree_->closed, tree_->best - std::max(tolerance_, kNoises * tree_->noise), DBL_MAX});
}

void Brancher::close(double bound) { tree_->closed = std::min(tree_->closed, bound); }

Interval Brancher::consider(std::span<const double> x) {
  at_point_.assign(x.begin(), x.end());
  const Interval value = enclosure_.evaluate(block_, at_point_).range;
  if (!value.is_bounded() || value.is_empty() || value.high >= tree_->best) return value;
  for (int i = 0; i < block_.size(); ++i) {
    if (domain_->is_binary[block_.variables[i]] && x[i] != std::round(x[i])) return value;
  }
  const auto may_hold = [&](const Constraint& constraint) {
    return !meet(enclosure_.image_of_step(constraint.step).range, constraint.sides).is_empty();
  };
  if (!is_within(block_.rows, x) || !std::ranges::all_of(block_.constraints, may_hold))
    return value;
  tree_->best = value.high;
  tree_->noise = value.width();
  point.assign(x.begin(), x.end());
  return value;
}

void Brancher::plant(double tolerance) {
  tolerance_ = tolerance;
  before_.clear();
  for (const int i : block_.variables) before_.push_back(domain_->box[i]);
  const double bound = enclosure_.evaluate(block_, before_).range.low;
  bound >= cutoff() ? close(bound) : tree_->push({bound, before_});
}

// A variable along which the function only falls, and which no row stops, goes to that end.
void Brancher::follow_slopes(Box& box) const {
  for (const Constraint& constraint : block_.constraints) {
    if (!must_hold(constraint, enclosure_)) return;
  }
  const Rows& rows = block_.rows;
  Box free = gradient_;
  for (int r = 0; r < rows.count(); ++r) {
    const Interval activity = activity_of(rows.matrix, r, box);
    for (int k = rows.matrix.starts[r]; k < rows.matrix.starts[r + 1]; ++k) {
      Interval& slope = free[rows.matrix.columns[k]];
      const bool lowers_row = (slope.low >= 0) == (rows.matrix.values[k] > 0);
      if (lowers_row ? activity.low < rows.lower[r] : activity.high > rows.upper[r])
        slope = kEntire;
    }
  }
  for (int i = 0; i < block_.size(); ++i) {
    const double end = free[i].low >= 0 ? box[i].low : (free[i].high <= 0 ? box[i].high : HUGE_VAL);
    if (std::isfinite(end)) box[i] = end;
  }
}

// Returns false if nothing is left below the cutoff. If the function is smooth, the enclosure is
// left with its slopes over a box that holds the node's.
bool Brancher::narrow(OpenBox& node, bool& is_smooth) {
  Box& box = node.box;
  for (int round = 0; round < tuning::kMostNarrowings; ++round) {
    enclosure_.work += 4 * static_cast<double>(block_.rows.matrix.values.size());
    if (block_.rows.count() > 0 && !narrow_by_rows(block_.rows, box)) return false;
    const auto [range, is_broken] = enclosure_.evaluate(block_, box);
    node.bound = std::max(node.bound, range.low);
    if (node.bound >= cutoff()) {
      close(node.bound);
      return false;
    }
    before_ = box;
    close(cutoff());
    if (!enclosure_.narrow(cutoff(), box)) return false;
    for (int i = 0; i < block_.size(); ++i) {
      if (!domain_->is_binary[block_.variables[i]]) continue;
      box[i] = {std::ceil(box[i].low), std::floor(box[i].high)};
      if (box[i].is_empty()) return false;
    }
    const auto goes_on = [&] {
      return round + 1 < tuning::kMostNarrowings &&
             !std::ranges::equal(box, before_, [](Interval now, Interval before) {
               return now.width() >= tuning::kWorthRepeating * before.width();
             });
    };
    if (goes_on()) continue;
    is_smooth = !is_broken;
    if (is_broken) break;
    const std::span<const Interval> gradient = enclosure_.differentiate();
    gradient_.assign(gradient.begin(), gradient.end());
    follow_slopes(box);
    if (!goes_on()) break;
  }
  return true;
}

// About the best point an estimate is exact there, which closes a convex box at once.
void Brancher::choose_centre(const Box& box) {
  std::vector<double>& centre = expansion_.centre;
  centre = point;
  if (std::ranges::equal(box, point, &Interval::holds)) return;
  for (int i = 0; i < block_.size(); ++i)
    centre[i] = box[i].nearest_to(box[i].is_bounded() ? box[i].middle() : point[i]);
}

// By Taylor's theorem, or failing that by the mean value theorem. The enclosure has the slopes of
// this block, which with the constant is no more than the function.
void Brancher::underestimate(const Block& block, Interval constant, const Rows& rows,
                             OpenBox& node) {
  const auto take_gradient = [&] {
    const std::span<const Interval> gradient = enclosure_.differentiate();
    expansion_.gradient.assign(gradient.begin(), gradient.end());
  };
  const bool is_curved = enclosure_.find_curvature(expansion_.curvature);
  if (!is_curved) {
    take_gradient();
    Curvature& flat = expansion_.curvature;
    flat.entries.assign(flat.entries.size(), 0.0);
  }
  choose_centre(node.box);
  at_point_.assign(expansion_.centre.begin(), expansion_.centre.end());
  const Interval value =
      &block == &block_ ? consider(expansion_.centre) : enclosure_.evaluate(block, at_point_).range;
  expansion_.value = value.is_empty() ? kEntire : (constant.is_zero() ? value : value + constant);
  if (is_curved) take_gradient();
  close(cutoff());
  node.bound = std::max(node.bound, underestimator_.bound(expansion_, rows, cutoff(), node.box));
}

// First under their linear relaxation. Then its multipliers, or the best point's own, bring their
// curvature into the function.
void Brancher::underestimate_under_constraints(OpenBox& node) {
  const bool holds_best = std::ranges::equal(node.box, point, &Interval::holds);
  const auto estimate = [&](const Block& block, Interval constant) {
    enclosure_.evaluate(block, node.box);
    enclosure_.differentiate();
    underestimate(block, constant,
                  expansion_.curvature.is_dense ? linearisation_.rows : block_.rows, node);
  };
  linearisation_.find(block_, node.box, enclosure_);
  estimate(block_, 0);
  if (node.bound >= cutoff()) return;
  const auto multipliers = holds_best || !expansion_.curvature.is_dense
                               ? std::span<const double>()
                               : underestimator_.multipliers;
  if (const auto constant = linearisation_.price(block_, multipliers))
    estimate(linearisation_.lagrangian, *constant);
}

// Its part of the variable's whole range, on a scale that makes an infinite one finite.
double Brancher::spread_of(int i, Interval range) const {
  const Interval whole = domain_->box[block_.variables[i]];
  const auto squeezed = [](double x) { return std::asinh(std::clamp(x, -kFarthest, kFarthest)); };
  if (!can_split(range)) return 0;
  if (whole.is_bounded())
    return std::max(DBL_MIN,
                    (0.5 * range.high - 0.5 * range.low) / (0.5 * whole.high - 0.5 * whole.low));
  return range.is_bounded()
             ? std::max(DBL_MIN, std::tanh(squeezed(range.high) - squeezed(range.low)))
             : 1 + 1 / (1 + range.least_size());
}

// `shortfall` is by how much the bound is below the value where the estimate is least.
void Brancher::split(OpenBox node, bool is_smooth, double shortfall) {
  constexpr double kTowardsPoint = 0.7;
  const int n = block_.size();
  const Box& box = node.box;
  const auto give_up = [&](Obstacle::Kind kind, int variable) {
    if (node.bound < tree_->closed) tree_->obstacle = {kind, block_.variables[variable]};
    close(node.bound);
  };
  if (n > tuning::kMostDense) return give_up(Obstacle::Kind::kLargeBlock, 0);
  const int far = largest(
      n, [&](int i) { return box[i].least_size() >= kFarthest && !box[i].is_bounded() ? 1 : 0; });
  if (far >= 0) return give_up(Obstacle::Kind::kNoLimit, far);

  const auto if_splits = [&](int i, double score) { return can_split(box[i]) ? score : 0; };
  const auto smear = [&](int i) { return if_splits(i, gradient_[i].width() * box[i].width()); };
  const std::vector<double>& looseness = underestimator_.looseness;
  const bool is_tame = is_smooth && std::ranges::all_of(box, &Interval::is_bounded) &&
                       std::ranges::all_of(gradient_, &Interval::is_bounded);
  int chosen = -1;
  if (is_tame && !block_.constraints.empty()) {
    chosen = largest(n, [&](int i) { return linearisation_.blame[i] * spread_of(i, box[i]); });
  }
  if (is_tame && block_.constraints.empty() &&
      2 * std::accumulate(looseness.begin(), looseness.end(), 0.0) >= shortfall)
    chosen = largest(n, [&](int i) { return if_splits(i, looseness[i]); });
  const bool at_point = chosen >= 0 && block_.constraints.empty();
  if (is_tame && chosen < 0) chosen = largest(n, smear);
  if (chosen < 0) chosen = largest(n, [&](int i) { return spread_of(i, box[i]); });
  if (chosen < 0) return give_up(Obstacle::Kind::kSingular, 0);

  const Interval range = box[chosen];
  double at = split_point(range);
  if (at_point) at += kTowardsPoint * (range.nearest_to(underestimator_.point[chosen]) - at);
  const bool is_binary = domain_->is_binary[block_.variables[chosen]];
  OpenBox other = node;
  other.box[chosen].low = is_binary ? 1 : range.nearest_to(at);
  node.box[chosen].high = is_binary ? 0 : range.nearest_to(at);
  for (OpenBox* half : {&node, &other}) {
    if (!half->box[chosen].is_empty()) tree_->push(std::move(*half));
  }
}

void Brancher::visit(OpenBox node) {
  bool is_smooth = false;
  if (!narrow(node, is_smooth)) return;
  double value = HUGE_VAL;  // Where the estimate is least.
  if (is_smooth) {
    block_.constraints.empty() ? underestimate(block_, 0, block_.rows, node)
                               : underestimate_under_constraints(node);
    if (node.bound < cutoff()) value = consider(underestimator_.point).high;
  } else {
    std::vector<double>& centre = expansion_.centre;
    centre.resize(node.box.size());
    std::ranges::transform(node.box, centre.begin(), split_point);
    consider(centre);
  }
  const double shortfall = value - node.bound;
  node.bound >= cutoff() ? close(node.bound) : split(std::move(node), is_smooth, shortfall);
}

void Brancher::refine(double tolerance, double work, const StopSignal& stop) {
  tolerance_ = tolerance;
  const double end = this->work() + work;
  while (!tree_->open.empty()) {
    if (tree_->open[0].bound >= cutoff()) {
      close(tree_->bound());
      tree_->open.clear();
    } else if (this->work() < end && !stop.requested()) {
      visit(tree_->pop());
    } else {
      return;
    }
  }
  tree_->open = {};
}

}  // namespace spfw::detail::proof
