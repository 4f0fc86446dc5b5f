#include "solver/general_task.h"

#include <algorithm>
#include <utility>

#include "kernels/general/quasi_newton.h"
#include "model/convexity.h"

namespace spfw::detail {
namespace {

kernels::Layout lay_out(const GeneralTask& task) {
  const StagedObjective& objective = *task.objective;
  const SparseMatrix& rows = task.set.region.rows.matrix;
  const Index width = task.width();
  const Index m = rows.row_count();
  const Index k = task.oracle == GeneralTask::Oracle::kClosedForm ? 0 : task.set.nonbasic_count();
  Index longest = std::max(m, k);
  for (int r = 0; r < m; ++r) longest = std::max<Index>(longest, rows.row_size(r));
  Index most_elements = std::ssize(objective.offsets);
  for (const kernels::Stage& stage : objective.stages)
    most_elements = std::max<Index>(most_elements, stage.count);

  kernels::Layout layout{};
  // Each vector begins on a 32-byte sector.
  const auto take = [&](Index count) {
    return std::exchange(layout.total, layout.total + (count + 3) / 4 * 4);
  };
  for (kernels::Size* vector : {&layout.point, &layout.vertex, &layout.gradient})
    *vector = take(width);
  layout.basis = take((std::ssize(task.set.basis) + 2) / 2);
  layout.tableau = take(std::ssize(task.set.tableau));
  layout.persistent = layout.total;
  for (kernels::Size* vector : {&layout.next, &layout.kicked, &layout.trial, &layout.slopes,
                                &layout.trial_slopes, &layout.reduced, &layout.old_reduced,
                                &layout.direction, &layout.free, &layout.work, &layout.diagonal}) {
    *vector = take(width);
  }
  layout.history = take(Index{task.dimension()} *
                        (task.history > 0 ? 2 * (task.history + 1) : 2 + task.dimension()));
  layout.multipliers = take(m + k);
  layout.pivot_row = take(longest);
  layout.pivot_column = take(longest);
  layout.values = take(objective.value_count);
  layout.adjoints = take(objective.value_count);
  layout.product = take(objective.quadratic || !objective.offsets.empty() ? width : 0);
  layout.partials = take(std::ssize(objective.sources));
  layout.elements = take(most_elements);
  layout.scan = take(objective.scannable ? kernels::kScanTrials * std::ssize(objective.stages) : 0);
  layout.scan_trials = take(objective.scannable ? 3 * kernels::kScanTrials : 0);
  return layout;
}

}  // namespace

GeneralTask::GeneralTask(std::shared_ptr<const StagedObjective> lowered, const Presolved& presolved,
                         const SearchBox& box, const std::optional<std::vector<double>>& start,
                         bool with_null_space, const StopSignal& stop)
    : objective(std::move(lowered)), open(box.open), convex(is_plainly_convex(*objective)) {
  Region region{box.lower, box.upper, presolved.region.rows};
  if (presolved.disjoint_rows) {
    set = {.region = std::move(region), .centre = presolved.anchor};
    if (start) set.start = project(set.region, *start);
  } else {
    set = set_up_polytope(std::move(region), presolved.anchor, open, start, with_null_space, stop);
    oracle = set.dense ? Oracle::kTableau : Oracle::kClp;
  }
  lower = set.region.lower;
  upper = set.region.upper;
  // A slack needs finite bounds too. These lie beyond its reach.
  for (int r = 0; oracle != Oracle::kClosedForm && r < set.region.rows.count(); ++r) {
    const Activity activity(set.region, r);
    const double margin = 1 + activity.most - activity.least;
    lower.push_back(std::max(set.region.rows.lower[r], activity.least - margin));
    upper.push_back(std::min(set.region.rows.upper[r], activity.most + margin));
  }
  open.resize(width());
  for (const double scale : presolved.scale) unit.push_back(1 / scale);
  history =
      dimension() <= kernels::kMaxWholeMatrix ? 0 : (width() <= 10'000 ? kernels::kMaxHistory : 3);
  layout = lay_out(*this);
}

double GeneralTask::work() const {
  const auto row_work =
      oracle == Oracle::kTableau ? set.tableau.size() : 30 * set.region.rows.matrix.values.size();
  return objective->work() + static_cast<double>(row_work) + 20.0 * width() +
         (history > 0 ? 4.0 * history : dimension()) * dimension() + 500;
}

}  // namespace spfw::detail
