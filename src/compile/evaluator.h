// Runs a compiled function. One serves one chain at a time, and shares its work among threads.
#pragma once

#include "compile/function.h"
#include "model/model.h"
#include "system/threads.h"

namespace spfw::detail {

class BatchedProducts;

class Evaluator {
 public:
  virtual ~Evaluator() = default;

  // Computes all but the objective's terms, and returns the outputs. The calls below are at this x.
  virtual std::span<const double> move_to(std::span<const double> x) = 0;
  virtual double objective() = 0;
  // Returns the objective, and gives the gradient of it plus `weights` times the outputs.
  virtual double objective(std::span<double> gradient, std::span<const double> weights) = 0;
  // After that gradient: the outputs of each stage's `curvatures`, as [stage][output][element],
  // with the terms last.
  virtual void curvatures(std::span<double> derivatives) = 0;

  double value_at(std::span<const double> x, std::span<double> gradient = {}) {
    move_to(x);
    return gradient.empty() ? objective() : objective(gradient, {});
  }

  BatchedProducts* batched = nullptr;  // If its chain is a member of that one's cohort.
};

// The function and the threads must outlive it.
using NewEvaluator = Evaluator*(const Function& function, const Threads& threads);

extern "C" {
NewEvaluator spfw_scalar_evaluator;
NewEvaluator spfw_simd_avx512_evaluator;
NewEvaluator spfw_simd_avx2_evaluator;
NewEvaluator spfw_simd_neon_evaluator;
}

// For the widest instruction set that this processor has.
NewEvaluator fastest_evaluator;

// A graph for a few evaluations. A small one is interpreted, which is sooner.
class GraphValues {
 public:
  GraphValues(NodePtr root, Index n, int threads = 1);
  GraphValues(const GraphValues&) = delete;
  GraphValues& operator=(const GraphValues&) = delete;
  ~GraphValues() = default;

  std::vector<double> at(const std::vector<double>& x);
  // Of a graph with one element.
  std::vector<double> gradient(const std::vector<double>& x);

 private:
  NodePtr root_;
  Function function_;
  Threads threads_;
  std::unique_ptr<Evaluator> evaluator_;
};

inline std::vector<double> values_of(const NodePtr& root, const std::vector<double>& x) {
  return GraphValues(root, std::ssize(x)).at(x);
}
inline std::vector<double> gradient_of(const NodePtr& root, const std::vector<double>& x) {
  return GraphValues(root, std::ssize(x)).gradient(x);
}
// The minimised objective, as the user wrote it.
double value_of(const Model& model, const std::vector<double>& x);

}  // namespace spfw::detail
