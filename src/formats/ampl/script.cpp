// What can be known of a model's sets before its data is read.
#include "formats/ampl/syntax.h"

namespace spfw::detail::ampl {

using Kind = Syntax::Kind;

Declaration& Script::find(const Token& name) const {
  const auto found = by_name.find(name.text);
  if (found == by_name.end()) name.refuse("{} is not declared", quoted(name.text));
  return *found->second;
}

bool Script::is_set(const Syntax& syntax) const {
  switch (syntax.kind) {
    case Kind::kRange:
    case Kind::kBraces: return true;
    case Kind::kIterated: return syntax.token.text == "setof";
    case Kind::kChain: return is_set(syntax.parts[0]);
    case Kind::kIf: return is_set(syntax.parts[1]);
    case Kind::kName:
      return by_name.contains(syntax.token.text) &&
             find(syntax.token).kind == Declaration::Kind::kSet;
    default: return false;
  }
}

namespace {

int dimension_of(const Script& script, const Syntax& set, int depth) {
  constexpr int kMostDimensions = 20;
  if (depth > kMaxNesting / 10)
    set.token.refuse("this set is defined in terms of itself, or nested too deeply");
  const auto of = [&](const Syntax& part) { return dimension_of(script, part, depth + 1); };
  const auto width = [](const Syntax& member) {
    return member.kind == Kind::kTuple ? static_cast<int>(member.parts.size()) : 1;
  };
  if (!script.is_set(set)) {
    if (set.kind == Kind::kName) static_cast<void>(script.find(set.token));
    set.token.refuse("expected a set at {}", quoted(set.token.text));
  }
  if (set.kind == Kind::kName) {
    Declaration& declaration = script.find(set.token);
    if (declaration.dimension == 0) {
      const auto& value = declaration.definition ? declaration.definition : declaration.fallback;
      declaration.dimension = !declaration.checks.empty() ? of(declaration.checks[0].parts[0])
                                                          : (value ? of(*value) : 1);
    }
    return declaration.dimension;
  }
  if (set.kind == Kind::kIterated) return width(set.parts[1]);
  if (set.kind == Kind::kIf) return of(set.parts[1]);
  if (set.kind == Kind::kRange || set.parts.empty()) return 1;
  if (set.kind == Kind::kChain && set.token.text != "cross") return of(set.parts[0]);
  const auto is_entry = [&](const Syntax& part) {
    return part.is(Kind::kRelation, "in") || script.is_set(part);
  };
  if (!is_entry(set.parts[0])) return width(set.parts[0]);
  int total = 0;
  for (std::size_t k = 0; k + (set.has_condition ? 1 : 0) < set.parts.size(); ++k) {
    total += of(set.parts[k].is(Kind::kRelation, "in") ? set.parts[k].parts[1] : set.parts[k]);
    if (total > kMostDimensions)
      set.token.refuse("a set may have at most {} dimensions", kMostDimensions);
  }
  return total;
}

}  // namespace

int Script::dimension(const Syntax& set) const { return dimension_of(*this, set, 0); }

}  // namespace spfw::detail::ampl
