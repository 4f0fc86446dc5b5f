#include "run/solve.h"

#include "api/access.h"
#include "api/reduced_assignment.h"
#include "engines/list.h"
#include "run/backends.h"
#include "run/checkpoint.h"
#include "run/cluster.h"
#include "run/defined_variables.h"
#include "solver/plan.h"
#include "solver/solver.h"

namespace spfw {

namespace detail {
namespace {

Result solve_model(Wire* wire, const Model& model, const Options& options, const StopSignal& stop) {
  Result result;
  result.warnings = model.notes;

  const bool is_shared = wire != nullptr || !options.checkpoint.empty();
  const Identity identity = is_shared ? identify(model, options) : Identity();
  std::optional<Checkpoint> checkpoint;
  if (!options.checkpoint.empty()) checkpoint.emplace(model, identity, options, result.warnings);
  const auto open = [&](const Task& task) {
    auto own = open_backend_for(task, options, wire != nullptr ? wire->neighbours() : Neighbours(),
                                is_shared, result.warnings);
    return wire != nullptr ? lead(*wire, identity, std::move(own)) : std::move(own);
  };
  run_solver(
      model, options,
      {stop, all_engines(), open, std::bind_front(open_on_host, options),
       checkpoint ? &*checkpoint : nullptr, is_shared, !is_shared && prefers_single(options)},
      result);
  return result;
}

}  // namespace
}  // namespace detail

Result detail::solve_on(Wire* wire, const Problem& problem, const Options& options) {
  const StopSignal stop(options.time_limit.value_or(HUGE_VAL), options.interrupt);
  const Model& model = Access::model(problem);
  check_options(options);
  if (!model.objective && !model.callback)
    refuse("the problem has no objective: call minimize() or maximize()");
  const DefinedVariables defined(model, options);
  Result result = solve_model(wire, defined.model(), defined.reporting_whole_points(options), stop);
  if (!defined.restore(result) && wire == nullptr && options.checkpoint.empty())
    result = solve_model(nullptr, model, options, stop);
  result.seconds = stop.elapsed();
  return result;
}

detail::Prepared detail::prepare(const Model& model, const Options& options,
                                 std::vector<std::string>& warnings) {
  const StopSignal never;
  return Preparation(model, options, all_engines(), warnings, never).first();
}

Result solve(const Problem& problem, const Options& options) {
  return detail::solve_on(nullptr, problem, options);
}

AssignmentResult quadratic_assignment(const Assignment& assignment, Options options) {
  const detail::ReducedAssignment reduced(assignment);
  if (!assignment.start.empty()) options.start = Start::kGiven;
  Result result = solve(reduced.problem, options);
  return {reduced.columns_at(result.x), std::move(result)};
}

}  // namespace spfw
