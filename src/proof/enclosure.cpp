#include "proof/enclosure.h"

namespace spfw::detail::proof {
namespace {

// Files write infinite numbers, as in min(x, Infinity).
Image image_of_number(double number) {
  return std::isnan(number) ? Image{kEmpty, true} : Image{point_or_beyond(number)};
}

Interval scaled(Interval factor, Interval value) {
  return factor == Interval(1) ? value : factor * value;
}

}  // namespace

Image Enclosure::second_operand(const Step& step) const {
  return step.b >= 0 ? images_[step.b] : image_of_number(step.constant);
}

Image Enclosure::evaluate(const Block& block, std::span<const Interval> box) {
  block_ = &block;
  work += static_cast<double>(block.steps.size() + block.terms.size());
  images_.resize(block.steps.size());
  for (std::size_t k = 0; k < block.steps.size(); ++k) {
    const Step& step = block.steps[k];
    images_[k] = step.op == Op::kInput ? Image{box[k]}
                 : step.op == Op::kConstant
                     ? image_of_number(step.constant)
                     : image_of(step.op, images_[step.a], second_operand(step));
  }
  Total total;
  bool is_broken = false;
  for (const auto& [step, weight] : block.terms) {
    if (images_[step].range.is_empty()) return {kEmpty, true};
    total += scaled(weight, images_[step].range);
    is_broken = is_broken || images_[step].is_broken;
  }
  return {total.value(), is_broken};
}

bool Enclosure::narrow(double most, std::span<Interval> box) {
  const std::vector<Step>& steps = block_->steps;
  const std::vector<Term>& terms = block_->terms;
  work += static_cast<double>(steps.size() + terms.size());
  addends_.clear();
  for (const auto& [step, weight] : terms) addends_.push_back(scaled(weight, images_[step].range));
  if (!narrow_addends(addends_, {-HUGE_VAL, most}, scratch_)) return false;
  narrowed_.resize(steps.size());
  std::ranges::transform(images_, narrowed_.begin(), &Image::range);
  // Marked steps must be defined, and may tell something of their operands.
  marks_.assign(steps.size(), 0);
  const auto keep = [&](int k, Interval range) {
    narrowed_[k] = meet(narrowed_[k], range);
    marks_[k] = static_cast<char>(narrowed_[k] != images_[k].range || images_[k].is_broken);
    return !narrowed_[k].is_empty();
  };
  for (std::size_t t = 0; t < terms.size(); ++t) {
    const auto& [step, weight] = terms[t];
    if (!weight.holds(0) && !keep(step, addends_[t] / weight)) return false;
  }
  for (const Constraint& constraint : block_->constraints) {
    if (!keep(constraint.step, constraint.sides)) return false;
  }
  for (int k = static_cast<int>(steps.size()) - 1; k >= block_->size(); --k) {
    const Step& step = steps[k];
    if (marks_[k] == 0 || is_leaf(step.op) || step.op == Op::kGate || is_stepwise(step.op))
      continue;
    Interval a = narrowed_[step.a];
    Interval b = step.b >= 0 ? narrowed_[step.b] : second_operand(step).range;
    narrow_operands(step.op, narrowed_[k], a, b);
    if (!keep(step.a, a) || (step.b >= 0 && !keep(step.b, b))) return false;
  }
  for (int i = 0; i < block_->size(); ++i) {
    box[i] = meet(box[i], narrowed_[i]);
    if (box[i].is_empty()) return false;
  }
  return true;
}

std::span<const Interval> Enclosure::differentiate() {
  const std::vector<Step>& steps = block_->steps;
  work += 2 * static_cast<double>(steps.size());
  slopes_.resize(steps.size());
  adjoints_.assign(steps.size(), 0.0);
  const auto send = [&](int k, Interval share) {
    adjoints_[k] = adjoints_[k].is_zero() ? share : adjoints_[k] + share;
  };
  for (const auto& [step, weight] : block_->terms) send(step, weight);
  for (int k = static_cast<int>(steps.size()) - 1; k >= block_->size(); --k) {
    const Step& step = steps[k];
    // A step that is broken lies in a branch that is not taken.
    slopes_[k] = is_leaf(step.op) || images_[k].is_broken
                     ? Slopes()
                     : slopes_of(step.op, images_[step.a].range, second_operand(step).range,
                                 images_[k].range, step.b < 0);
    if (is_leaf(step.op) || adjoints_[k].is_zero()) continue;
    send(step.a, scaled(slopes_[k].a, adjoints_[k]));
    if (step.b >= 0) send(step.b, scaled(slopes_[k].b, adjoints_[k]));
  }
  return std::span(adjoints_).first(block_->size());
}

Enclosure::Gradient Enclosure::gradient_of(int step) const {
  return {partials_.data() + starts_[step], partials_.data() + starts_[step + 1]};
}

bool Enclosure::find_operands_gradients() {
  constexpr std::size_t kMostPartials = 1 << 25;
  const std::vector<Step>& steps = block_->steps;
  marks_.assign(steps.size(), 0);
  for (const Step& step : std::span(steps).subspan(block_->size())) {
    if (step.a >= 0) marks_[step.a] = 1;
    if (step.b >= 0) marks_[step.b] = 1;
  }
  for (const Constraint& constraint : block_->constraints) marks_[constraint.step] = 1;
  partials_.clear();
  starts_.assign(1, 0);
  for (int k = 0; k < std::ssize(steps); ++k) {
    const Step& step = steps[k];
    if (step.op == Op::kInput) partials_.push_back({k, 1});
    if (marks_[k] != 0 && !is_leaf(step.op)) {
      const auto [a_end, b_end] = std::pair(starts_[step.a + 1], starts_[step.b + 1]);
      for (int a = starts_[step.a], b = step.b < 0 ? b_end : starts_[step.b];
           a < a_end || b < b_end;) {
        const int in_a = a < a_end ? partials_[a].variable : INT32_MAX;
        const int in_b = b < b_end ? partials_[b].variable : INT32_MAX;
        Interval value = in_a <= in_b ? scaled(slopes_[k].a, partials_[a++].value)
                                      : scaled(slopes_[k].b, partials_[b++].value);
        if (in_a == in_b) value += scaled(slopes_[k].b, partials_[b++].value);
        partials_.push_back({std::min(in_a, in_b), value});
      }
    }
    if (partials_.size() > kMostPartials) return false;
    starts_.push_back(static_cast<int>(partials_.size()));
  }
  work += static_cast<double>(partials_.size());
  return true;
}

// weight u u'
void Enclosure::add_square(Curvature& curvature, double weight, Gradient u) {
  if (weight == 0) return;
  const Interval factor = point_or_beyond(weight);
  if (!curvature.is_dense && u.size() > 1) {
    if (weight < 0) add_product(curvature, 0.5 * factor, u, u);
    return;
  }
  work += 0.5 * static_cast<double>(u.size() * (u.size() + 1));
  for (std::size_t p = 0; p < u.size(); ++p) {
    const Interval first = factor * u[p].value;
    curvature.at(u[p].variable, u[p].variable) += factor * square(u[p].value);
    for (const auto& [j, value] : u.first(p)) curvature.at(u[p].variable, j) += first * value;
  }
}

// weight (u v' + v u')
void Enclosure::add_product(Curvature& curvature, Interval weight, Gradient u, Gradient v) {
  if (weight.is_zero()) return;
  if (curvature.is_dense) {
    work += static_cast<double>(u.size() * v.size());
    for (const auto& [i, in_u] : u) {
      const Interval first = weight * in_u;
      for (const auto& [j, in_v] : v)
        curvature.at(std::max(i, j), std::min(i, j)) += scaled(i == j ? 2 : 1, first * in_v);
    }
    return;
  }
  // By Gershgorin's circles.
  for (const auto& [one, other] : {std::pair(u, v), std::pair(v, u)}) {
    Interval size = 0;
    for (const Partial& partial : other) size += abs(partial.value);
    for (const auto& [i, value] : one) curvature.at(i, i) += -(abs(weight) * abs(value) * size);
  }
}

// The Hessian is a sum over the steps, of their own second derivatives times their operands'
// gradients. A square's weight can be taken at its least, since the rest is positive semidefinite.
bool Enclosure::find_curvature(Curvature& curvature) {
  const int n = curvature.size = block_->size();
  curvature.entries.assign(curvature.is_dense ? n * n : n, 0.0);
  if (!find_operands_gradients()) return false;
  for (int k = n; k < std::ssize(block_->steps); ++k) {
    const Step& step = block_->steps[k];
    const Interval adjoint = adjoints_[k];
    if (is_leaf(step.op) || step.is_linear() || adjoint.is_zero()) continue;
    const Gradient of_a = gradient_of(step.a);
    add_square(curvature, (adjoint * slopes_[k].aa).low, of_a);
    if (step.b < 0) continue;
    add_square(curvature, (adjoint * slopes_[k].bb).low, gradient_of(step.b));
    add_product(curvature, adjoint * slopes_[k].ab, of_a, gradient_of(step.b));
  }
  for (int i = 0; i < n; ++i) {
    if (curvature.at(i, i).low <= -DBL_MAX) return false;
    for (int j = 0; j < i && curvature.is_dense; ++j) {
      if (!curvature.at(i, j).is_bounded()) return false;
    }
  }
  return true;
}

Interval activity_of(const SparseMatrix& matrix, int row, std::span<const Interval> box) {
  Total total;
  for (int k = matrix.starts[row]; k < matrix.starts[row + 1]; ++k)
    total += matrix.values[k] * box[matrix.columns[k]];
  return total.value();
}

bool narrow_by_rows(const Rows& rows, std::span<Interval> box) {
  const SparseMatrix& matrix = rows.matrix;
  Box addends;
  Box scratch;
  for (int r = 0; r < rows.count(); ++r) {
    const int first = matrix.starts[r];
    addends.resize(matrix.row_size(r));
    for (int k = 0; k < std::ssize(addends); ++k)
      addends[k] = matrix.values[first + k] * box[matrix.columns[first + k]];
    if (!narrow_addends(addends, {rows.lower[r], rows.upper[r]}, scratch)) return false;
    for (int k = 0; k < std::ssize(addends); ++k) {
      Interval& range = box[matrix.columns[first + k]];
      range = meet(range, addends[k] / matrix.values[first + k]);
      if (range.is_empty()) return false;
    }
  }
  return true;
}

}  // namespace spfw::detail::proof
