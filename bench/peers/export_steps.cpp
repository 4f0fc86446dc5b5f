// export_steps FILE | NAME N SHIFT: prints a model as JSON, with its objective and its nonlinear
// constraints as scalar steps, for solvers that need a formula. They get its own bounds and rows.
#include <fmt/format.h>

#include <map>

#include "api/access.h"
#include "proof/formula.h"

using namespace spfw;
using namespace spfw::detail;

int main(int argc, char** argv) {
  const Problem problem =
      argc == 2 ? Problem::read(argv[1])
                : Problem::builtin(argv[1], std::stoll(argv[2]), std::stoull(argv[3]));
  const Model& model = Access::model(problem);
  NodePtr bodies;
  std::vector<double> lower;
  std::vector<double> upper;
  for (const NonlinearRows& group : model.nonlinear) {
    bodies = bodies ? make_join(bodies, group.body) : group.body;
    lower.insert(lower.end(), group.lower.begin(), group.lower.end());
    upper.insert(upper.end(), group.upper.begin(), group.upper.end());
  }
  const proof::Formula formula = *proof::write_formula(model.objective, model.n, bodies);
  const auto print = [](std::string_view name, const auto& numbers) {
    fmt::print("\"{}\": [{}],\n", name, fmt::join(numbers, ","));
  };
  fmt::print("{{");
  print("lower", model.lower.expanded(model.n));
  print("upper", model.upper.expanded(model.n));
  print("row_lower", model.rows.lower);
  print("row_upper", model.rows.upper);
  print("starts", model.rows.matrix.starts);
  print("columns", model.rows.matrix.columns);
  print("values", model.rows.matrix.values);
  print("outputs", formula.outputs);
  print("output_lower", lower);
  print("output_upper", upper);
  print("start", model.start.value_or(Numbers(0.0)).expanded(model.n));
  print("sums", formula.sums);
  const std::map<Op, std::string_view> names = {{Op::kInput, "input"},  {Op::kConstant, "constant"},
                                                {Op::kAdd, "add"},      {Op::kSubtract, "sub"},
                                                {Op::kMultiply, "mul"}, {Op::kDivide, "truediv"},
                                                {Op::kPower, "pow"},    {Op::kNegate, "neg"},
                                                {Op::kMin, "fmin"},     {Op::kMax, "fmax"}};
  std::vector<std::string> steps;
  for (const auto& [op, a, b, constant] : formula.steps) {
    const std::string_view name =
        names.contains(op) ? names.at(op) : (op >= Op::kSqrt ? function_name(op) : "other");
    steps.push_back(fmt::format("[\"{}\",{},{},{}]", name, a, b, constant));
  }
  print("steps", steps);
  fmt::print("\"root\": {}}}\n", formula.root);
}
