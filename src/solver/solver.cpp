#include "solver/solver.h"

#include "solver/boxes.h"
#include "solver/claims.h"
#include "solver/phases.h"
#include "solver/unbounded.h"
#include "system/warnings.h"

namespace spfw::detail {
namespace {

void search_in_box(const Model& model, const Options& options, Surroundings surroundings,
                   Result& result) try {
  std::vector<const Engine*> engines(surroundings.engines.begin(), surroundings.engines.end());
  std::erase_if(engines, [](const Engine* engine) { return engine->claim != nullptr; });
  surroundings.engines = engines;
  Result again{.warnings = model.notes};
  run_phases(model, options, surroundings, again);
  if (result.x.empty() || again.status == Status::kUnbounded ||
      model.in_own_sense(again.objective - result.objective) < 0)
    result = std::move(again);
} catch (const Abandoned&) {
  result.status = surroundings.stop.status();
} catch (const NoPoint&) {
  if (result.x.empty()) throw;
}

}  // namespace

void run_solver(const Model& model, const Options& options, const Surroundings& surroundings,
                Result& result) {
  const Claims claims(model, options, surroundings.stop);
  try {
    const Abandonable set_up(&surroundings.stop);
    const auto [overflowed, needs_box] = run_phases(model, options, surroundings, result);
    if (needs_box) search_in_box(model, options, surroundings, result);
    // Other processes, and a checkpoint, know only the model as it was given.
    if (overflowed && model.objective && !surroundings.shared) {
      Model finite = model;
      finite.objective = without_overflow(model.objective);
      finite.compiled.reset();
      Result again{.warnings = model.notes};
      run_phases(finite, options, surroundings, again);
      warn_once(again.warnings, kOverflows);
      if (!again.x.empty() || again.status == Status::kUnbounded) result = std::move(again);
    }
  } catch (const NoPoint& failure) {
    result.status = failure.status;
    result.message = failure.what();
  } catch (const Abandoned&) {
    result.status = surroundings.stop.status();
    result.message = "stopped while the search was being set up";
  }
  claims.check(result);
}

}  // namespace spfw::detail
