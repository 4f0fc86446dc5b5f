// The seam between a run and the ways to search. docs/architecture.md says how to add one.
#pragma once

#include <optional>
#include <span>

#include "solver/task.h"
#include "spfw/options.h"

namespace spfw::detail {

// A model, as the engines see it. All its arguments must outlive it.
class Analysis {
 public:
  Analysis(const Model& model, const Options& options, std::vector<std::string>& warnings,
           const StopSignal& stop);

  // From now on the model is seen as the engines that search a box need it, or else as it was
  // written. Throws InputError or NoPoint.
  void view_for(bool needs_box);

  // A plain bounded box is presolved only on demand, since that takes memory for each variable. So
  // is a model with binary variables, whose engines read its own rows.
  const Presolved& presolved();
  [[nodiscard]] bool is_presolved() const { return presolved_.has_value(); }
  [[nodiscard]] bool has_rows() const { return presolved_ && presolved_->region.rows.count() > 0; }

  // The formula of the model's own variables, whatever the view. Null if it is a callback.
  [[nodiscard]] const NodePtr& as_written() const { return rolled_; }
  // Of the presolved variables. Either the formula is null or the callback is.
  [[nodiscard]] const NodePtr& objective() const { return objective_; }
  // The same, also where functions of a matrix make that a callback.
  [[nodiscard]] const NodePtr& formula() const { return formula_; }
  [[nodiscard]] Callback callback() const;
  [[nodiscard]] bool has_kinks() const { return detail::has_kinks(objective_); }
  [[nodiscard]] const Numbers& scale() const { return scale_; }

  const Model& model;
  const Options& options;
  std::vector<std::string>& warnings;
  const StopSignal& stop;

 private:
  std::optional<Presolved> presolved_;
  NodePtr rolled_, formula_, objective_;
  Numbers scale_{1.0};
};

inline bool asks_for_gpu(const Options& options) {
  return options.device == Device::kGpu || !options.gpus.empty();
}

struct Request {
  const SearchBox* box;  // Null unless the model is presolved.
  std::optional<Numbers> start;
  Method method;
  Precision
      precision;  // kAuto asks for float if that is the faster, and otherwise warns of nothing.
  bool is_warm;   // The start is a local minimum already.
};

// A model that an engine has taken into its own form.
class Form {
 public:
  virtual ~Form() = default;
  // Throws InputError or NoPoint.
  virtual std::unique_ptr<Task> make_task(const Request& request) = 0;
  // Its Hessian may have a cheap factor, of which its descents make no use.
  [[nodiscard]] virtual bool may_factorise() const { return false; }
};

struct Engine {
  std::string_view name;
  std::string_view takes;  // Which models, in words.
  // Null unless the engine applies. The form may keep the analysis.
  std::unique_ptr<Form> (*recognise)(Analysis& analysis);
  bool takes_binaries = false;  // It returns them only on their bounds.
  // Of an engine that searches the model as it was written, with no presolve and no box. Null
  // unless it applies so plainly that no other need be asked.
  std::unique_ptr<Form> (*claim)(Analysis& analysis) = nullptr;
  // Its moves of a few variables are worth a search with the nonlinear rows in the objective.
  bool takes_priced_rows = false;
};

// The first that applies is used. The last takes every model that is continuous.
using Engines = std::span<const Engine* const>;

}  // namespace spfw::detail
