#include "proof/relaxation.h"

#include "proof/tuning.h"

namespace spfw::detail::proof {
namespace {

constexpr double kNegligible = 0.1;  // A part of what is allowed.

double size_of(Interval range) {
  return range.is_bounded() && range.width() > 0 ? range.width() : 1;
}

}  // namespace

std::vector<double> Ground::evaluate(std::vector<double>& x, bool ties_sums) const {
  const int n = static_cast<int>(x.size() - formula.sums.size());
  std::vector<double> values(formula.steps.size());
  for (std::size_t k = 0; k < values.size(); ++k) {
    const auto [op, a, b, constant] = formula.steps[k];
    if (op == Op::kInput && a >= n && ties_sums) {
      const double sum = values[formula.sums[a - n]];
      x[a] = std::isfinite(sum) ? sum : 0;
    }
    values[k] = op == Op::kInput      ? x[a]
                : op == Op::kConstant ? constant
                                      : compute(op, values[a], b < 0 ? constant : values[b]);
  }
  return values;
}

std::vector<double> Ground::with_sums(std::vector<double> x) const {
  x.resize(x.size() + formula.sums.size());
  if (!formula.sums.empty()) evaluate(x, /*ties_sums=*/true);
  return x;
}

Relaxation::Relaxation(const Ground& ground, bool prices_rows, const Incumbent& incumbent)
    : ground_(ground),
      priced_(prices_rows ? ground.set.rows : none_),
      kept_(prices_rows ? none_ : ground.set.rows) {
  const Box& box = ground.set.domain.box;
  const SparseMatrix& matrix = priced_.matrix;
  for (int r = 0; r < priced_.count(); ++r) {
    double size = 0;
    for (int k = matrix.starts[r]; k < matrix.starts[r + 1]; ++k)
      size += std::abs(matrix.values[k]) * size_of(box[matrix.columns[k]]);
    planes_.sizes.push_back(size);
    planes_.ranges.emplace_back(priced_.upper[r] < HUGE_VAL ? -HUGE_VAL : 0,
                                priced_.lower[r] > -HUGE_VAL ? HUGE_VAL : 0);
  }
  for (const Interval range : std::span(box).last(ground.formula.sums.size())) {
    planes_.sizes.push_back(size_of(range));
    planes_.ranges.push_back(kEntire);
  }
  adopt(incumbent);
}

// Its multipliers are the best prices, if the point is optimal and any prices can show that.
void Relaxation::adopt(const Incumbent& incumbent) {
  incumbent_ = ground_.with_sums(incumbent.x);
  objective_ = incumbent.value;
  if (forest_) forest_->consider(incumbent_);
  // Boxes have been closed against what was allowed then.
  const double allowed = ground_.gap * std::max(1.0, std::abs(objective_));
  if (allowed < 0.5 * allowed_) {
    allowed_ = allowed;
    forest_.reset();
  } else if (priced_.count() == 0) {
    return;
  }
  next_prices_.emplace(planes_.sizes.size());
  for (int r = 0; r < priced_.count(); ++r)
    (*next_prices_)[r] =
        planes_.ranges[r].nearest_to(incumbent.multipliers[ground_.set.row_numbers[r]]);
  is_spent_ = false;
}

void Relaxation::start_pass(std::vector<double> prices) {
  prices_ = std::move(prices);
  const Formula& formula = ground_.formula;
  const SparseMatrix& matrix = priced_.matrix;
  Box costs(incumbent_.size());
  Total constant;
  for (int r = 0; r < priced_.count(); ++r) {
    const Interval price = prices_[r];
    if (price.is_zero()) continue;
    constant += price * (price.low > 0 ? priced_.lower[r] : priced_.upper[r]);
    for (int k = matrix.starts[r]; k < matrix.starts[r + 1]; ++k)
      costs[matrix.columns[k]] += -price * matrix.values[k];
  }
  constant_ = constant.value();
  std::vector<Term> terms{{formula.root, 1}};
  for (std::size_t j = 0; j < formula.sums.size(); ++j) {
    const double price = prices_[priced_.count() + j];
    terms.push_back({formula.sums[j], price});
    costs[costs.size() - formula.sums.size() + j] = -price;
  }
  std::vector<std::vector<double>> points{incumbent_};
  if (!best_point_.empty()) points.push_back(best_point_);
  forest_.emplace(Blocks(formula, terms, std::move(costs), kept_, ground_.constraints),
                  ground_.set.domain, points, tuning::kShareOfBlocks * allowed_, ground_.threads);
  work_ +=
      tuning::kWorkOfPass + 4 * static_cast<double>(formula.steps.size() + matrix.values.size());
}

Cut Relaxation::cut() const {
  std::vector<double> x = forest_->point();
  Cut cut{prices_, forest_->value() + constant_.high};
  for (int r = 0; r < priced_.count(); ++r) {
    const double activity = priced_.matrix.row_times(r, x);
    const Interval sides{priced_.lower[r], priced_.upper[r]};
    const double side =
        prices_[r] == 0 ? sides.nearest_to(activity) : (prices_[r] > 0 ? sides.low : sides.high);
    cut.slopes.push_back(side - activity);
  }
  const std::vector<int>& sums = ground_.formula.sums;
  const auto values =
      sums.empty() ? std::vector<double>() : ground_.evaluate(x, /*ties_sums=*/false);
  for (std::size_t j = 0; j < sums.size(); ++j)
    cut.slopes.push_back(values[sums[j]] - x[x.size() - sums.size() + j]);
  return cut;
}

void Relaxation::advance() {
  if (forest_) {
    forest_->refine(tuning::kShareOfBlocks * allowed_, ground_.stop);
  } else {
    start_pass(*std::exchange(next_prices_, {}));
  }
  work_ += std::exchange(forest_->work, 0);
  bound_ = std::max(bound_, (point_or_beyond(forest_->bound()) + constant_).low);
  const auto offer = [&](const std::vector<double>& x) {
    offer_.assign(x.begin(), x.end() - std::ssize(ground_.formula.sums));
  };
  if (const double value = forest_->value();
      !has_prices() && value < std::min(objective_, offered_) - kNegligible * allowed_) {
    offered_ = value;
    offer(forest_->point());
  }
  if (!forest_->is_done()) return;

  obstacle_ = forest_->obstacle();
  if (has_prices() && obstacle_.kind != Obstacle::Kind::kLargeBlock &&
      std::isfinite(forest_->value() - forest_->bound())) {
    if (planes_.add(cut())) best_point_ = forest_->point();
    if (!next_prices_) next_prices_ = planes_.next(objective_, kNegligible * allowed_);
    if (!next_prices_ && std::exchange(offered_, bound_) != bound_) offer(best_point_);
  }
  forest_.reset();
  is_spent_ = !next_prices_;
}

}  // namespace spfw::detail::proof
