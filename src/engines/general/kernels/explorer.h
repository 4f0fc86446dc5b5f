// The moves of `auto` on the general form: perturb, descend, and keep the result if it is lower.
#pragma once

#include "engines/general/kernels/descent.h"
#include "engines/general/kernels/quadratic_moves.h"
#include "engines/general/kernels/relocation.h"
#include "numerics/kernels/kicks.h"

namespace spfw::kernels {

// Chains take turns at looking near the centre of an open box, and far from it.
SPFW_INLINE double zoom_of(const Settings& settings, double chain) {
  if (!uses(settings, kZooms)) return 1;
  const int turn = static_cast<int>(static_cast<Size>(chain / 2) % 4);
  return turn == 0   ? tuning::kNearZoom
         : turn == 1 ? tuning::kFarZoom
         : turn == 2 ? tuning::kNearestZoom
                     : 1.0;
}

// A random point of the set. A `part` below 1 draws it toward the centre.
template <class Team, class Set>
SPFW_CALL void draw_point(const Team& team, const GeneralProblem& problem, Set& set,
                          const ChainMemory& memory, const Draw& draw, double chain, double zoom,
                          double part, double* z) {
  part *= set.draw({draw, chain, zoom, memory.random(), memory.trial()}, z);
  team.each(problem.width, [&, centre = problem.centre](int v) {
    z[v] = clip(part == 1 ? z[v] : centre[v] + part * (z[v] - centre[v]), problem.lower[v],
                problem.upper[v]);
  });
}

// The move under way.
struct MoveState {
  double value_before_, effort_before_;
  double rival_;
  double landed_;  // The value that the last descent came to.
  int hop_;        // -1 for the rest of the last iteration's descent.
  MoveKind kind_;
  int repairs_left_;
  bool descending_;
};

// An iteration that waits, in the middle of a descent, for the next launch.
struct Pause {
  MoveState move;
  PausedDescent descent;
  double evaluations, effort, spring;
};

template <class Team, class Function, class Set>
class Explorer : MoveState {
 public:
  SPFW_INLINE Explorer(const Team& team, const GeneralProblem& problem, const Settings& settings,
                       Function& objective, Set& set, const ChainMemory& memory,
                       Chain<double>& chain, Word iteration)
      : MoveState{},
        team_(team),
        problem_(problem),
        settings_(settings),
        objective_(objective),
        set_(set),
        memory_(memory),
        chain_(chain),
        state_(own<GeneralState>(chain)),
        iteration_(iteration),
        zoom_(zoom_of(settings, chain.index)),
        descent_(team, problem, objective, set, memory, zoom_, settings),
        best_(memory.next()),
        kicked_(memory.kicked()),
        random_(memory.random()) {
    hop_ = is_unfinished() ? -1 : 0;
  }

  // Improves the point in the layout's `next`, whose value is chain.next_value. Returns false if
  // the team pauses before the end.
  SPFW_CALL bool run() {
    for (; descending_ || has_move_left(); ++hop_) {
      if (!descending_) begin_move();
      if (descending_ && !descend_and_judge()) return false;
      if (hop_ < 0) continue;
      if (kind_ == kAllVariables && uses(settings_, kLearnedSize)) adapt_size(value_before_);
      state_.effort_on[kind_] +=
          objective_.evaluations + set_.effort - effort_before_ + tuning::kEffortOfMove;
    }
    return true;
  }

  // Calls copy(own, kept) for each part of what a pause keeps.
  template <class Copy>
  SPFW_INLINE void copy_state(Pause& pause, Copy copy) {
    copy(static_cast<MoveState&>(*this), pause.move);
    descent_.copy_state(pause.descent, copy);
    copy(objective_.evaluations, pause.evaluations);
    copy(set_.effort, pause.effort);
    copy(objective_.spring, pause.spring);
  }

 private:
  [[nodiscard]] SPFW_INLINE bool is_unfinished() const {
    return !(chain_.gap < settings_.tolerance) && chain_.last_gain == chain_.iterations;
  }

  [[nodiscard]] SPFW_INLINE bool has_move_left() const {
    return hop_ < 0 || (!(settings_.convex && is_unfinished()) && hop_ < chain_.k_sto &&
                        chain_.next_value > settings_.target && !team_.stopped());
  }

  SPFW_INLINE void begin_move() {
    if (hop_ < 0) {
      copy(team_, problem_.width, best_, kicked_);
      rival_ = infinity();
    } else {
      kind_ = least_tried_kind();
      rival_ = value_before_ = chain_.next_value;
      effort_before_ = objective_.evaluations + set_.effort;
      if (!kick(kind_, Draw{settings_.seed, iteration_, kCandidateDraw + hop_})) return;
    }
    if (!HasBasis<Set> && uses(settings_, kExactMoves) &&
        QuadraticMoves<Team>::apply_to(problem_) && !relax(rival_))
      return;
    if (hop_ >= 0 && relocates()) squeeze();
    descent_.begin(kicked_, objective_.spring > 0 ? infinity() : rival_);
    descending_ = true;
    repairs_left_ = tuning::kRepairs;
  }

  // The kinds share the effort. Moves of every variable get less of it as n grows, since the chance
  // that one does no harm anywhere falls. Sweeps and fresh points pay early if they pay at all.
  [[nodiscard]] SPFW_INLINE MoveKind least_tried_kind() const {
    if (chain_.next_value == infinity()) return kFreshPoint;
    const double wide = min(1.0, tuning::kWideMovesUpTo / problem_.n);
    const double early = max(tuning::kLateShare, tuning::kFirstShare * tuning::kYouth /
                                                     (tuning::kYouth + chain_.iterations));
    const bool sweeps = !HasBasis<Set> && problem_.objective.scannable && uses(settings_, kSweeps);
    // Points in space are relocated in place of sweeps and of kicks of a few variables.
    const double shares[] = {relocates() ? tuning::kShareOfRelocations : (sweeps ? early : 0.0),
                             uses(settings_, kSparseKicks) && !relocates() ? sqrt(wide) : 0.0,
                             uses(settings_, kDenseKicks) ? wide : 0.0,
                             uses(settings_, kFreshPoints) ? early * wide : 0.0};
    int least = kFewVariables;
    for (int kind = kSweep; kind <= kFreshPoint; ++kind) {
      if ((state_.effort_on[kind] + tuning::kHeadStart) * shares[least] <
          (state_.effort_on[least] + tuning::kHeadStart) * shares[kind])
        least = kind;
    }
    return static_cast<MoveKind>(least);
  }

  [[nodiscard]] SPFW_INLINE bool relocates() const {
    return !HasBasis<Set> && problem_.points.count > 0 && uses(settings_, kRelocations);
  }

  // Some descents of points in space are first made under pressure, which widens the funnels of
  // compact shapes (Doye, 2000).
  SPFW_INLINE void squeeze() {
    double u[4];
    // No kick draws from so far along.
    uniforms(Draw{settings_.seed, iteration_, kCandidateDraw + hop_}, chain_.index,
             4.0 * problem_.n, u);
    if (!(rival_ < infinity()) || (kind_ == kSweep && u[0] > tuning::kPartSqueezed)) return;
    const double spread = Relocation<Team>(team_, problem_, memory_).spread(best_);
    objective_.spring =
        tuning::kPressure * exp(-tuning::kLogPressureSpread * u[1]) * abs(rival_) / spread;
  }

  SPFW_INLINE void adapt_size(double value) {
    const bool fell_back =
        abs(landed_ - value) <= kSameValue * descent_.magnitude(value) +
                                    tuning::kNoisesOfDescent * descent_.noise_at(value);
    state_.kick_scale = adapted_kick_scale(state_.kick_scale, fell_back, tuning::kMostKick);
  }

  // Returns whether there is a new point to descend from.
  SPFW_CALL bool kick(MoveKind kind, const Draw& draw) {
    const int n = problem_.n;
    if (relocates() && kind == kSweep) {
      Relocation<Team>(team_, problem_, memory_).run(best_, draw, chain_.index, kicked_);
      set_.restore(kicked_);
      return true;
    }
    if (!HasBasis<Set> && kind == kSweep) return sweep(draw);
    if (kind == kFreshPoint) {
      draw_point(team_, problem_, set_, memory_, draw, chain_.index, zoom_, 1.0, kicked_);
      return true;
    }
    const Kick numbers{draw, chain_.index, 0};
    if (kind == kAllVariables) {
      double choices[4];
      uniforms(draw, chain_.index, n + 0.0, choices);
      const double size = perturbation_size(chain_.a_hat, iteration_) * state_.kick_scale *
                          tuning::kFirstKick * kick_variation(choices[0]);
      numbers.all(team_, n, size,
                  [&](int i, double move) { random_[i] = move * reach_of(problem_, zoom_, i); });
    } else {
      fill(team_, n, 0.0, random_);
      team_.once([&] {
        numbers.few(n, [&](int i, double u) { random_[i] = fresh_value(i, u) - best_[i]; });
      });
    }
    set_.kick(best_, random_, kicked_);
    return true;
  }

  [[nodiscard]] SPFW_INLINE double fresh_value(int i, double u) const {
    const double reach = reach_of(problem_, zoom_, i);
    return window_start(best_[i], reach, problem_.lower[i], problem_.upper[i]) + u * reach;
  }

  // Tries each coordinate alone at mixed scales, priced by the few terms that read it. Rows are
  // priced by their multipliers and restored afterwards. Returns whether anything moved.
  SPFW_CALL bool sweep(const Draw& draw) {
    const int n = problem_.n;
    double* row_prices = memory_.row_prices();
    double* normals = memory_.scan_trials();
    double* trials = normals + kScanTrials;
    double* prices = trials + kScanTrials;
    if (problem_.row_count > 0) {
      descent_.begin(best_, infinity());
      team_.each(n, [=, reduced = descent_.reduced(), gradient = descent_.gradient()](int i) {
        row_prices[i] = reduced[i] - gradient[i];
      });
    } else {
      fill(team_, n, 0.0, row_prices);
    }
    copy(team_, n, best_, kicked_);
    objective_.begin_scans(kicked_);
    const double xi = perturbation_size(chain_.a_hat, iteration_);
    const double least_gain = descent_.noise_at(chain_.next_value);
    bool moved = false;
    for (int i = 0; i < n; ++i) {
      if (i % tuning::kSharingNormals == 0) {
        if (team_.stopped()) break;
        draw_vector(team_, draw, chain_.index, true, kScanTrials, normals, i);
        // A quarter are fresh draws from the whole range; the first is the point itself.
        team_.each(kScanTrials, [=](int t) {
          normals[t] =
              t % 4 == 1 ? uniform_from(normals[t]) : (t == 0 ? 0 : normals[t] * xi / (1 << t / 4));
        });
      }
      const double x = kicked_[i];
      const double lower = problem_.lower[i];
      const double upper = problem_.upper[i];
      const double reach = reach_of(problem_, zoom_, i);
      const double base = fresh_value(i, 0);
      if (reach == 0) continue;
      team_.each(kScanTrials, [=](int t) {
        trials[t] = clip((t % 4 == 1 ? base : x) + normals[t] * reach, lower, upper);
      });
      objective_.scan(i, trials, prices);
      const double needed = prices[0] - least_gain;
      const double row_price = row_prices[i];
      const auto gain = [=](int t) { return needed - prices[t] - row_price * (trials[t] - x); };
      if (team_.largest(kScanTrials, gain) == 0) continue;
      const int best = team_.arg_max(kScanTrials, gain);
      objective_.commit(i, trials, best);
      team_.once([&] { kicked_[i] = trials[best]; });
      moved = true;
    }
    set_.restore(kicked_);
    return moved;
  }

  // Exact moves are far cheaper than a descent, and show whether one is worth making. A different
  // point as good as the best is taken too: such problems have plateaus to walk along.
  SPFW_CALL bool relax(double& rival) {
    double* gradient = memory_.slopes();
    QuadraticMoves<Team> moves(team_, problem_, memory_);
    const double value =
        moves.relax(kicked_, gradient, objective_.value(kicked_, gradient), set_.effort);
    landed_ = value;
    const bool complete = moves.are_complete();
    if (complete && value > rival + tuning::kWorthDescending * abs(rival)) return false;
    if (complete && value >= rival - descent_.noise_at(rival)) {
      const double distance =
          team_.largest(problem_.n, [&](int i) { return abs(kicked_[i] - best_[i]); });
      if (distance <=
          tuning::kPlateauStride * team_.largest(problem_.n, [&](int i) { return abs(best_[i]); }))
        return false;
      rival = infinity();
    }
    set_.restore(kicked_);
    return true;
  }

  SPFW_INLINE bool descend_and_judge() {
    for (;;) {
      if (!descent_.finish()) return false;
      if (objective_.spring > 0) {
        objective_.spring = 0;
        descent_.begin(kicked_, rival_);
        continue;
      }
      landed_ = descent_.value();
      if (!(landed_ < chain_.next_value) || set_.holds(kicked_)) break;
      set_.restore(kicked_);
      if (--repairs_left_ == 0) {
        landed_ = objective_.value(kicked_);
        break;
      }
      descent_.begin(kicked_, infinity());
    }
    descending_ = false;
    // A descent from the best point itself may end level with it, and still be more exact.
    const double margin = (rival_ == infinity() ? 1 : -1) * descent_.noise_at(landed_);
    if (landed_ < chain_.next_value + margin && set_.holds(kicked_)) {
      copy(team_, problem_.width, kicked_, best_);
      chain_.next_value = min(landed_, chain_.next_value);
      chain_.move = kMoveToTrial;
    }
    return true;
  }

  const Team& team_;
  const GeneralProblem& problem_;
  const Settings& settings_;
  Function& objective_;
  Set& set_;
  ChainMemory memory_;
  Chain<double>& chain_;
  GeneralState& state_;
  Word iteration_;
  double zoom_;
  Descent<Team, Function, Set> descent_;
  double* best_;
  double* kicked_;
  double* random_;
};

}  // namespace spfw::kernels
