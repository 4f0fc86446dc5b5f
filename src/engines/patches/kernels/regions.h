// Moves of more variables than a patch holds. Many regions are changed at once, one descent relaxes
// them all, and each is then judged by the terms that it touches.
#pragma once

#include "engines/patches/kernels/problem.h"
#include "kernels/atomics.h"

namespace spfw::kernels {

// A local minimum, with the value of each term there.
struct Relaxed {
  SPFW_INLINE Relaxed(const PatchProblem& problem, Workspace& workspace)
      : x(workspace.take(problem.moves_regions ? problem.n : 0)),
        terms(workspace.take(problem.moves_regions ? problem.term_count : 0)),
        row_slopes(workspace.take(problem.moves_regions && problem.m > 0 ? problem.n : 0)) {}

  double *x, *terms, *row_slopes;
};

template <class Team>
class Regions {
 public:
  SPFW_INLINE Regions(const Team& team, const PatchProblem& problem, Workspace& workspace)
      : team_(team), problem_(problem) {
    const int n = problem.moves_regions ? problem.n : 0;
    is_kicked_ = workspace.take<Word>(n);
    regions_.parents = workspace.take<int>(n);
    own_gains_ = workspace.take(n);
    gains_ = workspace.take<SharedSum>(n);
  }

  // Kicks some connected regions of one size, so few that most are judged alone. Half of them lie
  // about terms that are high.
  SPFW_CALL void kick(const Relaxed& from, const Draw& draw, double chain, double* x) const {
    using namespace patching;
    const PatchProblem& problem = problem_;
    double choices[4];
    uniforms(draw, chain, 0.0, choices);
    const auto size = static_cast<int>(exp(log(kLargestRegion * 1.0) * choices[0]));
    const double part = exp(-log(2.0) * kHalvingsOfRegion * choices[1]);
    const auto mark_region = [&](int number) {
      double u[4];
      uniforms(draw, chain, 1.0 + number, u);
      const int draws = u[0] < 0.5 ? 0 : static_cast<int>(exp(log(kMostDrawsOfRegion) * u[2]));
      mark_about(variable_by_high_term(from, draws, static_cast<Word>(u[1] * 0x1p32)), size);
    };
    team_.each(problem.n, [marks = is_kicked_](int i) { marks[i] = 0; });
    team_.each(1 + problem.n / (kRoomOfRegion + 3 * size), mark_region,
               static_cast<int>(kMostDrawsOfRegion));
    team_.each(problem.n, [&, seed = seed_of(draw, chain)](int i) {
      if (is_kicked_[i] == 0) return;
      const double move = part * problem.reach[i] * (scrambled_uniform(seed, i) - 0.5);
      x[i] = clip(x[i] + move, problem.lower[i], problem.upper[i]);
    });
  }

  // Gives x, which is `base`, each connected region in which `other` differs from it and is lower.
  // Returns whether there was one.
  SPFW_CALL bool take_lower(const Relaxed& base, const Relaxed& other, double least_gain,
                            double* x) const {
    const PatchProblem& problem = problem_;
    const int work = 4 * (1 + problem.source_count / problem.n);
    const auto distance = [&](int i) { return abs(other.x[i] - base.x[i]) / problem.reach[i]; };
    const double least_distance = patching::kPartOfFarthest * team_.largest(problem.n, distance);
    team_.each(problem.n, [&](int i) {
      regions_.parents[i] = i;
      gains_[i] = {};
    });
    // Each term goes with the first of its variables that differ, and joins the others to that.
    const auto join = [&](int i) {
      const bool is_priced = problem.m > 0 && distance(i) > least_distance;
      double gain =
          is_priced ? 0.5 * (base.row_slopes[i] + other.row_slopes[i]) * (base.x[i] - other.x[i])
                    : 0;
      for (int r = problem.reader_starts[i];
           distance(i) > least_distance && r < problem.reader_starts[i + 1]; ++r) {
        const int term = problem.reader_terms[r];
        const TermGroup& group = problem.groups[problem.group_of(term)];
        int place = group.first_input + term - group.first_term;
        while (!(distance(problem.sources[place]) > least_distance)) place += group.count;
        if (place == problem.reader_places[r]) gain += tamed(base.terms[term] - other.terms[term]);
        regions_.join(i, problem.sources[place]);
      }
      return abs(own_gains_[i] = gain);
    };
    const double bound = team_.sum(problem.n, join, work);
    team_.each(problem.n, [&](int i) {
      if (own_gains_[i] != 0) gains_[regions_.root_of(i)].add(own_gains_[i], bound);
    });
    return team_.sum(problem.n, [&](int i) {
      const bool takes = gains_[regions_.root_of(i)].total(bound) > least_gain;
      x[i] = (takes ? other : base).x[i];
      return takes ? 1.0 : 0.0;
    }) > 0;
  }

 private:
  // The one, of some drawn at random, that has the highest term.
  [[nodiscard]] SPFW_INLINE int variable_by_high_term(const Relaxed& at, int draws,
                                                      Word random) const {
    int best = next_below(problem_.n, random);
    double highest = -infinity();
    for (int draw = 0; draw < draws; ++draw) {
      const int i = next_below(problem_.n, random);
      for (int r = problem_.reader_starts[i]; r < problem_.reader_starts[i + 1]; ++r) {
        best = at.terms[problem_.reader_terms[r]] > highest ? i : best;
        highest = max(at.terms[problem_.reader_terms[r]], highest);
      }
    }
    return best;
  }

  // Breadth first.
  SPFW_INLINE void mark_about(int centre, int most) const {
    int region[patching::kLargestRegion];
    region[0] = centre;
    for (int k = 0, size = 1; k < size; ++k) {
      atomic_max(is_kicked_ + region[k], 1U);
      if (size >= most) continue;
      problem_.for_each_neighbour(region[k], [&](int near) {
        int place = size < most ? 0 : most + 1;
        while (place < size && region[place] != near) ++place;
        if (place == size) region[size++] = near;
      });
    }
  }

  const Team& team_;
  const PatchProblem& problem_;
  Word* is_kicked_;
  Components regions_{};
  double* own_gains_;  // Of the terms that go with each variable.
  SharedSum* gains_;   // Of each region, at its root.
};

}  // namespace spfw::kernels
