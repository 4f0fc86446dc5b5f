#include "solver/boxes.h"

#include <fmt/core.h>

#include <algorithm>

#include "compile/evaluator.h"
#include "presolve/units.h"
#include "solver/probes.h"
#include "solver/unbounded.h"
#include "spfw/error.h"
#include "system/warnings.h"

namespace spfw::detail {
namespace {

constexpr double kLargestRadius = 1e14;
constexpr double kLargestRadiusWithNoValue = 1e6;
constexpr double kLeastGainOfGrowth = 1e-10;

}  // namespace

void SearchBoxes::grow_while(const std::function<bool(const Task&)>& is_too_small, Found& found) {
  while (is_open(found) && found.prepared.task->box->radius < kLargestRadius &&
         is_too_small(*found.prepared.task) && grow(found)) {
  }
}

void SearchBoxes::make_room_for(const std::vector<double>& point, Found& found) {
  grow_while([&](const Task& task) { return binding(analysis_, task, point, kAtEdge) >= 0; },
             found);
}

bool SearchBoxes::widen(Found& found, double value_unit) {
  if (!is_open(found)) return false;
  const Task& task = *found.prepared.task;
  const double value = found.outcome.best.value;
  if (value == HUGE_VAL) return task.box->radius < kLargestRadiusWithNoValue && grow(found);
  const int variable = binding(analysis_, task, found.outcome.x, kNearEdge);
  if (variable < 0 ||
      !(found.value_before - value > kLeastGainOfGrowth * (value_unit + std::abs(value))))
    return false;
  const Region& region = analysis_.presolved().region;
  const double y = found.outcome.x[variable];
  const double unit = task.scale[variable];
  const double bound = (y > task.box->anchor[variable] ? region.upper : region.lower)[variable];
  if (task.box->radius < kLargestRadius || std::abs(y * unit) * kBoxGrowth < kLargestRadius ||
      std::abs(bound * unit) < kMostBound)
    return grow(found);
  note_runaway(in_models_terms(analysis_, task.box->anchor),
               in_models_terms(analysis_, found.outcome.x), found);
  return false;
}

bool SearchBoxes::grow(Found& found) {
  found.value_before = found.outcome.best.value;
  return move_to(found.prepared.task->box->grown(analysis_.presolved().region), found);
}

bool SearchBoxes::move_to(SearchBox box, Found& found) try {
  found.prepared = preparation_.within(std::move(box));
  return true;
} catch (const NoPoint&) {
  return false;
} catch (const InputError&) {
  return false;
}

bool is_open(const Found& found) {
  const auto& box = found.prepared.task->box;
  return box && std::ranges::count(box->open, 1) > 0;
}

bool SearchBoxes::examine_infinity(Found& found) {
  const Model& model = analysis_.model;
  const std::vector<double> infinite = in_models_terms(analysis_, found.outcome.x);
  std::optional<std::vector<double>> edge = finite_point(model, *found.prepared.task, infinite);
  if (!edge) return false;
  const std::vector<double> inside = *edge;
  if (is_pole(model, *edge, infinite)) {
    found.unbounded = "the objective improves without end toward a pole at a feasible point";
  } else if (!note_runaway(inside, *edge, found)) {
    Outcome last{.best = {.value = value_of(model, *edge), .gap = NAN}, .x = std::move(*edge)};
    analysis_.scale().divide(last.x);
    found.outcome.best.state = kernels::kConverged;
    replace_best(std::move(last), found);
    warn_once(analysis_.warnings, kOverflows);
  }
  return !found.unbounded.empty();
}

bool SearchBoxes::note_runaway(const std::vector<double>& near, const std::vector<double>& far,
                               Found& found) {
  const std::optional<Index> i = runaway_variable(analysis_.model, near, far);
  if (!i) return false;
  found.unbounded =
      fmt::format("the objective improves without end as {} {}", analysis_.model.variable_name(*i),
                  far[*i] > near[*i] ? "grows" : "falls");
  return true;
}

}  // namespace spfw::detail
