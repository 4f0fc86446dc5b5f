// From a model and options to the tasks that a back end runs.
#pragma once

#include "solver/plan.h"

namespace spfw::detail {

// How far the first search reaches where a variable has no bound, relative to its size.
inline constexpr double kFirstRadius = 100;

struct Prepared {
  Task task;
  Plan plan;
  std::optional<SearchBox> box;  // Absent for a plain bounded box.
};

// A presolved and lowered problem. Points of its tasks are in its own scale.
class Preparation {
 public:
  // Throws InputError or NoPoint. All its arguments must outlive it.
  Preparation(const Model& model, const Options& options, std::vector<std::string>& warnings,
              const StopSignal& stop);

  Prepared within(double radius);
  // One chain of a streamed task that only descends from `start`, in double precision.
  Prepared in_double(const Prepared& single, std::vector<double> start);
  // One chain of the general form from `start`, with a few moves that price the outer function
  // exactly.
  Prepared polishing(double radius, const std::vector<double>& start);

  // A variable within this part of its range of a bound of the search's own making, or -1.
  [[nodiscard]] int binding(const Prepared& prepared, const std::vector<double>& point,
                            double part) const;
  [[nodiscard]] std::vector<double> in_models_scale(std::vector<double> point) const;

 private:
  Prepared general(double radius, const Options& options,
                   const std::optional<std::vector<double>>& start);
  void presolve_once();
  void add_plan(Prepared& prepared, const Options& options);

  [[nodiscard]] std::optional<std::vector<double>> given_start() const;

  const Model& model_;
  const Options& options_;
  std::vector<std::string>& warnings_;
  const StopSignal& stop_;
  NodePtr objective_;
  std::optional<Presolved> presolved_;
  std::optional<StreamedObjective> streamed_;
  std::shared_ptr<const StagedObjective> staged_;
};

// The first task of a search.
Prepared prepare(const Model& model, const Options& options, std::vector<std::string>& warnings);

// In words: the structure found in the objective, and the oracle that the set gets.
std::string describe_objective(const Task& task);
std::string describe_oracle(const Task& task);

}  // namespace spfw::detail
