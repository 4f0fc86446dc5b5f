// The steps of the method for one chain of the general form.
#pragma once

#include "engines/general/kernels/explorer.h"
#include "engines/general/kernels/objective.h"
#include "kernels/iteration.h"

namespace spfw::kernels {

// Products that a back end has made for its whole batch at once. A chain makes those that are null.
struct BatchProducts {
  const double* directions = nullptr;  // This iteration's, in the null space.
  const double* at_point = nullptr;    // Q x, and
  const double* at_vertex = nullptr;   // Q s. The back end then calls linearise() after each move.
};

template <class Team, class Function, class Set>
class GeneralSteps {
 public:
  SPFW_INLINE GeneralSteps(const Team& team, const GeneralProblem& problem,
                           const Settings& settings, Function& objective, Set& set,
                           const ChainMemory& memory, Chain<double>& chain,
                           BatchProducts products = {})
      : team_(team),
        problem_(problem),
        settings_(settings),
        objective_(objective),
        set_(set),
        memory_(memory),
        chain_(chain),
        products_(products),
        width_(problem.width),
        z_(memory.point()),
        vertex_(memory.vertex()),
        gradient_(memory.gradient()),
        next_(memory.next()),
        trial_(memory.trial()) {}

  // For a team that pauses: where the iteration under way is kept, and whether it is there now.
  Pause* pause = nullptr;
  bool is_paused = false;

  // A start with no finite value is drawn again, nearer to the centre.
  SPFW_CALL void place() {
    // Padding too is copied when a chain is suspended.
    fill(team_, static_cast<int>(problem_.layout.lasting), 0.0, memory_.first);
    set_.reset();
    if (problem_.start != nullptr) copy(team_, width_, problem_.start, z_);
    const bool placed = problem_.start != nullptr || starts_at_centre();
    for (Word attempt = 0; !placed && attempt < tuning::kStartAttempts; ++attempt) {
      draw_point(team_, problem_, set_, memory_, Draw{settings_.seed, attempt, kStartDraw},
                 chain_.index, zoom_of(settings_, chain_.index), 1.0 / (1 << attempt), z_);
      if (!set_.holds(z_)) copy(team_, width_, problem_.centre, z_);
      if (objective_.value(z_) < infinity()) break;
    }
    copy(team_, width_, z_, vertex_);
    begin_chain(chain_, infinity());
    own<GeneralState>(chain_).kick_scale = 1;
    count_work();
  }

  SPFW_CALL void linearise(bool first = true) {
    const bool stayed = !first && chain_.move == kMoveAlongLine && chain_.line.best.step == 0;
    if (stayed && chain_.iterations > 0) {
      count_work();
      return arrive(settings_, first, double{chain_.value}, double{chain_.gap}, chain_);
    }
    // A value read off a parabola has the rounding error of the far larger one that it came from.
    const bool predicted = objective_.is_quadratic() && chain_.move == kMoveAlongLine;
    const double value = min(objective_.value(z_, gradient_, products_.at_point),
                             predicted ? chain_.value : chain_.next_value);
    // A descent leaves the basis of its own point.
    const double* from = chain_.move == kMoveToTrial ? z_ : set_.warm_start(z_, vertex_);
    double gap = 0;
    const bool descends_anyway = first && settings_.perturbation == Perturbation::kStructured;
    if (!(set_.has_costly_oracle() && descends_anyway) && set_.oracle(gradient_, from, vertex_)) {
      gap = team_.sum(problem_.n, [&](int i) { return gradient_[i] * (z_[i] - vertex_[i]); });
    } else {
      // The oracle was skipped or cut short, so only a bound is known, and there is no vertex to
      // move to.
      if constexpr (HasBasis<Set>)
        gap = set_.choose_face(team_, z_, gradient_, nullptr, 0, memory_.free(), trial_);
      copy(team_, width_, z_, vertex_);
    }
    count_work();
    arrive(settings_, first, value, gap, chain_);
  }

  SPFW_CALL void search_line(Turn turn) {
    if (chain_.line.open == 0 || is_paused) return;
    double steps[kTrials];
    double values[kTrials];
    propose_steps(settings_, turn.round, chain_.line, steps);
    if (objective_.is_quadratic() && turn.round == 0) {
      team_.each(problem_.n, [&](int i) { trial_[i] = vertex_[i] - z_[i]; });
      curvature_ = products_.at_vertex == nullptr
                       ? objective_.curvature(trial_)
                       : team_.sum(problem_.n, [&](int i) {
                           return trial_[i] * (products_.at_vertex[i] - products_.at_point[i]);
                         });
      descent_ = -dot(team_, problem_.n, gradient_, trial_);
      if (!settings_.armijo) return take_exact_step();
    }
    SPFW_ROLLED
    for (int j = 0; j < kTrials; ++j) {
      if (objective_.is_quadratic()) {
        values[j] = on_parabola(steps[j]);
      } else {
        point_on_line(steps[j], trial_);
        values[j] = team_.stopped() ? infinity() : objective_.value(trial_);
      }
    }
    judge_steps(settings_, turn.round, chain_.value, chain_.gap, steps, values, chain_.line);
    chain_.next_value = chain_.line.best.value;
  }

  SPFW_CALL void perturb(Turn turn) {
    double* centre = memory_.kicked();
    if (turn.round == 0) point_on_line(chain_.line.best.step, centre);
    const double xi = perturbation_size(chain_.a_hat, turn.iteration);
    const int first = turn.round * kTrials;
    for (int c = first; c < first + kTrials && c < chain_.k_sto && !team_.stopped(); ++c) {
      set_.perturb(centre, direction_of(turn.iteration, c), xi, trial_);
      const double value = objective_.value(trial_);
      if (!(value < chain_.next_value - noise(chain_.next_value)) || !set_.holds(trial_)) continue;
      copy(team_, width_, trial_, next_);
      chain_.next_value = value;
      chain_.move = c;
    }
  }

  SPFW_CALL void explore(Turn turn) {
    Explorer<Team, Function, Set> explorer(team_, problem_, settings_, objective_, set_, memory_,
                                           chain_, turn.iteration);
    if (is_paused) explorer.copy_state(*pause, [](auto& own, const auto& kept) { own = kept; });
    if (!is_paused) point_on_line(chain_.line.best.step, next_);
    is_paused = !explorer.run();
    if (!is_paused) return;
    team_.once(
        [&] { explorer.copy_state(*pause, [](const auto& own, auto& kept) { kept = own; }); });
  }

  SPFW_CALL void move(Turn /*turn*/) {
    if (is_paused) return;
    if (chain_.move == kMoveAlongLine) point_on_line(chain_.line.best.step, next_);
    copy(team_, width_, next_, z_);
    products_.at_point == nullptr ? linearise(/*first=*/false) : count_work();
  }

 private:
  // A random point of a polytope costs two linear programs, which is much for an easy target.
  SPFW_INLINE bool starts_at_centre() {
    if (!HasBasis<Set> || chain_.index != 0 || settings_.target < -kHuge ||
        settings_.perturbation != Perturbation::kStructured)
      return false;
    copy(team_, width_, problem_.centre, z_);
    return objective_.value(z_) < infinity();
  }

  SPFW_INLINE void count_work() {
    chain_.evaluations += floor(objective_.evaluations + 1e-3);
    chain_.effort += objective_.evaluations + set_.effort;
    objective_.evaluations = set_.effort = 0;
  }

  [[nodiscard]] SPFW_INLINE double on_parabola(double t) const {
    return chain_.value + t * (0.5 * t * curvature_ - descent_);
  }

  SPFW_INLINE void take_exact_step() {
    const double t = curvature_ > descent_ ? descent_ / curvature_ : 1;
    if (on_parabola(t) < chain_.value) chain_.line.best = {t, on_parabola(t)};
    chain_.line.open = 0;
    chain_.next_value = chain_.line.best.value;
  }

  SPFW_CALL void point_on_line(double t, double* out) {
    team_.each(width_, [=, z = z_, vertex = vertex_, lower = problem_.lower,
                        upper = problem_.upper](int v) {
      out[v] = t == 1 ? vertex[v] : clip(z[v] + t * (vertex[v] - z[v]), lower[v], upper[v]);
    });
  }

  SPFW_CALL const double* direction_of(Word iteration, int candidate) {
    if (products_.directions != nullptr) return products_.directions + Size{candidate} * problem_.n;
    draw_vector(team_, Draw{settings_.seed, iteration, kCandidateDraw + candidate}, chain_.index,
                true, set_.dimension(), memory_.normals());
    return set_.span(memory_.normals(), memory_.direction());
  }

  const Team& team_;
  const GeneralProblem& problem_;
  const Settings& settings_;
  Function& objective_;
  Set& set_;
  ChainMemory memory_;
  Chain<double>& chain_;
  BatchProducts products_;
  int width_;
  double* z_;
  double* vertex_;
  double* gradient_;
  double* next_;
  double* trial_;
  double descent_ = 0;  // Along the line, for a quadratic.
  double curvature_ = 0;
};

}  // namespace spfw::kernels
