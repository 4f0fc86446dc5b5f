// The priced objective as a function of one patch, with all other variables held. Each lane of the
// number type V has a point of its own.
#pragma once

#include "engines/patches/kernels/patch.h"

namespace spfw::kernels {

template <class V>
struct PatchPoint {
  V x[Patch::kMost];
  V slopes[Patch::kMost];
  V value;
};

template <class V, class Real, class Terms>
class PatchFunction {
 public:
  // `numbers` are the patch's own, or their copy in single precision.
  SPFW_INLINE PatchFunction(const PatchProblem& problem, const Terms& terms, const Patch& patch,
                            const PatchNumbers<Real>& numbers)
      : problem_(problem), terms_(terms), patch_(patch), numbers_(numbers) {}

  // The patch's terms and the rows' penalties, less a constant. It lowers each of `least_parts` to
  // the part's value here, and adds to `sums` unless that is null.
  template <TermProgram kProgram>
  SPFW_CALL void evaluate(PatchPoint<V>& point, V* least_parts, V* sums) const {
    V own_part = price_rows(point);
    V value = point.value;
    const int watched = patch_.watched_parts();
    patch_.for_each_term(problem_, [&](int t, const Patch::Term& term) {
      const TermGroup& group = problem_.groups[term.group];
      V out[1 + patching::kMaxInputs];
      run<kProgram>(t, term, point.x, out);
      const V weight(numbers_.weights[group.sum]);
      const V part = weight * out[0];
      value = value + part;
      if (t < patch_.first_terms && group.inputs == 1) own_part = own_part + part;
      if (t + 1 < watched && group.inputs > 1) least_parts[t + 1] = min(part, least_parts[t + 1]);
      if (sums != nullptr) sums[group.sum] = sums[group.sum] + out[0];
      SPFW_UNROLL
      for (int k = 0; k < patching::kMaxInputs; ++k) {
        if (k >= group.inputs) break;
        const int j = term.slot(k);
        if (j >= 0) point.slopes[j] = mul_add(weight, out[1 + k], point.slopes[j]);
      }
    });
    for (int j = 0; j < patch_.size; ++j) point.slopes[j] = tamed(point.slopes[j]);
    point.value = comparable(value);
    least_parts[0] = min(own_part, least_parts[0]);
  }

  // Calls work(least_parts), and stores those in a row each.
  template <class Lanes, class Work>
  SPFW_INLINE void watching_parts(const Lanes& lanes, Real (*rows)[patching::kTrialsOfPatch],
                                  Work work) const {
    V least[patching::kWatchedParts];
    for (int k = 0; k < patch_.watched_parts(); ++k) least[k] = V(kHuge);
    work(least);
    for (int k = 0; k < patch_.watched_parts(); ++k) lanes.store(least[k], rows[k]);
  }

 protected:
  template <TermProgram kProgram>
  SPFW_INLINE void run(int t, const Patch::Term& term, const V* x, V* out) const {
    if (terms_.template runs_bound<kProgram>(t, x, out)) return;
    const TermGroup& group = problem_.groups[term.group];
    const int element = term.number - group.first_term;
    const int* sources = problem_.sources + group.first_input + element;
    const Real* data = numbers_.data + group.first_datum + element;
    terms_.template run<kProgram>(
        term.group, numbers_.smoothing,
        [&](int k) {
          return term.slot(k) >= 0 ? x[term.slot(k)] : V(numbers_.walker[sources[k * group.count]]);
        },
        [&](int c) { return V(data[Size{c} * group.count]); }, out);
  }

  [[nodiscard]] SPFW_INLINE V inside(int j, const V& x) const {
    return clip(x, V(numbers_.lower[j]), V(numbers_.upper[j]));
  }

  [[nodiscard]] SPFW_INLINE V times_inverse(int j, const V* vector) const {
    V total(0.0);
    for (int k = 0; k < patch_.size; ++k)
      total = mul_add(V(numbers_.inverse[j][k]), vector[k], total);
    return total;
  }

  const PatchProblem& problem_;
  const Terms& terms_;
  const Patch& patch_;
  const PatchNumbers<Real>& numbers_;

 private:
  // Sets the value and slopes to those of the penalties. Returns them if the first variable alone
  // moved.
  SPFW_INLINE V price_rows(PatchPoint<V>& point) const {
    const PatchNumbers<Real>& at = numbers_;
    point.value = V(0.0);
    if (problem_.m == 0) {
      for (int j = 0; j < patch_.size; ++j) point.slopes[j] = V(0.0);
      return V(0.0);
    }
    for (int j = 0; j < patch_.size; ++j) {
      V rise(0.0);
      for (int k = 0; k < patch_.size; ++k)
        rise = mul_add(V(at.row_curvature[j][k]), point.x[k] - at.x[k], rise);
      point.slopes[j] = rise + at.row_slopes[j];
      point.value = mul_add(point.x[j] - at.x[j], rise * 0.5 + at.row_slopes[j], point.value);
    }
    const V move = point.x[0] - at.x[0];
    return move * mul_add(move, V(0.5 * at.row_curvature[0][0]), V(at.row_slopes[0]));
  }
};

}  // namespace spfw::kernels
