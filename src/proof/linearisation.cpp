#include "proof/linearisation.h"

#include "proof/tuning.h"

namespace spfw::detail::proof {

bool must_hold(const Constraint& constraint, const Enclosure& enclosure) {
  const auto [range, is_broken] = enclosure.image_of_step(constraint.step);
  return !is_broken && meet(range, constraint.sides) == range;
}

void Linearisation::add_blame(Enclosure::Gradient gradient, const Box& box) {
  const auto loss_of = [&](const Enclosure::Partial& partial) {
    constexpr double kRounding = 1e-12;
    const double width = partial.value.width();
    if (box[partial.variable].width() == 0 || width < kRounding * partial.value.most_size())
      return 0.0;
    return std::min(width * box[partial.variable].width(), kernels::kHuge);
  };
  double total = DBL_MIN;
  for (const auto& partial : gradient) total += loss_of(partial);
  for (const auto& partial : gradient) blame[partial.variable] += loss_of(partial) / total;
}

// By the mean value theorem, g(x) is in g(c) + a.(x - c) + (G - a).(box - c), where G is its
// gradient over the box, a is the middle of that, and c is the box's own.
void Linearisation::find(const Block& block, const Box& box, Enclosure& enclosure) {
  rows = block.rows;
  blame.assign(box.size(), 0.0);
  partials_.clear();
  for (const Interval slope : enclosure.differentiate())
    partials_.push_back({static_cast<int>(partials_.size()), slope});
  add_blame(partials_, box);
  centre_.clear();
  for (const Interval range : box)
    centre_.emplace_back(range.nearest_to(range.is_bounded() ? range.middle() : 0));
  errors_.clear();
  is_smooth_.clear();
  const bool has_gradients =
      block.size() <= tuning::kMostDense && enclosure.find_operands_gradients();
  for (const Constraint& constraint : block.constraints) {
    is_smooth_.push_back(!enclosure.image_of_step(constraint.step).is_broken);
    Interval& error = errors_.emplace_back(kEntire);
    if (has_gradients && !must_hold(constraint, enclosure)) {
      const Enclosure::Gradient gradient = enclosure.gradient_of(constraint.step);
      Total total;
      for (const auto& [i, slope] : gradient) {
        const double a = slope.is_bounded() ? slope.middle() : 0;
        if (a != 0) rows.matrix.add_to_last_row(i, a);
        total += (slope - a) * (box[i] - centre_[i]) - a * centre_[i];
        // A pole or a jump may lie along any of its variables.
        if (!is_smooth_.back()) blame[i] += 1.0 / static_cast<double>(gradient.size());
      }
      if (is_smooth_.back()) error = total.value();
      add_blame(gradient, box);
    }
    rows.matrix.end_row();
  }
  enclosure.evaluate(block, centre_);
  for (std::size_t k = 0; k < errors_.size(); ++k) {
    const Interval value = enclosure.image_of_step(block.constraints[k].step).range;
    const Interval sides =
        value.is_empty() ? kEntire : block.constraints[k].sides - (value + errors_[k]);
    rows.lower.push_back(sides.low);
    rows.upper.push_back(sides.high);
  }
}

std::optional<Interval> Linearisation::price(const Block& block,
                                             std::span<const double> multipliers) {
  lagrangian.variables = block.variables;
  lagrangian.steps = block.steps;
  lagrangian.terms = block.terms;
  Total constant;
  for (int k = 0; k < std::ssize(block.constraints); ++k) {
    const auto& [step, sides, own] = block.constraints[k];
    const double price = multipliers.empty() ? own : multipliers[block.rows.count() + k];
    const double side = price > 0 ? sides.low : sides.high;
    if (price == 0 || !std::isfinite(price) || !std::isfinite(side) || !is_smooth_[k]) continue;
    lagrangian.terms.push_back({step, -price});
    constant += Interval(price) * side;
  }
  return lagrangian.terms.size() > block.terms.size() ? std::optional(constant.value())
                                                      : std::nullopt;
}

}  // namespace spfw::detail::proof
