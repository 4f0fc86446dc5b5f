#include "engines/hopping/formulation.h"

#include <algorithm>

#include "compile/products.h"
#include "engines/hopping/tuning.h"
#include "model/convexity.h"
#include "model/linear_expansion.h"
#include "model/rolling.h"
#include "presolve/conditioning.h"
#include "presolve/simplify.h"
#include "presolve/units.h"
#include "system/fail.h"
#include "system/memory.h"

namespace spfw::detail::hopping {
namespace {

using Owned = std::unique_ptr<Formulation>;

template <class Test>
bool has_node(const NodePtr& root, Test test) {
  return root && std::ranges::any_of(operands_first({root.get()}),
                                     [&](const Visit& visit) { return test(*visit.node); });
}

bool is_inner_sum(const Node& node) {
  return node.kind == Node::Kind::kSum && node.size > 1 && node.degree == 1;
}

bool is_norm(const Node& node) {
  const bool is_root = node.op == Op::kSqrt ||
                       (node.op == Op::kPower && node.b->is_constant() && node.b->data[0] == 0.5);
  return node.op == Op::kHypot || (is_root && node.a->degree == 2);
}

bool is_convex(const Model& model, const NodePtr& objective) {
  const auto is_finite = [](double side) { return std::isfinite(side); };
  return !model.has_callback() && curvature_of(objective, model.lower).is_convex &&
         std::ranges::all_of(model.nonlinear, [&](const NonlinearRows& group) {
           const Curvature body = curvature_of(group.body, model.lower);
           return (body.is_convex || std::ranges::none_of(group.upper, is_finite)) &&
                  (body.is_concave || std::ranges::none_of(group.lower, is_finite));
         });
}

Owned as_written(const Analysis& analysis) {
  constexpr double kBytesOfVariable = 400;
  const Model& model = analysis.model;
  require_memory(kBytesOfVariable * static_cast<double>(model.n), "one chain of n = {}", model.n);
  auto form = std::make_unique<Formulation>();
  auto& [objective, outputs, output_rows, region] = form->problem;
  objective = model.objective ? analysis.as_written() : nullptr;
  region = {model.lower.expanded(model.n), model.upper.expanded(model.n), model.rows};
  std::vector<NodePtr> bodies;
  for (const NonlinearRows& group : model.nonlinear) {
    for (std::size_t k = 0; k < group.rows.size(); ++k) {
      region.rows.lower[group.rows[k]] = group.lower[k];
      region.rows.upper[group.rows[k]] = group.upper[k];
    }
    if (!group.body) continue;
    bodies.push_back(group.body);
    output_rows.insert(output_rows.end(), group.rows.begin(), group.rows.end());
  }
  if (!bodies.empty()) outputs = stack_up(bodies);
  form->is_convex = is_convex(model, objective);
  return form;
}

// Returns whether any kink was lifted.
bool lift(Formulation& form, bool adds_rows) {
  std::optional<Lifting> lifting = lift_kinks(form.problem, adds_rows);
  if (lifting) {
    form.problem = std::move(lifting->problem);
    form.to_given = lifting->to_given;
    form.from_given = lifting->from_given;
  }
  take_out_linear_outputs(form.problem);
  return lifting.has_value();
}

// |u| becomes sqrt(u^2 + e^2), for a further variable e that the descent brings down.
void smooth(Formulation& form) {
  auto& [objective, outputs, output_rows, region] = form.problem;
  const Index n = region.n();
  const NodePtr all = make_variables(n + 1);
  NodePtr x = make_take(all, Positions::range(0, n));
  const auto squared = [](const NodePtr& u) { return make_apply(Op::kMultiply, u, u); };
  const NodePtr length = squared(make_take(all, {n}));
  const auto root = [&](const NodePtr& square) {
    return make_apply(Op::kSqrt, make_apply(Op::kAdd, square, length));
  };
  objective = rebuilt(objective, {}, [&](const Node& node, const NodePtr& copy) {
    if (node.kind == Node::Kind::kVariables) return x;
    if (node.op == Op::kHypot)
      return root(make_apply(Op::kAdd, squared(copy->a), squared(copy->b)));
    if (is_norm(node) || node.op == Op::kAbs)
      return root(node.op == Op::kAbs ? squared(copy->a) : copy->a);
    if (!is_kink(node.op)) return copy;
    const NodePtr twice = make_apply(node.op == Op::kMax ? Op::kAdd : Op::kSubtract,
                                     make_apply(Op::kAdd, copy->a, copy->b),
                                     root(squared(make_apply(Op::kSubtract, copy->a, copy->b))));
    return make_apply(Op::kMultiply, make_constant(0.5), twice);
  });
  form.to_given = form.to_given ? substitute(form.to_given, x) : x;
  form.from_given =
      make_join(form.from_given ? form.from_given : make_variables(n), make_constant(0));
  region.lower.push_back(0);
  region.upper.push_back(HUGE_VAL);
  form.is_smoothed = true;
}

// H + e I has a factor with positive pivots, on all the space or on that which the equalities
// leave.
bool has_convex_hessian(const Formulation& form) {
  constexpr double kRounding = 1e-9;
  const KktPattern& pattern = *form.kkt;
  const Rows& rows = form.problem.region.rows;
  const Threads one(1);
  const std::unique_ptr<Evaluator> evaluator(fastest_evaluator(*form.function, one));
  std::vector<double> diagonal(pattern.n);
  evaluator->value_at(std::vector<double>(pattern.n), diagonal);
  KktSystem system(pattern);
  system.update(*evaluator, 1);
  system.choose_scales(/*equilibrates=*/true);
  diagonal.assign(pattern.n, kRounding);
  diagonal.resize(pattern.n + pattern.m, kernels::kHuge);
  if (system.factorise(diagonal, kRounding)) return true;
  for (int r = 0; r < pattern.m; ++r) {
    if (rows.lower[r] == rows.upper[r]) diagonal[pattern.n + r] = 1e-6;
  }
  return system.factorise(diagonal, kRounding);
}

bool has_kinks(const Formulation& form) {
  return detail::has_kinks(form.problem.objective) || detail::has_kinks(form.problem.outputs);
}

// Returns false, and changes nothing, if a factorisation would take more work than is allowed.
bool use_newton(Formulation& form, double most_work) {
  const Formulation given{
      .problem = form.problem, .is_convex = form.is_convex, .descending = Descending::kNewton};
  Formulation lifted = given;
  // Kinks that stay may cancel those that go, as in a softplus that guards against overflow.
  if (lift(lifted, /*adds_rows=*/true) && has_kinks(lifted))
    lift(lifted = given, /*adds_rows=*/false);
  const auto& [objective, outputs, output_rows, region] = lifted.problem;
  std::optional<Function> function = compile_with_curvatures(objective, outputs, region.n());
  if (!function) return false;
  lifted.function = std::make_shared<const Function>(std::move(*function));
  lifted.kkt = find_kkt_pattern(lifted.function, region, output_rows, most_work);
  if (!lifted.kkt) return false;
  if (!lifted.is_convex && !outputs && objective->degree == 2)
    lifted.is_convex = has_convex_hessian(lifted);
  form = std::move(lifted);
  return true;
}

// Rows are projected on for as long as they share no variable, and the rest are priced.
void divide_rows(const Model& model, Formulation& form) {
  // A projection would not tell that a row cannot hold.
  if (!model.rows.matrix.values.empty())
    simplify(model, {model.lower.expanded(model.n), model.upper.expanded(model.n), model.rows});
  auto& [objective, outputs, output_rows, region] = form.problem;
  for (FindSet* find : kCurvedSets) {
    if (!outputs || model.has_callback()) break;
    form.curved_set = find(outputs, output_rows, region);
    if (form.curved_set) outputs = nullptr;
  }
  if (outputs) form.priced_rows = output_rows;
  for (const NonlinearRows& group : model.nonlinear) {
    if (!group.body)
      form.priced_rows.insert(form.priced_rows.end(), group.rows.begin(), group.rows.end());
  }
  form.priced_outputs = std::ssize(form.priced_rows);
  const SparseMatrix& matrix = region.rows.matrix;
  Rows& projected = form.projected_rows;
  std::vector<bool> is_taken(region.n());
  for (int r = 0; r < matrix.row_count(); ++r) {
    const auto columns = std::span(matrix.columns).subspan(matrix.starts[r], matrix.row_size(r));
    const bool overlaps = std::ranges::any_of(columns, [&](int i) { return is_taken[i]; });
    if (overlaps) form.priced_rows.push_back(r);
    if (overlaps || columns.empty()) {
      append_rows(projected, make_constant(-HUGE_VAL), make_constant(0), make_constant(HUGE_VAL));
      continue;
    }
    projected.append(region.rows, r);
    for (const int i : columns) is_taken[i] = true;
  }
}

// Whether each element reads one variable, which `read` holds once it has been met.
bool is_elementwise(const Node& node, const Node*& read) {
  if (node.is_data()) return true;
  if (node.kind == Node::Kind::kApply)
    return node.tree_size < 100 && is_elementwise(*node.a, read) &&
           (!node.b || is_elementwise(*node.b, read));
  const bool is_view =
      (node.kind == Node::Kind::kTake ? *node.a : node).kind == Node::Kind::kVariables;
  if (read == nullptr) read = &node;
  return is_view && read == &node;
}

NodePtr own_costs_of(const NodePtr& objective, const Region& region) {
  const auto expansion = expand_linear(objective, 4 * Index{region.n()});
  if (!expansion) return nullptr;
  NodePtr total;
  bool has_others = false;
  for (const auto& [node, entries] : expansion->nonlinear) {
    const Node* read = nullptr;
    const bool is_own = is_elementwise(*node, read);
    has_others = has_others || !is_own;
    const NodePtr part = is_own ? make_sparse_product(SparseMatrix(1, entries), node) : nullptr;
    if (part && !curvature_of(part, Numbers(region.lower)).is_convex)
      total = total ? make_apply(Op::kAdd, total, part) : part;
  }
  return has_others ? total : nullptr;
}

Owned compiled(Owned form, Descending descending) {
  const auto& [objective, outputs, output_rows, region] = form->problem;
  form->descending = descending;
  if (objective && !form->is_convex && !form->to_given && !outputs && region.rows.count() > 0)
    form->own_costs = own_costs_of(objective, region);
  form->function = std::make_shared<const Function>(compile(objective, outputs, region.n()));
  return form;
}

Owned with_quasi_newton(const Model& model, Owned form) {
  if (!model.has_callback() && lift(*form, /*adds_rows=*/false)) imply_bounds(form->problem.region);
  const auto is_sharp = [](const Node& node) { return is_kink(node.op) || is_norm(node); };
  if (form->is_convex && !form->problem.outputs && has_node(form->problem.objective, is_sharp))
    smooth(*form);
  divide_rows(model, *form);
  return compiled(std::move(form), Descending::kQuasiNewton);
}

Owned for_nonlinear_rows(const Analysis& analysis) {
  const Model& model = analysis.model;
  Owned projected = with_quasi_newton(model, as_written(analysis));
  const bool is_projected = projected->priced_rows.empty();
  if (const Method method = analysis.options.method; method != Method::kAuto) {
    if (!is_projected || projected->is_smoothed ||
        (projected->curved_set && !projected->curved_set->is_convex)) {
      refuse(
          "constraint {} is not linear, and the method {} needs a convex set with a linear oracle, "
          "such as a ball; use the method auto",
          model.row_name(model.nonlinear[0].rows[0]), to_string(method));
    }
    projected->descending = Descending::kVertices;
  }
  if (is_projected || model.has_callback()) return projected;
  Owned form = as_written(analysis);
  const double most_work =
      std::clamp(kGradientsOfFactor * projected->function->work, kCheapFactor, kMostFactorWork);
  return use_newton(*form, most_work) ? std::move(form) : std::move(projected);
}

Owned for_overlapping_rows(const Analysis& analysis) {
  Owned form = as_written(analysis);
  const NodePtr objective = form->problem.objective;
  const Region& region = form->problem.region;
  // Products and sums over commodities fill a factor, and are what vertices are best at.
  // Short ones count too, unless the rows are those of an assignment, which has its own engine.
  const bool is_assignment = std::ranges::count(region.rows.upper, 1.0) == region.rows.count();
  const bool has_products = has_matrix_products(objective) || has_matrix_functions(objective) ||
                            (!is_assignment && has_node(objective, [](const Node& node) {
                              return as_product(node).has_value();
                            }));
  if (has_products || has_node(objective, is_inner_sum)) {
    form->networks = find_networks(region);
    if (form->networks && (has_products || form->networks->parts.size() > 1))
      return compiled(std::move(form), Descending::kVertices);
    form->networks.reset();
  }
  const double wells =
      form->is_convex || objective->degree == 2 ? 0 : share_curving_down(objective, region);
  // Kinks may hide wells that no curvature shows.
  const bool has_light_factor = wells < kFewWells && (form->is_convex || !has_kinks(*form)) &&
                                use_newton(*form, kLightFactor);
  if (has_light_factor && (form->is_convex || objective->degree > 2)) return form;
  // Moves of a few variables are worth much where each has wells of its own, if prices can carry
  // them through the rows at all. Through a grid that takes about 5 sqrt(m) steps.
  const Rows& rows = analysis.model.rows;
  const int steps =
      wells > kManyWells ? static_cast<int>(8 * std::sqrt(rows.count())) : kStepsOfEasyRows;
  if (!are_rows_stiff(rows, analysis.model.n, steps)) return nullptr;
  const double most_work = std::min(
      kMostFactorWork, kFactorWorkOfSecond * analysis.options.time_limit.value_or(HUGE_VAL));
  return has_light_factor || use_newton(*form, std::max(most_work, kLightFactor)) ? std::move(form)
                                                                                  : nullptr;
}

// A concave function is least at a vertex, which each Frank-Wolfe step goes all the way to.
Owned for_concave_objective(const Analysis& analysis) {
  const NodePtr& objective = analysis.as_written();
  if (objective->degree <= 2 || analysis.model.rows.count() == 0 ||
      !has_node(objective, is_inner_sum))
    return nullptr;
  Owned form = as_written(analysis);
  Region& region = form->problem.region;
  form->is_concave = true;
  imply_bounds(region);
  if (!std::ranges::all_of(region.lower, is_usable) ||
      !std::ranges::all_of(region.upper, is_usable))
    return nullptr;
  divide_rows(analysis.model, *form);
  return compiled(std::move(form), Descending::kVertices);
}

// A convex objective is worth a factor if that is about as cheap as its formula.
Owned for_convex_objective(const Analysis& analysis) {
  Owned form = as_written(analysis);
  const NodePtr objective = form->problem.objective;
  const Function function = compile(objective, nullptr, analysis.model.n);
  const auto is_coupled = [](const Stage& stage) {
    return std::ranges::any_of(stage.varying, [&](int k) {
      return !(stage.inputs[k].at == stage.inputs[stage.varying[0]].at);
    });
  };
  const auto is_long_sum = [](const Function::Step& step) {
    const auto* stage = std::get_if<Stage>(&step);
    return stage != nullptr && stage->segments && stage->segments->size() == 2;
  };
  if (std::ranges::all_of(function.steps, is_long_sum) &&
      std::ranges::none_of(function.terms, is_coupled))
    return nullptr;
  const bool is_smooth_if_lifted = !has_node(objective, is_norm) && !has_matrix_products(objective);
  if (is_smooth_if_lifted &&
      use_newton(*form, std::max(kCheapFactor, kGradientsOfFactor * function.work)) &&
      !has_kinks(*form))
    return form;
  return with_quasi_newton(analysis.model, as_written(analysis));
}

// Presolve guesses each variable's size from the rows. If those guesses lie far apart they may be
// far off, and a basis in such units cannot tell small values from 0.
bool is_convex_with_wild_units(const Analysis& analysis) {
  constexpr double kWildSpread = 1e9;
  const std::vector<double> units = natural_units(analysis.model);
  const auto [least, most] = std::ranges::minmax(units);
  return most > kWildSpread * least && analysis.as_written()->degree > 1 &&
         is_convex(analysis.model, analysis.as_written());
}

bool is_open_to_choice(const Analysis& analysis) {
  const Model& model = analysis.model;
  const Options& options = analysis.options;
  return options.method == Method::kAuto && model.objective && model.binaries.empty() &&
         !model.compiled && model.n <= kMostVariables;
}

}  // namespace

Owned formulate_if_needed(const Analysis& analysis) {
  const Model& model = analysis.model;
  if (!model.is_polyhedral() && !model.binaries.empty())
    refuse("{} is binary, and such variables can have only linear constraints",
           model.variable_name(model.binaries[0]));
  if (model.oracle) return compiled(as_written(analysis), Descending::kVertices);
  if (!model.nonlinear.empty()) return for_nonlinear_rows(analysis);
  // The other engines do more of their work on a GPU.
  if (!is_open_to_choice(analysis) || asks_for_gpu(analysis.options)) return nullptr;
  if (model.n + model.rows.count() < kLeastSize && !analysis.has_kinks()) {
    Owned form = is_convex_with_wild_units(analysis) ? as_written(analysis) : nullptr;
    if (!form || !use_newton(*form, kLightFactor)) return nullptr;
    form->is_first_opinion = true;
    return form;
  }
  const bool are_disjoint =
      model.rows.count() < 2 ||
      has_disjoint_rows({model.lower.expanded(model.n), model.upper.expanded(model.n), model.rows});
  if (!are_disjoint) return for_overlapping_rows(analysis);
  const Curvature curvature = curvature_of(analysis.as_written(), model.lower);
  if (curvature.is_convex) return for_convex_objective(analysis);
  return curvature.is_concave ? for_concave_objective(analysis) : nullptr;
}

Owned formulate_if_large(const Analysis& analysis) {
  if (!is_open_to_choice(analysis)) return nullptr;
  const NodePtr& objective = analysis.as_written();
  // The general engine has exact moves for a quadratic, while its matrix is small.
  if (objective->degree <= 2 && analysis.model.n <= kMostDenseQuadratic) return nullptr;
  Owned form = with_quasi_newton(analysis.model, as_written(analysis));
  const bool is_large =
      form->function->work >= (has_matrix_products(objective) ? kLargeProducts : kLargeWork) &&
      form->priced_rows.empty();
  // A GPU has room for many chains of the general engine, unless its time goes into products.
  if (asks_for_gpu(analysis.options) && !has_matrix_products(objective)) return nullptr;
  return is_large || has_matrix_functions(objective) ? std::move(form) : nullptr;
}

}  // namespace spfw::detail::hopping
