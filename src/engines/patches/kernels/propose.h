// Looks for a better place for one patch, with all other variables held: kTrialsOfPatch
// perturbations, each followed by a few steps downhill.
//
// `Trials` runs trials side by side, in the lanes of its number type V:
//   each(count, body)   calls body(lanes) until trials 0 to count - 1 have had their turn
//   once(body)
// where lanes.number() are their numbers, and lanes.store(v, row) sets row[number] = v. Curvatures
// and gains are found in V. The trials themselves are made in its type Fast, a lane of which is a
// Real.
#pragma once

#include "engines/patches/kernels/trials.h"

namespace spfw::kernels {

// By trial.
template <class Real>
struct TrialResults {
  Real values[patching::kTrialsOfPatch];
  Real vectors[Patch::kMost][patching::kTrialsOfPatch];
  Real parts[patching::kWatchedParts][patching::kTrialsOfPatch];
};

template <class Real>
struct CopyOfNumbers {
  PatchNumbers<Real> copy;
};
template <>
struct CopyOfNumbers<double> {};

// What the trials of one patch share.
template <class Real>
struct PatchMemory : CopyOfNumbers<Real> {
  Patch patch;
  double present_value;
  double present_sums[patching::kMaxSums];
  Real present_parts[patching::kWatchedParts];
  double best[Patch::kMost], best_value;
  bool on_kink;
  union {
    TrialResults<double> probes;
    TrialResults<Real> trials;
  };
  double sums[patching::kMaxSums][patching::kTrialsOfPatch];  // Of probes.
};

template <class Trials, class Terms>
class Proposer {
  using V = typename Trials::V;
  using Fast = typename Trials::Fast;
  using Real = typename Trials::Real;

 public:
  SPFW_INLINE Proposer(const PatchProblem& problem, const Sweep& sweep, const Terms& terms,
                       PatchMemory<Real>& memory)
      : problem_(problem), sweep_(sweep), terms_(terms), memory_(memory), patch_(memory.patch) {}

  SPFW_INLINE void propose(int p) {
    const int first = sweep_.firsts[p];
    const bool finds_wells = sweep_.wells == Sweep::Wells::kFind;
    Trials::once([&] {
      sweep_.gains[p] = sweep_.softness[first] = sweep_.excess[p] = 0;
      if (finds_wells) sweep_.other_wells[first] = sweep_.x[first];
      memory_.patch.size = 0;
      if (problem_.is_free(first)) PatchGrower(problem_, sweep_, memory_.patch).grow(first);
    });
    if (patch_.size == 0) return;
    terms_.bind(problem_, patch_);
    Trials::each(kFirstProbe + 2 * patch_.size, [&](auto lanes) { probe(lanes); });
    Trials::once([&] {
      sweep_.softness[first] = find_metric();
      if constexpr (kIsSingle<Real>) memory_.copy.round_from(patch_, sweep_);
    });
    if (sweep_.steps == 0) return;

    Trials::each(patching::kTrialsOfPatch, [&](auto lanes) { try_out(lanes, first); });
    Trials::once([&] {
      sweep_.excess[p] = static_cast<double>(excess());
      if (finds_wells) sweep_.other_wells[first] = static_cast<double>(other_well());
      if (!choose_best()) memory_.patch.size = 0;
    });
    if (patch_.size == 0) return;
    if (needs_pricing()) Trials::each(1, [&](auto lanes) { price_exactly(lanes); });
    Trials::once([&] { write_proposal(p); });
  }

 private:
  // Probe 0 is the present point. Pairs follow: far apart in the first variable, and then close
  // together in each.
  static constexpr int kFirstProbe = 3;

  [[nodiscard]] SPFW_INLINE const PatchNumbers<Real>& numbers() const {
    if constexpr (kIsSingle<Real>) {
      return memory_.copy;
    } else {
      return patch_;
    }
  }

  template <class Lanes>
  SPFW_INLINE void evaluate_exactly(const Lanes& lanes, PatchPoint<V>& point) const {
    const PatchFunction<V, double, Terms> function(problem_, terms_, patch_, patch_);
    V sums[patching::kMaxSums];
    for (int s = 0; s < problem_.sum_count; ++s) sums[s] = V(0.0);
    function.watching_parts(lanes, memory_.probes.parts, [&](V* parts) {
      function.template evaluate<TermProgram::kExact>(point, parts, sums);
    });
    for (int s = 0; s < problem_.sum_count; ++s) lanes.store(sums[s], memory_.sums[s]);
    lanes.store(point.value, memory_.probes.values);
  }

  [[nodiscard]] SPFW_INLINE double probed(int j, double strides) const {
    const double stride =
        patching::kProbeOfValue * abs(patch_.x[j]) + patching::kProbeOfReach * patch_.reach[j];
    return clip(patch_.x[j] + strides * stride, patch_.lower[j], patch_.upper[j]);
  }

  template <class Lanes>
  SPFW_INLINE void probe(const Lanes& lanes) const {
    const V number = lanes.number();
    PatchPoint<V> point;
    for (int j = 0; j < patch_.size; ++j) {
      const double below = kFirstProbe + 2 * j;
      point.x[j] = select(number == below, V(probed(j, -1)),
                          select(number == below + 1, V(probed(j, 1)), V(patch_.x[j])));
    }
    point.x[0] = select(number == 1.0, V(probed(0, -patching::kFarProbe)),
                        select(number == 2.0, V(probed(0, patching::kFarProbe)), point.x[0]));
    evaluate_exactly(lanes, point);
    for (int j = 0; j < patch_.size; ++j) lanes.store(point.slopes[j], memory_.probes.vectors[j]);
  }

  // Returns the first variable's softness.
  SPFW_INLINE double find_metric() const {
    auto& matrix = memory_.patch.inverse;
    const auto rise = [&](int j, int probe) {
      return memory_.probes.vectors[j][probe + 1] - memory_.probes.vectors[j][probe];
    };
    const auto least_curvature = [&](int j) {
      return patching::kLeastCurvature * sweep_.energy / (patch_.reach[j] * patch_.reach[j]);
    };
    memory_.present_value = memory_.probes.values[0];
    for (int k = 0; k < patch_.watched_parts(); ++k)
      memory_.present_parts[k] = memory_.probes.parts[k][0];
    for (int s = 0; s < problem_.sum_count; ++s) memory_.present_sums[s] = memory_.sums[s][0];
    for (int j = 0; j < patch_.size; ++j) {
      const double per_length = 1 / (probed(j, 1) - probed(j, -1));
      for (int k = j; k < patch_.size; ++k)
        matrix[j][k] = matrix[k][j] = tamed(rise(k, kFirstProbe + 2 * j) * per_length);
    }
    const double curvature =
        max(abs(matrix[0][0] - patch_.row_curvature[0][0]), least_curvature(0));
    memory_.on_kink = sweep_.snaps && rise(0, kFirstProbe) > 0 &&
                      rise(0, 1) < 2 * rise(0, kFirstProbe) && curvature > least_curvature(0);

    // Gauss-Jordan, with each pivot raised to where it is safely positive.
    double least_pivots[Patch::kMost];
    for (int j = 0; j < patch_.size; ++j)
      least_pivots[j] = max(patching::kLeastPivot * abs(matrix[j][j]), least_curvature(j));
    for (int j = 0; j < patch_.size; ++j) {
      const double per_pivot = 1 / max(abs(matrix[j][j]), least_pivots[j]);
      matrix[j][j] = 1;
      for (int k = 0; k < patch_.size; ++k) matrix[j][k] *= per_pivot;
      for (int row = 0; row < patch_.size; ++row) {
        if (row == j) continue;
        const double factor = matrix[row][j];
        matrix[row][j] = 0;
        for (int k = 0; k < patch_.size; ++k) matrix[row][k] -= factor * matrix[j][k];
      }
    }
    return memory_.on_kink ? 0 : 1 / curvature;
  }

  template <class Lanes>
  SPFW_INLINE void try_out(const Lanes& lanes, int first) const {
    const PatchTrials<Fast, Real, Terms> trials(problem_, terms_, patch_, numbers());
    const Fast number(lanes.number());
    const auto draw = [&](Word offset, Fast(&u)[4]) {
      uniforms(Draw{sweep_.draw.seed, sweep_.draw.iteration, sweep_.draw.purpose + offset},
               V(sweep_.chain),
               lanes.number() + static_cast<double>(first) * patching::kTrialsOfPatch, u);
    };
    PatchPoint<Fast> point;
    const Fast longest = sweep_.wells == Sweep::Wells::kChange
                             ? trials.change_wells(number, sweep_.other_wells, point.x)
                             : trials.kick(number, draw, sweep_.xi, point.x);
    // The curvature across a kink says nothing of other places.
    const Fast stride = memory_.on_kink ? select(number > 0.0, Fast(kHuge), Fast(1.0)) : Fast(1.0);
    trials.watching_parts(lanes, memory_.trials.parts, [&](Fast* least) {
      trials.descend(point, stride, longest, sweep_.steps, sweep_.snaps, least);
    });
    lanes.store(point.value, memory_.trials.values);
    for (int j = 0; j < patch_.size; ++j) lanes.store(point.x[j], memory_.trials.vectors[j]);
  }

  static SPFW_INLINE Real least_of(const Real* by_trial) {
    Real least[4] = {by_trial[0], by_trial[1], by_trial[2], by_trial[3]};
    for (int t = 4; t < patching::kTrialsOfPatch; t += 4) {
      for (int k = 0; k < 4; ++k) least[k] = min(by_trial[t + k], least[k]);
    }
    return min(min(least[0], least[1]), min(least[2], least[3]));
  }

  [[nodiscard]] SPFW_INLINE Real excess() const {
    Real total = 0.0;
    for (int k = 0; k < patch_.watched_parts(); ++k)
      total = total + max(memory_.present_parts[k] - least_of(memory_.trials.parts[k]), Real(0.0));
    return total;
  }

  // The lowest of the trials that are far below the parabola of the present well.
  [[nodiscard]] SPFW_INLINE Real other_well() const {
    const Real half_curvature = 0.5 / numbers().inverse[0][0];
    const Real present = memory_.present_value;
    const Real plain_gain = patching::kPlainGain * sweep_.energy;
    Real place = numbers().x[0];
    Real least = infinity();
    for (int t = 1; t < patching::kTrialsOfPatch; ++t) {
      const Real move = memory_.trials.vectors[0][t] - numbers().x[0];
      const Real rise = memory_.trials.values[t] - present;
      const bool is_better = rise < least && 2.0 * rise + plain_gain < half_curvature * move * move;
      place = is_better ? memory_.trials.vectors[0][t] : place;
      least = is_better ? rise : least;
    }
    return place;
  }

  // Returns whether it seems to gain.
  SPFW_INLINE bool choose_best() const {
    const Real least = least_of(memory_.trials.values);
    memory_.best_value = static_cast<double>(least);
    if (!(memory_.best_value < memory_.present_value - sweep_.least_gain)) return false;
    int trial = 0;
    while (memory_.trials.values[trial] > least) ++trial;
    for (int j = 0; j < patch_.size; ++j) {
      const Real place = memory_.trials.vectors[j][trial];
      memory_.best[j] = place == numbers().x[j]
                            ? patch_.x[j]
                            : clip(static_cast<double>(place), patch_.lower[j], patch_.upper[j]);
    }
    return true;
  }

  // Otherwise a trial's own value tells all.
  [[nodiscard]] SPFW_INLINE bool needs_pricing() const {
    return problem_.single || problem_.sum_count > 1;
  }

  [[nodiscard]] SPFW_INLINE double rise_of_penalties() const {
    const auto move = [&](int j) { return memory_.best[j] - patch_.x[j]; };
    return Solo::sum(problem_.m > 0 ? patch_.size : 0, [&](int j) {
      const double rise =
          Solo::sum(patch_.size, [&](int k) { return patch_.row_curvature[j][k] * move(k); });
      return move(j) * (patch_.row_slopes[j] + 0.5 * rise);
    });
  }

  template <class Lanes>
  SPFW_INLINE void price_exactly(const Lanes& lanes) const {
    PatchPoint<V> point;
    for (int j = 0; j < patch_.size; ++j) point.x[j] = V(memory_.best[j]);
    evaluate_exactly(lanes, point);
  }

  SPFW_INLINE void write_proposal(int p) const {
    const double gain =
        memory_.present_value - (needs_pricing() ? memory_.probes.values[0] : memory_.best_value);
    sweep_.gains[p] = gain > sweep_.least_gain ? gain : 0;
    int next = p * sweep_.size;
    for (int j = 0; j < patch_.size; ++j) {
      if (memory_.best[j] == patch_.x[j]) continue;
      sweep_.variables[next] = patch_.variables[j];
      sweep_.values[next++] = memory_.best[j];
    }
    if (next < (p + 1) * sweep_.size) sweep_.variables[next] = -1;
    for (int s = 0; s < problem_.sum_count; ++s) {
      sweep_.changes[Size{p} * problem_.sum_count + s] =
          needs_pricing() ? memory_.sums[s][0] - memory_.present_sums[s]
                          : -gain - rise_of_penalties();
    }
  }

  const PatchProblem& problem_;
  const Sweep& sweep_;
  const Terms& terms_;
  PatchMemory<Real>& memory_;
  const Patch& patch_;
};

}  // namespace spfw::kernels
