// Where the trials of a patch begin. Each returns how far they may step, relative to the reach.
#pragma once

#include "engines/patches/kernels/patch_function.h"
#include "numerics/kernels/kicks.h"

namespace spfw::kernels {

template <class V, class Real, class Terms>
class PatchKicks : public PatchFunction<V, Real, Terms> {
  using Base = PatchFunction<V, Real, Terms>;

 public:
  using Base::Base;

  // Trial 0 stays. A lone variable is kicked, or drawn afresh. Several are kicked each its own way,
  // or together along a valley. draw(k, u) gives each lane its k-th four uniforms.
  template <class Uniforms>
  SPFW_INLINE V kick(const V& number, Uniforms draw, Real xi, V* x) const {
    using namespace patching;
    const PatchNumbers<Real>& at = numbers_;
    V u[4];
    V more[4];
    draw(1, u);
    box_muller(u[2], u[3]);
    constexpr double kLogOfTwo = 0.6931471805599453;
    V size = exp(u[0] * u[0] * (-kHalvings * kLogOfTwo)) * xi;
    const Real own_part = min(Real(1.0), kOwnReach * abs(at.x[0]) * at.per_reach[0]);
    if (own_part > 0) size = select(number >= kFirstOwnTrial, size * own_part, size);
    for (int j = 0; j < patch_.size; ++j) {
      if (j % 4 == 2) {
        draw(2 + j / 4, more);
        box_muller(more[0], more[1]);
        box_muller(more[2], more[3]);
      }
      x[j] = j < 2 ? u[2 + j] : more[(j - 2) % 4];
    }
    if (patch_.size > 1) {
      V nearby[Patch::kMost];
      V valley[Patch::kMost];
      for (int j = 0; j < patch_.size; ++j)
        nearby[j] = inside(j, mul_add(x[j], size * (kNearby * at.reach[j]), V(at.x[j])));
      find_valley(number, nearby, valley);
      const auto follows = number > kFreeTrials;
      const auto afresh = follows && number <= kFreshTrials;
      const V along = select(afresh, u[1] * 2.0 - 1.0, u[2]);
      size = select(afresh, V(kFreshValley), size);
      for (int j = 0; j < patch_.size; ++j) x[j] = select(follows, valley[j] * along, x[j]);
    }
    for (int j = 0; j < patch_.size; ++j) x[j] = mul_add(x[j], size * at.reach[j], V(at.x[j]));
    if (patch_.size == 1) {
      const Real lowest = window_start<Real>(at.x[0], at.reach[0], at.lower[0], at.upper[0]);
      const auto afresh = number <= kFreshTrials;
      x[0] = select(afresh, mul_add(number - u[1], V(at.reach[0] / kFreshTrials), V(lowest)), x[0]);
      size = select(afresh, V(1 / kFreshTrials), size);
    }
    for (int j = 0; j < patch_.size; ++j) x[j] = select(number == 0.0, V(at.x[j]), inside(j, x[j]));
    return size;
  }

  // The trials are the runs of two or more variables along the patch: there are 28 of 8.
  SPFW_INLINE V change_wells(const V& number, const double* other_wells, V* x) const {
    V first(0.0), last(-1.0);
    for (int t = 1, a = 0; a + 1 < patch_.size; t += patch_.size - 1 - a, ++a) {
      const auto begins_here = number >= V(t) && number < V(t + patch_.size - 1 - a);
      first = select(begins_here, V(a), first);
      last = select(begins_here, number + V(a + 1 - t), last);
    }
    for (int j = 0; j < patch_.size; ++j) {
      x[j] = select(first <= V(j) && last >= V(j), V(other_wells[patch_.variables[j]]),
                    V(numbers_.x[j]));
    }
    return V(1 / patching::kFreshTrials);
  }

 protected:
  using Base::inside;
  using Base::numbers_;
  using Base::patch_;
  using Base::problem_;

 private:
  // The direction in which one of the first variable's terms changes most for the least change in
  // the rest, in units of the reach. The trials take the terms in turn.
  SPFW_INLINE void find_valley(const V& number, const V* nearby, V* direction) const {
    const Real count = patch_.first_terms > 1 ? patch_.first_terms : 1;
    const V turn = number - floor((number + 0.5) * (1 / count)) * count;
    V slopes[Patch::kMost];
    for (int j = 0; j < patch_.size; ++j) slopes[j] = V(j == 0 ? 1 / kHuge : 0.0);
    patch_.for_each_term(
        problem_,
        [&](int t, const Patch::Term& term) {
          V out[1 + patching::kMaxInputs];
          Base::template run<TermProgram::kExact>(t, term, nearby, out);
          for (int k = 0; k < problem_.groups[term.group].inputs; ++k) {
            const int j = term.slot(k);
            if (j >= 0) slopes[j] = select(turn == V(t), slopes[j] + tamed(out[1 + k]), slopes[j]);
          }
        },
        patch_.first_terms < patching::kTrialsOfPatch ? patch_.first_terms
                                                      : patching::kTrialsOfPatch);
    V length(0.0);
    for (int j = 0; j < patch_.size; ++j) {
      direction[j] = Base::times_inverse(j, slopes) * numbers_.per_reach[j];
      length = max(abs(direction[j]), length);
    }
    const V per_length = 1.0 / length;
    for (int j = 0; j < patch_.size; ++j) direction[j] = tamed(direction[j] * per_length);
  }
};

}  // namespace spfw::kernels
