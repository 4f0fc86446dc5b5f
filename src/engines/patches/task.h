#pragma once

#include "compile/function.h"
#include "engines/patches/graph.h"
#include "presolve/projection.h"
#include "solver/task.h"

namespace spfw::detail {

struct PatchTask : Task {
  std::shared_ptr<const TermGraph> graph;
  std::shared_ptr<const Function> wide;  // Null unless there are wide terms (wide_terms.h).
  Region region;
  std::optional<SplitRegion> split;
  // As kernels::PatchProblem says.
  std::vector<double> reach, row_reach, inside, start;
  double usual_reach = 0;
  int wide_steps = 0;
  bool moves_regions = false, is_floppy = false;

  [[nodiscard]] std::string describe_objective() const override;
  [[nodiscard]] std::string describe_oracle() const override;
  [[nodiscard]] std::string needs_host() const override {
    return wide ? "the objective has wide terms beside its narrow ones" : "";
  }
  [[nodiscard]] std::vector<Part> parts() const override;
  [[nodiscard]] std::span<const double> centre() const override { return inside; }

  // `place` says where a vector is for the device.
  template <class Place>
  [[nodiscard]] kernels::PatchProblem problem(Place place) const {
    return {graph->view(place), *graph,
            split->view(place), single,
            moves_regions,      is_floppy,
            wide_steps,         usual_reach,
            place(reach),       place(row_reach),
            place(inside),      start.empty() ? nullptr : place(start)};
  }
};

inline const PatchTask& as_patches(const Task& task) { return static_cast<const PatchTask&>(task); }

}  // namespace spfw::detail
