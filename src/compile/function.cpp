#include "compile/function.h"

#include <set>

#include "compile/fusion.h"
#include "compile/products.h"
#include "compile/stage.h"
#include "system/fail.h"
#include "system/stop_signal.h"

namespace spfw::detail {
namespace {

using Kind = Node::Kind;
using Value = ProgramBuilder::Value;

struct NoCurvatures {};

class Compiler {
 public:
  Compiler(const NodePtr& objective, const NodePtr& outputs, Index n, bool with_curvatures)
      : function{.n = n, .value_count = n, .roots = {objective, outputs}},
        with_curvatures_(with_curvatures) {
    // Each sum that is written out makes the block of second derivatives larger.
    const Fusion fusion =
        plan_fusion(objective.get(), outputs.get(), {!with_curvatures, with_curvatures ? 4 : 32});
    for (const Node* node : fusion.stored) store(*node);
    add_terms(fusion.terms);
    function.first_output = outputs ? place_of(*outputs) : 0;
    function.output_count = outputs ? outputs->size : 0;
    find_unread_adjoints();
  }

  Function function;

 private:
  [[nodiscard]] Index place_of(const Node& node) const {
    return node.kind == Kind::kVariables ? 0 : places_.at(&node);
  }

  Stage finish(ElementWriter& writer, Value value, Index output,
               std::optional<Positions> segments) {
    std::optional<Stage> stage =
        make_stage(std::move(writer), value, output, std::move(segments), with_curvatures_);
    if (!stage) throw NoCurvatures();
    abandon_if_stopped(stage->count);
    const auto steps = static_cast<double>(stage->slopes.code.size() + 4 * stage->inputs.size());
    function.work += static_cast<double>(stage->count) * steps * (output < 0 ? 1 : 2);
    return std::move(*stage);
  }

  void add_stage(const Node& body, Index output, std::optional<Positions> segments = {}) {
    if (body.size == 0) return;
    ElementWriter writer(places_, body.size);
    const Value value = writer.value_of(body, Positions::range(0, body.size));
    function.steps.emplace_back(finish(writer, value, output, std::move(segments)));
  }

  void add_product(FoundProduct found, Index output) {
    Product& product = found.product;
    product.a.first += product.a.data != nullptr ? 0 : place_of(*found.a);
    product.b.first += product.b.data != nullptr ? 0 : place_of(*found.b);
    product.c.first = output;
    function.steps.emplace_back(product);
    function.work += product.work();
  }

  void store(const Node& node) {
    const Index output = std::exchange(function.value_count, function.value_count + node.size);
    if (function.value_count > kMaxValues)
      refuse("the objective needs more than the limit of {} values at once", kMaxValues);
    if (const auto product = with_curvatures_ ? std::nullopt : as_product(node)) {
      add_product(*product, output);
    } else if (node.kind == Kind::kMatrix) {
      if (with_curvatures_) throw NoCurvatures();
      function.steps.emplace_back(
          MatrixStep{node.function, place_of(*node.a), node.a->size, output});
      function.work += std::pow(static_cast<double>(node.a->size), 1.5);
    } else if (node.kind == Kind::kJoin) {
      add_stage(*node.a, output);
      add_stage(*node.b, output + node.a->size);
    } else if (node.kind == Kind::kSum && !is_short(node)) {
      add_stage(*node.a, output, node.indices);
    } else {
      add_stage(node, output);
    }
    places_[&node] = output;
  }

  // Many short sums run faster side by side than one after another.
  [[nodiscard]] bool is_short(const Node& sums) const {
    const Index longest = with_curvatures_ || sums.size < 1000 ? 4 : 16;
    return sums.indices.stride().value_or(longest + 1) <= longest;
  }

  void add_terms(const std::vector<Fusion::Term>& terms) {
    ElementWriter of_numbers(places_, 1);
    std::optional<Value> total;
    for (const auto [node, weight] : terms) {
      if (node->size == 0) continue;
      ElementWriter own(places_, node->size);
      ElementWriter& writer = node->size == 1 ? of_numbers : own;
      ProgramBuilder& builder = writer.builder;
      const Value term =
          builder.apply(Op::kMultiply, writer.value_of(*node, Positions::range(0, node->size)),
                        builder.constant(weight));
      if (node->size == 1) total = total ? builder.apply(Op::kAdd, *total, term) : term;
      if (node->size == 1) continue;
      if (node->op == Op::kMultiply && !with_curvatures_) mark_mirrored(*node, writer);
      function.terms.push_back(finish(writer, term, -1, {}));
    }
    if (total) function.terms.push_back(finish(of_numbers, *total, -1, {}));
  }

  void mark_mirrored(const Node& product, ElementWriter& writer) const {
    for (const auto& [u, v] : {std::pair(product.a, product.b), std::pair(product.b, product.a)}) {
      if (!is_symmetric_image(*u, *v)) continue;
      for (StageInput& input : writer.inputs) input.is_mirrored = input.buffer == place_of(*u);
    }
  }

  void find_unread_adjoints() {
    std::set<Index> read{function.first_output};
    const auto note_inputs = [&](const Stage& stage) {
      for (const int k : stage.varying) read.insert(stage.inputs[k].buffer);
    };
    std::ranges::for_each(function.terms, note_inputs);
    for (auto step = function.steps.rbegin(); step != function.steps.rend(); ++step) {
      if (const auto* stage = std::get_if<Stage>(&*step)) note_inputs(*stage);
      if (const auto* matrix = std::get_if<MatrixStep>(&*step)) read.insert(matrix->input);
      auto* p = std::get_if<Product>(&*step);
      if (p == nullptr) continue;
      p->has_adjoints =
          read.lower_bound(p->c.first) != read.lower_bound(p->c.first + p->batch * p->m * p->n);
      for (const MatrixAccess& factor : {p->a, p->b}) {
        if (p->has_adjoints && factor.data == nullptr) read.insert(factor.first);
      }
    }
  }

  bool with_curvatures_;
  Places places_;
};

}  // namespace

Function compile(const NodePtr& objective, const NodePtr& outputs, Index n) {
  return Compiler(objective, outputs, n, false).function;
}

std::optional<Function> compile_with_curvatures(const NodePtr& objective, const NodePtr& outputs,
                                                Index n) try {
  return Compiler(objective, outputs, n, true).function;
} catch (const NoCurvatures&) {
  return std::nullopt;
}

}  // namespace spfw::detail
