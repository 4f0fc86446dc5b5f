#include "formats/piecewise.h"

#include <numbers>

namespace spfw::detail {
namespace {

// The difference of two equal infinities is NaN, which is not above 0 either.
NodePtr exceeds(const NodePtr& a, const NodePtr& b) {
  return make_apply(Op::kGate, make_apply(Op::kSubtract, a, b), make_constant(1));
}

}  // namespace

NodePtr make_not(const NodePtr& condition) {
  return make_apply(Op::kSubtract, make_constant(1), condition);
}

NodePtr make_comparison(Relation relation, const NodePtr& a, const NodePtr& b) {
  switch (relation) {
    case Relation::kLess: return exceeds(b, a);
    case Relation::kGreater: return exceeds(a, b);
    case Relation::kLessOrEqual: return make_not(exceeds(a, b));
    case Relation::kGreaterOrEqual: return make_not(exceeds(b, a));
    case Relation::kNotEqual: return make_apply(Op::kAdd, exceeds(a, b), exceeds(b, a));
    default: return make_not(make_comparison(Relation::kNotEqual, a, b));
  }
}

NodePtr make_choice(const NodePtr& condition, const NodePtr& yes, const NodePtr& no) {
  if (condition->is_constant() && yes->size == no->size) return condition->data[0] > 0 ? yes : no;
  return make_apply(Op::kAdd, make_apply(Op::kGate, condition, yes),
                    make_apply(Op::kGate, make_not(condition), no));
}

NodePtr make_extreme(bool largest, const NodePtr& a, const NodePtr& b) {
  return make_choice(largest ? exceeds(a, b) : exceeds(b, a), a, b);
}

// From the arctangent of whichever ratio is at most 1.
NodePtr make_atan2(const NodePtr& y, const NodePtr& x) {
  const auto angle = [](const NodePtr& a, const NodePtr& b) {
    return make_apply(Op::kAtan, make_apply(Op::kDivide, a, b));
  };
  const NodePtr zero = make_constant(0, x->size);
  const NodePtr half_turn = make_choice(exceeds(zero, y), make_constant(-std::numbers::pi, y->size),
                                        make_constant(std::numbers::pi, y->size));
  const NodePtr flat =
      make_apply(Op::kAdd, angle(y, x), make_apply(Op::kGate, exceeds(zero, x), half_turn));
  const NodePtr steep = make_apply(
      Op::kSubtract, make_apply(Op::kMultiply, half_turn, make_constant(0.5)), angle(x, y));
  const NodePtr result =
      make_choice(exceeds(make_apply(Op::kAbs, y), make_apply(Op::kAbs, x)), steep, flat);
  return make_apply(Op::kGate,
                    make_apply(Op::kAdd, make_apply(Op::kAbs, x), make_apply(Op::kAbs, y)), result);
}

}  // namespace spfw::detail
