#include "sets/box_with_rows.h"

namespace spfw::detail {

using kernels::clip;

BoxWithRows::BoxWithRows(const std::vector<double>& lower, const std::vector<double>& upper,
                         const Rows& rows, const Threads& threads)
    : loops_(threads),
      rows_(rows),
      set_(rows_in_box(lower, upper, rows, kOnHost)),
      memory_([&](auto& workspace) { set_.take_vectors(workspace); }) {}

void BoxWithRows::project(Out x, In weights) { set_.project(loops_, x.data(), weights.data()); }

// From the box's own vertex, the variables that cost least for what they mend go across.
void BoxWithRows::vertex_of_row(int r, In x, In gradient, Out s) const {
  const SparseMatrix& matrix = rows_.matrix;
  const double activity = matrix.row_times(r, s);
  double lack = clip(activity, rows_.lower[r], rows_.upper[r]) - activity;
  const auto cost_of = [&, sign = lack > 0 ? 1 : -1](int k) {
    return sign * gradient[matrix.columns[k]] / matrix.values[k];
  };
  const auto mend_by = [&](int k) {
    const int i = matrix.columns[k];
    const auto [low, high] = sides_near(x[i], set_.box.lower[i], set_.box.upper[i]);
    const double wanted = s[i] + lack / matrix.values[k];
    const double before = std::exchange(s[i], clip(wanted, low, high));
    lack = s[i] == wanted ? 0 : lack - matrix.values[k] * (s[i] - before);
  };
  if (lack == 0 || matrix.row_size(r) == 0) return;
  // In a simplex the cheapest is enough.
  std::pair cheapest(HUGE_VAL, matrix.starts[r]);
  for (int k = matrix.starts[r]; k < matrix.starts[r + 1]; ++k) {
    if (const double cost = cost_of(k); cost < cheapest.first) cheapest = {cost, k};
  }
  mend_by(cheapest.second);
  std::vector<std::pair<double, int>> costs;
  for (int k = matrix.starts[r]; lack != 0 && k < matrix.starts[r + 1]; ++k)
    costs.emplace_back(cost_of(k), k);
  std::ranges::sort(costs);
  for (auto next = costs.begin(); next != costs.end() && lack != 0; ++next) mend_by(next->second);
}

void BoxWithRows::vertex(In x, In gradient, Out s) {
  set_.box.vertex(loops_, x.data(), gradient.data(), s.data());
  loops_.each(
      set_.count, [&](int r) { vertex_of_row(r, x, gradient, s); },
      8 * (set_.entries / std::max(set_.count, 1)));
}

void BoxWithRows::write_multipliers(Out by_row) const {
  for (int r = 0; r < rows_.count(); ++r) {
    if (rows_.matrix.row_size(r) > 0) by_row[r] = -set_.prices[r];
  }
}

double BoxWithRows::choose_face(In x, In gradient, In weights, double stretch, Out free,
                                Out reduced) {
  return set_.choose_face(loops_, x.data(), gradient.data(), weights.data(), stretch, free.data(),
                          reduced.data());
}

void BoxWithRows::keep_to_face(Out move, In weights, In free) {
  set_.keep_to_face(loops_, move.data(), weights.data(), free.data());
}

}  // namespace spfw::detail
