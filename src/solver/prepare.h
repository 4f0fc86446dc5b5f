// From a model and options to the tasks that a back end runs.
#pragma once

#include "solver/engine.h"
#include "solver/plan.h"

namespace spfw::detail {

struct Prepared {
  std::shared_ptr<const Task> task;
  Plan plan;
};

// Chooses the engine. Points of its tasks are in the presolved scale.
class Preparation {
 public:
  // Throws InputError or NoPoint, as do its tasks. All its arguments must outlive it.
  Preparation(const Model& model, const Options& options, Engines engines,
              std::vector<std::string>& warnings, const StopSignal& stop,
              bool prefers_single = false);

  [[nodiscard]] const Engine& engine() const { return *engine_; }
  Analysis& analysis() { return analysis_; }

  [[nodiscard]] bool may_factorise() const { return form_->may_factorise(); }
  // The run's chains begin at this local minimum of the model.
  void start_at(std::vector<double> x) { warm_start_ = Numbers(std::move(x)); }
  [[nodiscard]] const std::optional<Numbers>& warm_start() const { return warm_start_; }
  // The run's own search: in its first box, or in another.
  Prepared first();
  Prepared within(SearchBox box);
  // The same search with every chain at `start`.
  Prepared from(const Task& task, std::vector<double> start);
  // One chain that only descends from `start`, in double precision.
  Prepared in_double(const Prepared& single, std::vector<double> start);
  // One chain of the next engine that applies, with a few moves from `start`.
  Prepared polishing(const Task& task, std::vector<double> start);

 private:
  Prepared prepare(const Engine& engine, Form& form, std::shared_ptr<const SearchBox> box,
                   const Options& options, std::optional<Numbers> start);
  const Engine* next_engine(std::unique_ptr<Form>& form);
  [[nodiscard]] std::optional<Numbers> given_start() const;

  Analysis analysis_;
  bool prefers_single_;
  std::optional<Numbers> warm_start_;
  const Engine* engine_ = nullptr;
  const Engine* polisher_ = nullptr;
  Engines untried_;
  std::unique_ptr<Form> form_, polishing_form_;
};

}  // namespace spfw::detail
