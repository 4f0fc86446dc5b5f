#include "proof/underestimator.h"

#include <utility>

#include "proof/tuning.h"

namespace spfw::detail::proof {
namespace {

struct Least {
  double value = HUGE_VAL;
  double at = 0;
};

// Of slope t + bend t^2 / 2, for t >= 0.
Least least_forward(double slope, double bend, Interval range) {
  const Interval start = point_or_beyond(slope);
  const auto at = [&](double t) {
    const Interval place = point_or_beyond(t);
    return Least{(place * (start + 0.5 * (bend * place))).low, t};
  };
  if (range.is_empty()) return {};
  if (bend <= 0) return std::ranges::min({at(range.low), at(range.high)}, {}, &Least::value);
  if ((start + bend * point_or_beyond(range.low)).low >= 0) return at(range.low);
  if ((start + bend * point_or_beyond(range.high)).high <= 0) return at(range.high);
  return {(-0.5 * square(start) / bend).low, range.nearest_to(-slope / bend)};
}

Least least_of(Interval slope, double bend, Interval range) {
  const Least forward = least_forward(slope.low, bend, meet(range, kNotNegative));
  const Least back = least_forward(-slope.high, bend, meet(-range, kNotNegative));
  return forward.value <= back.value ? forward : Least{back.value, -back.at};
}

double finite_middle(Interval a) { return a.is_bounded() ? a.middle() : 0; }

}  // namespace

void Underestimator::change_units(const Expansion& expansion, std::span<const Interval> box) {
  const Curvature& curvature = expansion.curvature;
  double largest = DBL_MIN;
  hessian_ = curvature;
  for (int i = 0; i < n_; ++i) {
    const double bend = std::abs(curvature.at(i, i).low);
    const double unit = units_[i] = box[i].is_bounded() ? 0.5 * box[i].high - 0.5 * box[i].low
                                    : bend > DBL_EPSILON
                                        ? 1 / std::sqrt(bend)
                                        : std::max(1.0, std::abs(expansion.centre[i]));
    if (unit == 0 && box[i].low < box[i].high) units_[i] = DBL_MIN;
    ranges_[i] = units_[i] > 0 ? ranges_[i] / units_[i] : 0;
    slopes_[i] = slopes_[i] * units_[i];
    for (int j = 0; j <= i; ++j) hessian_.at(i, j) = hessian_.at(i, j) * units_[i] * units_[j];
    hessian_.at(i, i) = point_or_beyond(hessian_.at(i, i).low);
    for (const Interval size : std::span(hessian_.entries).subspan(std::size_t{1} * i * n_, i + 1))
      largest = std::max(largest, std::abs(finite_middle(size)));
    largest = std::max(largest, std::abs(finite_middle(slopes_[i])));
  }
  size_ = std::ldexp(1.0, std::ilogb(largest));
}

// Cholesky's factor, after adding a part of what would make the diagonal dominant.
bool Underestimator::factorise(double part) {
  std::vector<double>& factor = program_.factor;
  work += n_ * static_cast<double>(n_ * n_) / 30;
  for (int i = 0; i < n_; ++i) {
    for (int j = 0; j <= i; ++j) {
      double rest = matrix_[i * n_ + j];
      for (int k = 0; k < j; ++k) rest -= factor[i * n_ + k] * factor[j * n_ + k];
      if (j < i) {
        factor[i * n_ + j] = rest / factor[j * n_ + j];
        continue;
      }
      rest += part * circles_[i];
      if (!(rest > -tuning::kLeastCurvature) && part < 1) return false;
      factor[i * n_ + i] = std::sqrt(std::max(tuning::kLeastCurvature, rest));
    }
  }
  return true;
}

void Underestimator::convexify() {
  constexpr int kHalvings = 4;
  // A variable with no bound needs some curvature left over, or any slope would be too much.
  constexpr double kLeftOver = 1e-10;
  matrix_.assign(program_.factor.size(), 0.0);
  circles_.assign(n_, 0.0);
  for (int i = 0; i < n_; ++i) {
    for (int j = 0; j <= i; ++j) {
      const Interval entry = hessian_.at(i, j);
      const double middle = finite_middle(entry) / size_;
      matrix_[i * n_ + j] += middle;
      if (j == i || !entry.is_bounded()) continue;
      for (const int k : {i, j}) {
        matrix_[k * n_ + k] -= 0.5 * entry.width() / size_;
        circles_[k] += std::abs(middle);
      }
    }
  }
  for (int i = 0; i < n_; ++i) {
    double& diagonal = matrix_[i * n_ + i];
    diagonal = std::max(0.0, diagonal) * (ranges_[i].is_bounded() ? 1 : 1 - kLeftOver);
    circles_[i] = std::max(0.0, circles_[i] - diagonal);
  }
  if (factorise(0)) return;
  Interval part{0, 1};
  for (int halving = 0; halving < kHalvings; ++halving)
    (factorise(part.middle()) ? part.high : part.low) = part.middle();
  factorise(part.high);
}

// A diagonal under the Hessian less LL', by Gershgorin's circles.
void Underestimator::find_rest() {
  const std::vector<double>& factor = program_.factor;
  const double rounding = (n_ + 2) * DBL_EPSILON;
  work += n_ * static_cast<double>(n_ * n_) / 20 + 3.0 * n_ * n_;
  scratch_.assign(n_, 0.0);
  for (int i = 0; i < n_; ++i) {
    for (int j = 0; j <= i; ++j) {
      double product = 0;
      double size = DBL_MIN;
      for (int k = 0; k <= j; ++k) {
        product += factor[i * n_ + k] * factor[j * n_ + k];
        size += std::abs(factor[i * n_ + k] * factor[j * n_ + k]);
      }
      const double error = rounding * size + DBL_MIN;
      const Interval rest = std::isfinite(size)
                                ? hessian_.at(i, j) - (product + Interval(-error, error)) * size_
                                : kEntire;
      scratch_[i] += i == j ? rest : -abs(rest);
      if (i != j) scratch_[j] += -abs(rest);
    }
  }
  std::ranges::transform(scratch_, bends_.begin(), &Interval::low);
}

void Underestimator::set_rows(const Expansion& expansion, const Rows& rows,
                              std::span<const Interval> box) {
  const SparseMatrix& matrix = rows.matrix;
  kept_rows_.clear();
  work += static_cast<double>(matrix.values.size());
  for (int r = 0; r < rows.count(); ++r) {
    const Interval activity = activity_of(matrix, r, box);
    if (activity.low >= rows.lower[r] && activity.high <= rows.upper[r]) continue;
    double largest = 0;
    for (int k = matrix.starts[r]; k < matrix.starts[r + 1]; ++k)
      largest = std::max(largest, std::abs(matrix.values[k]) * units_[matrix.columns[k]]);
    if (!std::isnormal(largest)) continue;
    program_.rows.resize(program_.rows.size() + n_);
    double* row = &program_.rows[program_.rows.size() - n_];
    for (int k = matrix.starts[r]; k < matrix.starts[r + 1]; ++k)
      row[matrix.columns[k]] = matrix.values[k] * units_[matrix.columns[k]] / largest;
    const double at_centre = matrix.row_times(r, expansion.centre);
    program_.ranges.emplace_back((rows.lower[r] - at_centre) / largest,
                                 (rows.upper[r] - at_centre) / largest);
    kept_rows_.emplace_back(r, 1 / largest);
  }
}

// |L't|^2 / 2 >= y'L't - |y|^2 / 2 for any y, and a row times its multiplier is at least its side
// times that.
void Underestimator::take_tangent(const Expansion& expansion, const Rows& rows) {
  const std::vector<double>& factor = program_.factor;
  work += 1.0 * n_ * n_;
  for (int k = 0; k < n_; ++k) {
    double y = 0;
    for (int i = k; i < n_; ++i) y += factor[i * n_ + k] * program_.x[i];
    if (!std::isfinite(y)) continue;
    const Interval scaled = Interval(y) * size_;
    constant_ += -0.5 * (scaled * y);
    for (int i = k; i < n_; ++i)
      slopes_[i] += std::isfinite(factor[i * n_ + k]) ? scaled * factor[i * n_ + k] : kEntire;
  }
  const SparseMatrix& matrix = rows.matrix;
  for (std::size_t kept = 0; kept < kept_rows_.size(); ++kept) {
    const auto [r, scale] = kept_rows_[kept];
    const double price = program_.multipliers[n_ + kept] * scale * size_;
    const double side = price > 0 ? rows.lower[r] : rows.upper[r];
    if (price == 0 || !std::isfinite(price) || !std::isfinite(side)) continue;
    multipliers[r] = price;
    Total shortfall;
    shortfall += side;
    for (int k = matrix.starts[r]; k < matrix.starts[r + 1]; ++k) {
      const int i = matrix.columns[k];
      shortfall += -Interval(matrix.values[k]) * expansion.centre[i];
      slopes_[i] += -Interval(price) * matrix.values[k] * units_[i];
    }
    constant_ += price * shortfall.value();
  }
}

double Underestimator::bound(const Expansion& expansion, const Rows& rows, double most,
                             std::span<Interval> box) {
  n_ = static_cast<int>(box.size());
  work += 20.0 * n_;
  constant_ = {};
  constant_ += expansion.value;
  slopes_ = expansion.gradient;
  multipliers.assign(rows.count(), 0.0);
  units_.assign(n_, 1.0);
  ranges_.resize(n_);
  bends_.resize(n_);
  for (int i = 0; i < n_; ++i) {
    ranges_[i] = box[i] - expansion.centre[i];
    bends_[i] = expansion.curvature.at(i, i).low;
  }
  const bool is_coupled = expansion.curvature.is_dense && (n_ > 1 || rows.count() > 0);
  if (is_coupled) {
    program_.reset(n_);
    change_units(expansion, box);
    convexify();
    find_rest();
    for (int i = 0; i < n_; ++i) {
      const double secant = std::min(0.0, bends_[i]) * finite_middle(ranges_[i]);
      program_.costs[i] = (finite_middle(slopes_[i]) + secant) / size_;
    }
    program_.ranges = ranges_;
    set_rows(expansion, rows, box);
    program_.solve();
    work += std::exchange(program_.work, 0);
    take_tangent(expansion, rows);
  }

  point.resize(n_);
  looseness.resize(n_);
  addends_.resize(n_);
  Total total = constant_;
  for (int i = 0; i < n_; ++i) {
    const Interval range = ranges_[i];
    const Interval bend = point_or_beyond(bends_[i]);
    const auto [least, at] =
        bend.is_bounded() ? least_of(slopes_[i], bends_[i], range) : Least{-HUGE_VAL};
    total += point_or_beyond(least);
    const double guess = is_coupled ? program_.x[i] : at;
    const double t = range.nearest_to(std::isfinite(guess) ? guess : 0);
    point[i] = box[i].nearest_to(expansion.centre[i] + t * units_[i]);
    looseness[i] = range.is_bounded()
                       ? 0.5 * std::max(0.0, -bends_[i]) * (t - range.low) * (range.high - t)
                       : 0;
    constant_ += 0.5 * bend * square(range);
    addends_[i] = slopes_[i] * range;
  }
  const double least = total.value().low;
  if (least > most) return least;
  if (!narrow_addends(addends_, Interval(-HUGE_VAL, most) - constant_.value(), scratch_))
    return most;
  for (int i = 0; i < n_; ++i) {
    if (slopes_[i].holds(0)) continue;
    const Interval left = meet(box[i], addends_[i] / slopes_[i] * units_[i] + expansion.centre[i]);
    if (left.is_empty()) return most;
    box[i] = left;
  }
  return least;
}

}  // namespace spfw::detail::proof
