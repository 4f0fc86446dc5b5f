#include "engines/general/task.h"

#include <algorithm>
#include <utility>

#include "model/convexity.h"

namespace spfw::detail {
namespace {

using namespace kernels::tuning;

kernels::Layout lay_out(const GeneralTask& task) {
  const StagedObjective& objective = *task.objective;
  const SparseMatrix& rows = task.set.region.rows.matrix;
  const Index width = task.width();
  const Index m = rows.row_count();
  const Index k = task.oracle == GeneralTask::Oracle::kClosedForm ? 0 : task.set.nonbasic_count();
  const Index longest =
      task.oracle == GeneralTask::Oracle::kClosedForm ? rows.starts.back() : std::max(m, k);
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
  layout.lasting = layout.total;
#define SPFW_TAKE(name) layout.name = take(width);
  SPFW_SCRATCH_POINTS(SPFW_TAKE)
#undef SPFW_TAKE
  layout.metric = take(kernels::QuasiNewtonState::lasting_size(task.width(), task.history));
  layout.matrix =
      take(task.has_whole_matrix() ? kernels::WholeMatrixState::size(task.dimension()) : 0);
  layout.multipliers = take(3 * m + k);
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

Advice advise(const GeneralTask& task) {
  const double steps_in_a_moment = kWorkOfAllChains / task.work();
  const double patience = std::max(kPatiencePerVariable * task.set.region.n(), kLeastPatience);
  return {.chains = static_cast<Index>(std::clamp(steps_in_a_moment, 2.0, kMostChains)) / 2 * 2,
          .moves = kMovesPerIteration,
          .dimension = task.dimension(),
          .patience = std::min(patience, kMostPatience),
          .patience_if_replaced = std::min(patience, kMostPatienceIfReplaced),
          .spare_effort = kSpareWork / task.work(),
          .spare_effort_with_time = kSpareWorkWithTime / task.work(),
          .quick_iterations = static_cast<Index>(steps_in_a_moment),
          .one_basin = task.objective->stages.empty() && task.objective->quadratic &&
                       is_plainly_semidefinite(task.objective->hessian, task.set.region.n()),
          .costly_chains = true,
          .rearranged = true};
}

}  // namespace

GeneralTask::GeneralTask(std::shared_ptr<const StagedObjective> lowered, const Presolved& presolved,
                         const Request& request, const StopSignal& stop)
    : objective(std::move(lowered)), open(request.box->open) {
  const SearchBox& box = *request.box;
  const auto start =
      request.start ? std::optional(request.start->expanded(presolved.region.n())) : std::nullopt;
  Region region{box.lower, box.upper, presolved.region.rows};
  if (presolved.disjoint_rows) {
    set = {.region = std::move(region), .centre = box.anchor};
    if (start) set.start = project(set.region, *start);
  } else {
    set = set_up_polytope(std::move(region), box.anchor, open, start,
                          request.method == Method::kSpfw, stop);
    oracle = set.dense ? Oracle::kTableau : Oracle::kClp;
  }
  z_lower = set.region.lower;
  z_upper = set.region.upper;
  // A slack needs finite bounds too. These lie beyond its reach.
  for (int r = 0; oracle != Oracle::kClosedForm && r < set.region.rows.count(); ++r) {
    const Activity activity(set.region, r);
    const double margin = 1 + activity.most - activity.least;
    z_lower.push_back(std::max(set.region.rows.lower[r], activity.least - margin));
    z_upper.push_back(std::min(set.region.rows.upper[r], activity.most + margin));
  }
  open.resize(width());
  for (const double scale : presolved.scale) unit.push_back(1 / scale);
  history =
      has_whole_matrix() ? 1 : (width() <= kMostForLongHistory ? kMostHistory : kShortHistory);
  layout = lay_out(*this);
  lasting = layout.lasting;
  row_count = set.region.rows.count();
  advice = advise(*this);
  advice.has_line_search_option = true;
}

std::vector<Part> GeneralTask::parts() const {
  const auto memory = [](const char* name, Index first, Index end) {
    return Part{name, 1, Part::Home::kMemory, first, end - first};
  };
  return {{"effort_on", 1, Part::Home::kOwnNumbers, 0, kernels::kMoveKinds},
          {"kick_scale", 1, Part::Home::kOwnNumbers, kernels::kMoveKinds, 1},
          memory("slacks", n, layout.vertex),
          memory("vertex", layout.vertex, layout.gradient),
          memory("gradient", layout.gradient, layout.basis),
          memory("basis", layout.basis, layout.tableau),
          memory("tableau", layout.tableau, layout.lasting)};
}

double GeneralTask::work() const {
  const auto row_work =
      oracle == Oracle::kTableau ? set.tableau.size() : 30 * set.region.rows.matrix.values.size();
  return objective->work() + static_cast<double>(row_work) + 20.0 * width() +
         (has_whole_matrix() ? dimension() : 4.0 * history) * dimension() + 500;
}

}  // namespace spfw::detail
