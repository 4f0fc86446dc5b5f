// A problem in the general form, in host memory.
#pragma once

#include <memory>

#include "engines/general/objective.h"
#include "numerics/kernels/quasi_newton.h"
#include "presolve/polytope_setup.h"
#include "solver/engine.h"

namespace spfw::detail {

struct GeneralTask : Task {
  enum class Oracle { kClosedForm, kTableau, kClp };

  GeneralTask(std::shared_ptr<const StagedObjective> lowered, const Presolved& presolved,
              const Request& request, const StopSignal& stop);

  [[nodiscard]] std::string describe_objective() const override;
  [[nodiscard]] std::string describe_oracle() const override;
  [[nodiscard]] std::string needs_host() const override;
  [[nodiscard]] std::span<const double> centre() const override {
    return std::span(set.centre).first(n);
  }
  [[nodiscard]] std::vector<Part> parts() const override;

  std::shared_ptr<const StagedObjective> objective;
  Oracle oracle = Oracle::kClosedForm;
  PolytopeSetup set;  // For a closed form, only its region, centre and start.
  std::vector<double> z_lower, z_upper, unit;
  std::vector<unsigned char> open;
  int history = 0;
  kernels::Points points{};
  kernels::Layout layout{};

  [[nodiscard]] int width() const { return static_cast<int>(z_lower.size()); }
  // The coordinates that a descent moves.
  [[nodiscard]] int dimension() const {
    return oracle == Oracle::kClosedForm ? width() : set.nonbasic_count();
  }
  [[nodiscard]] bool has_whole_matrix() const {
    return dimension() <= kernels::WholeMatrixState::kMostCoordinates;
  }
  // Roughly the arithmetic operations of one step of a descent.
  [[nodiscard]] double work() const;

  // The problem as kernels see it; `place` says where a vector is for the device.
  template <class Place>
  [[nodiscard]] kernels::GeneralProblem problem(Place place) const {
    const auto matrix = [&](const SparseMatrix& sparse) {
      return kernels::Matrix{place(sparse.starts), place(sparse.columns), place(sparse.values)};
    };
    const auto stored = [&](const StoredMatrix& either) {
      return either.dense.empty() ? matrix(either.sparse)
                                  : kernels::Matrix{.values = place(either.dense)};
    };
    const Rows& rows = set.region.rows;
    const bool has_basis = oracle != Oracle::kClosedForm;
    kernels::GeneralObjective form{
        .stage_count = static_cast<int>(objective->stages.size()),
        .value_count = objective->value_count,
        .stages = place(objective->stages),
        .sources = place(objective->sources),
        .data = place(objective->data),
        .segment_starts = place(objective->segment_starts),
        .reader_starts = place(objective->reader_starts),
        .readers = place(objective->readers),
        .irregular_starts =
            objective->irregular_readers.empty() ? nullptr : place(objective->irregular_starts),
        .irregular_readers = place(objective->irregular_readers),
        .patterns = place(objective->patterns),
        .scannable = objective->scannable,
        .scan_cost = objective->callback
                         ? objective->callback_work.value / objective->callback_work.with_gradient
                         : 1.0 / set.region.n(),
        .form_count = static_cast<int>(objective->offsets.size()),
        .forms = stored(objective->forms),
        .forms_transposed = stored(objective->forms_transposed),
        .offsets = place(objective->offsets)};
    if (const auto& quadratic = objective->quadratic) {
      form.constant = quadratic->constant;
      form.linear = place(quadratic->linear);
      form.hessian = stored(objective->hessian);
    }
    const kernels::SetData data{
        .n = set.region.n(),
        .width = width(),
        .row_count = rows.count(),
        .lower = place(z_lower),
        .upper = place(z_upper),
        .centre = place(set.centre),
        .unit = place(unit),
        .open = place(open),
        .rows = matrix(rows.matrix),
        .row_lower = place(rows.lower),
        .row_upper = place(rows.upper),
        .basic_count = has_basis ? rows.count() : 0,
        .nonbasic_count = has_basis ? set.nonbasic_count() : 0,
        .basis = place(set.basis),
        .tableau = place(set.tableau),
        .null_space = set.null_space.empty() ? nullptr : place(set.null_space)};
    using namespace kernels::tuning;
    return {data,    set.start ? place(*set.start) : nullptr,
            history, kLeastSteps + kStepsPerVariable * std::min(width(), kMostCountedVariables),
            points,  form,
            layout};
  }

  [[nodiscard]] kernels::GeneralProblem host_problem() const {
    return problem([](const auto& vector) { return vector.data(); });
  }
};

inline const GeneralTask& as_general(const Task& task) {
  return static_cast<const GeneralTask&>(task);
}

}  // namespace spfw::detail
