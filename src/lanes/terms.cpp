#include "lanes/terms.h"

#include <algorithm>
#include <map>
#include <numeric>

namespace spfw::detail::lanes {
namespace {

using Value = ProgramBuilder::Value;
using Kind = Pattern::Kind;

constexpr Index kMostSteps = 1'000'000;

// A term is phi(u). Its gradient is phi' grad u, and its Hessian phi'' grad u grad u' + phi' hess
// u.
struct Outer {
  Value value, slope;
  std::optional<Value> curvature;
  std::optional<Value> excess;  // Of a constraint.
};

Outer outer_of(Kind kind, Value u, int first_input, ProgramBuilder& builder) {
  using enum Op;
  const auto times = [&](Value a, Value b) { return builder.apply(kMultiply, a, b); };
  const auto minus = [&](Value a, Value b) { return builder.apply(kSubtract, a, b); };
  const Value weight = builder.input(first_input + (kind == Kind::kRow ? 0 : 2));
  const Value twice = times(weight, builder.constant(2));
  if (kind == Kind::kPlain) return {times(weight, u), weight};
  if (kind == Kind::kSquare) return {times(weight, times(u, u)), times(twice, u), twice};
  const Value shift = builder.input(first_input + 1);
  const Value lower = builder.input(first_input + 2);
  const Value upper = builder.input(first_input + 3);
  const Value v = builder.apply(kAdd, u, shift);
  const Value r = minus(v, builder.apply(kMin, builder.apply(kMax, v, lower), upper));
  const Value binds = builder.apply(kMax, builder.apply(kLessOrEqual, v, lower),
                                    builder.apply(kLessOrEqual, upper, v));
  return {times(weight, times(minus(r, shift), builder.apply(kAdd, r, shift))), times(twice, r),
          times(twice, binds), r};
}

// `places` has that of each operand among the variables, or -1 for one that takes the next slot.
Program program_of(const Pattern& pattern, const std::vector<int>& places, int n) {
  using enum Op;
  ProgramBuilder builder;
  const int totals = total_count(n);
  std::vector<Value> x(n);
  for (int i = 0; i < n; ++i) x[i] = builder.input(i);
  std::vector<Value> operands(places.size());
  std::ranges::transform(places, operands.begin(), [&, slot = n + totals + 2](int place) mutable {
    return builder.input(place >= 0 ? place : slot++);
  });
  const Value u = builder.call(pattern.program,
                               std::span(operands).subspan(pattern.kind == Kind::kRow ? 2 : 1));
  const auto times = [&](Value a, Value b) { return builder.apply(kMultiply, a, b); };
  const Outer outer = outer_of(pattern.kind, u, n + totals, builder);
  const std::vector<Value> slopes = builder.gradient(u, x);
  std::vector<Value> outputs(totals);
  for (int k = 0; k < totals; ++k) outputs[k] = builder.input(n + k);
  const auto add = [&](int k, Value part) { outputs[k] = builder.apply(kAdd, outputs[k], part); };
  add(0, outer.value);
  Value squared_slope = builder.constant(0);
  for (int i = 0; i < n; ++i) {
    add(1 + i, times(outer.slope, slopes[i]));
    squared_slope = builder.apply(kAdd, squared_slope, times(slopes[i], slopes[i]));
    const std::vector<Value> seconds =
        pattern.kind == Kind::kSquare ? slopes : builder.gradient(slopes[i], x);
    for (int j = 0, k = 1 + n + kernels::triangle(i); j <= i; ++j, ++k) {
      if (outer.curvature) add(k, times(times(*outer.curvature, slopes[i]), slopes[j]));
      if (pattern.kind != Kind::kSquare) add(k, times(outer.slope, seconds[j]));
    }
  }
  if (outer.excess) outputs.insert(outputs.end(), {*outer.excess, squared_slope});
  return builder.extract(outputs);
}

// `slot_of` says where each slot's number is found.
template <class SlotOf>
bool assemble(const WrittenTerms& written, std::span<const int> chosen, std::span<const int> places,
              SlotOf slot_of, Terms& terms) {
  std::map<std::pair<int, std::vector<int>>, int> programs;
  Index steps = 0;
  for (const int t : chosen) {
    const WrittenTerms::Term& term = written.terms[t];
    const Pattern& pattern = written.patterns[term.pattern];
    std::vector<int> own;
    std::vector<int> slots;
    for (const WrittenTerms::Operand& operand : written.operands_of(term)) {
      own.push_back(operand.variable >= 0 ? places[operand.variable] : -1);
      if (operand.variable < 0) slots.push_back(slot_of(operand));
    }
    const auto [found, is_new] = programs.try_emplace({term.pattern, own}, programs.size());
    if (is_new)
      steps += std::ssize(terms.programs.emplace_back(program_of(pattern, own, terms.n)).code);
    if (steps > kMostSteps) return false;
    terms.terms.push_back({found->second, std::move(slots)});
    terms.rows += pattern.kind == Kind::kRow ? 1 : 0;
    terms.are_squares = terms.are_squares && pattern.kind == Kind::kSquare;
  }
  return true;
}

std::vector<int> first_numbers(std::size_t count) {
  std::vector<int> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

}  // namespace

std::optional<Terms> terms_with_data(const Model& model, const NodePtr& objective,
                                     Index data_size) {
  constexpr Index kMostData = 100'000;
  if (model.n > kMostVariables || data_size > kMostData) return std::nullopt;
  const auto written =
      write_out(model, objective, data_size, kMostSteps, [](std::span<const int>) { return true; });
  if (!written) return std::nullopt;
  Terms terms{.n = static_cast<int>(model.n), .data_size = data_size, .offset = written->offset};
  std::map<Index, int> constants;  // By their bits.
  const auto slot_of = [&](const WrittenTerms::Operand& slot) {
    if (slot.datum >= 0) return slot.datum;
    const auto [found, is_new] =
        constants.try_emplace(std::bit_cast<Index>(slot.number), data_size + std::ssize(constants));
    if (is_new) terms.constants.push_back(slot.number);
    return found->second;
  };
  if (!assemble(*written, first_numbers(written->terms.size()), first_numbers(model.n), slot_of,
                terms))
    return std::nullopt;
  return terms;
}

std::optional<Terms> terms_of_block(const WrittenTerms& written, std::span<const int> chosen, int n,
                                    std::span<const int> places) {
  Terms terms{.n = n, .data_size = 0};
  const auto next = [&](const WrittenTerms::Operand&) {
    return static_cast<int>(terms.data_size++);
  };
  return assemble(written, chosen, places, next, terms) ? std::optional(std::move(terms))
                                                        : std::nullopt;
}

}  // namespace spfw::detail::lanes
