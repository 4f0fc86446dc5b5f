// A graph as a list of steps on one array of values, which begins with x. Arithmetic is fused with
// the gathers that feed it and the sums that take it, and so stays in cache.
#pragma once

#include <variant>

#include "compile/dense_product.h"
#include "model/graph.h"
#include "model/program.h"

namespace spfw::detail {

inline constexpr Index kMaxValues = (Index{1} << 31) - 1;

// Some elements in a row whose positions have one stride, as those of a triangle's row do.
struct StridedRun {
  Index first;   // Element. The next run's is where it ends.
  Index offset;  // Its position, less that of the operand's first element.
  Index stride;
};

// Where the elements of one operand are.
struct StageInput {
  const double* data = nullptr;  // Null if they are among the values.
  Positions at;
  int buffer = -1;  // The first value of the node that they belong to.
  // It is a symmetric matrix times the term's other factor, which so has the slope of both.
  bool is_mirrored = false;
  // Unless `at` has a long last axis, one of these: long runs, or each element's offset.
  std::shared_ptr<const std::vector<StridedRun>> runs;
  std::shared_ptr<const std::vector<int>> offsets;

  // Without offsets: calls use(done, position, length, stride) for the runs of some elements.
  template <class Use>
  void for_each_run(Index first, Index count, Use use) const {
    if (!runs) return at.for_each_run(first, count, use);
    auto run = std::ranges::upper_bound(*runs, first, {}, &StridedRun::first) - 1;
    for (Index done = 0; done < count; ++run) {
      const Index length = std::min(count, run[1].first - first) - done;
      use(done, at[0] + run->offset + (first + done - run->first) * run->stride, length,
          run->stride);
      done += length;
    }
  }
};

// Some values that one part of a stage adds adjoints to.
struct Window {
  Index first, end;
  Index copy;  // Where its own copy of them begins; -1 if no other part has any of them.
};

// Elements that one thread takes. The parts depend on the model alone, and so do the bits.
struct StagePart {
  Index first, end;
  Index first_segment;
  std::vector<Window> windows;  // One for each buffer that the stage reads.
};

// One program, run for each of `count` elements.
struct Stage {
  Index count = 0;
  std::vector<StageInput> inputs;
  std::vector<int> varying;    // The inputs that are values, in the order of their partials.
  std::vector<int> window_of;  // For each of those.
  Index output = -1;           // The first value that it writes; -1 for terms of the objective.
  std::optional<Positions> segments;  // If its elements are added up: where each sum begins.
  bool is_sparse_product = false;     // Input 0 times input 1, of which one is contiguous data.

  // After the inputs proper come the element's adjoint, and then its value if that is stored.
  Program value;
  Program slopes;  // Its partials times the adjoint. Terms have no adjoint, and first their value.
  Program curvatures;  // If asked for: its partials, then the adjoint times those of `pairs`.
  std::vector<std::pair<int, int>> pairs;  // Of `varying`, where a second derivative is not 0.

  std::vector<StagePart> parts;
  Index copies = 0;  // The numbers in all the windows' copies.
};

// Element (i, j) of matrix b is at first + b batch + i row + j column.
struct MatrixAccess {
  const double* data = nullptr;  // Null if it is among the values.
  Index first, batch, row, column;

  [[nodiscard]] MatrixAccess transposed() const { return {data, first, batch, column, row}; }
  template <class Number>
  [[nodiscard]] MatrixView<Number> at(Index number, Number* array) const {
    return {array + first + number * batch, row, column};
  }
};

// C = A B, for each matrix of a batch. A is m by k.
struct Product {
  Index batch, m, n, k;
  MatrixAccess a, b, c;
  bool has_adjoints = true;  // Unless only mirrored inputs read it.

  // One of the batch, given the arrays that its matrices lie in.
  [[nodiscard]] DenseProduct at(Index number, const double* of_a, const double* of_b, double* of_c,
                                bool adds) const {
    return {m, n, k, a.at(number, of_a), b.at(number, of_b), c.at(number, of_c), adds};
  }
  // With its adjoints. A matrix times a vector waits for memory.
  [[nodiscard]] double work() const {
    return static_cast<double>(batch * m * n * k) * (m > 1 && n > 1 ? 0.5 : 4);
  }
};

struct MatrixStep {
  MatrixFunction function;
  Index input, size, output;
};

struct Function {
  using Step = std::variant<Stage, Product, MatrixStep>;

  Index n = 0;
  Index value_count = 0;
  std::vector<Step> steps;
  std::vector<Stage> terms;  // The objective is the sum of all their elements.
  Index first_output = 0;
  Index output_count = 0;
  double work = 0;             // Roughly the arithmetic operations of a value with its gradient.
  std::vector<NodePtr> roots;  // They own the data.
};

// A number to minimise and a vector beside it. Either may be null.
Function compile(const NodePtr& objective, const NodePtr& outputs, Index n);

// The same in stages alone, each with its second derivatives. None if those would be too many.
std::optional<Function> compile_with_curvatures(const NodePtr& objective, const NodePtr& outputs,
                                                Index n);

}  // namespace spfw::detail
