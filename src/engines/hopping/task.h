#pragma once

#include "compile/evaluator.h"
#include "cpu/runner.h"
#include "engines/hopping/formulation.h"
#include "engines/hopping/groups.h"
#include "numerics/quasi_newton.h"
#include "system/cohort.h"

namespace spfw::detail::hopping {

// A chain's memory is its best point, that one's multipliers, the walker, and the descent's own.
struct SPFW_OWN_STATE State {
  double is_descending;
  double leads;  // The walker is at the best point.
  double is_polishing, is_polished;
  double moves;
  double last_move, has_gained;  // By that move.
};

struct HoppingTask : Task {
  const Model* model = nullptr;
  std::shared_ptr<const Formulation> form;
  std::shared_ptr<const Groups> groups;
  std::vector<double> anchor;  // The first chain's start.
  bool has_start = false;      // Whether that is the user's.
  bool starts_there = false;   // The other chains' too.
  bool is_warm = false;        // It is a local minimum already.
  std::vector<double> reach;   // Each variable's range, or twice its size if that is far less.
  Index history = 0;           // Of a quasi-Newton descent.
  double step_work = 0;
  bool shares_threads = false;
  // The chains whose products, or whose launches, are made together. Both depend on the options
  // and not on the wave, and so do the bits.
  int host_cohort = 1, gpu_cohort = 1;
  int threads = 1;  // For the work that stays on the host beside a GPU.

  [[nodiscard]] std::string describe_objective() const override;
  [[nodiscard]] std::string describe_oracle() const override;
  [[nodiscard]] std::string needs_host() const override;
  [[nodiscard]] std::vector<Part> parts() const override;
  [[nodiscard]] std::span<const double> centre() const override { return anchor; }

  [[nodiscard]] int walker_size() const { return form->problem.region.n(); }
};

std::unique_ptr<Runner> make_runner(const Task& task, const Threads& threads,
                                    NewEvaluator* new_evaluator);

// What a GPU does for the chains of a cohort, each in a slot of its own.
struct OnDevice {
  struct Slot {
    std::unique_ptr<Evaluator> evaluator;  // Of the formulation's function.
    std::unique_ptr<RemoteSteps> steps;    // Null if the descent stays on the host.
  };

  explicit OnDevice(const HoppingTask& task)
      : threads(task.threads), cohort(task.gpu_cohort, threads.count()) {}

  Threads threads;
  Cohort cohort;
  std::shared_ptr<void> function;  // Which the slots use.
  std::vector<Slot> slots;
};
std::unique_ptr<Runner> make_runner(const Task& task, const std::shared_ptr<OnDevice>& device);

}  // namespace spfw::detail::hopping
