// A nonlinear constraint may merely define a variable, as y = g(x) does if y is free and in no
// other constraint. If they all do, the model is searched without them, as one with linear rows.
#pragma once

#include "model/model.h"
#include "spfw/options.h"
#include "spfw/result.h"

namespace spfw::detail {

class DefinedVariables {
 public:
  // The model must outlive it. A proof reads the model as it was written, so that keeps them.
  DefinedVariables(const Model& given, const Options& options);

  // The model to search: the given one, unless it has such variables.
  [[nodiscard]] const Model& model() const { return reduced_ ? *reduced_ : given_; }
  // The options, with reports that give points of the given model. It must outlive them.
  [[nodiscard]] Options reporting_whole_points(Options options) const;
  // Returns false, with no point, if a variable has no finite value at the one found.
  bool restore(Result& result) const;

 private:
  struct Definition {
    int row, variable;
    double coefficient, side;
  };

  bool find_definitions(const NodePtr& bodies);
  void reduce(const NodePtr& bodies);
  [[nodiscard]] std::vector<double> whole(const std::vector<double>& x) const;

  const Model& given_;
  std::vector<Definition> definitions_;
  NodePtr whole_;  // The given variables, as a function of the rest.
  std::optional<Model> reduced_;
};

}  // namespace spfw::detail
