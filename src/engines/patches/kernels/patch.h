// A patch: a few variables that are tied to each other, and all that reads them.
#pragma once

#include "engines/patches/kernels/problem.h"

namespace spfw::kernels {

// All the real numbers that a patch's trials read.
template <class Real>
struct PatchNumbers {
  static constexpr int kMost = patching::kMaxPatch;

  Real x[kMost], lower[kMost], upper[kMost], reach[kMost], per_reach[kMost];
  // The rows' penalties are a quadratic in the change of x.
  Real row_slopes[kMost];
  Real row_curvature[kMost][kMost];
  Real inverse[kMost][kMost];  // Of the curvature, made positive definite.
  Real weights[patching::kMaxSums], smoothing;
  const Real *walker, *data;

  template <class Exact>
  SPFW_INLINE void round_from(const Exact& patch, const Sweep& sweep) {
    for (int j = 0; j < patch.size; ++j) {
      x[j] = patch.x[j];
      lower[j] = patch.lower[j];
      upper[j] = patch.upper[j];
      reach[j] = patch.reach[j];
      per_reach[j] = patch.per_reach[j];
      row_slopes[j] = patch.row_slopes[j];
      for (int k = 0; k < patch.size; ++k) {
        row_curvature[j][k] = patch.row_curvature[j][k];
        inverse[j][k] = patch.inverse[j][k];
      }
    }
    for (int s = 0; s < patching::kMaxSums; ++s) weights[s] = patch.weights[s];
    smoothing = patch.smoothing;
    walker = sweep.single_x;
    data = sweep.single_data;
  }
};

struct Patch : PatchNumbers<double> {
  struct Term {
    int number;
    short group;
    signed char slots[patching::kMaxInputs];  // Of each input in the patch; -1 outside it.
    [[nodiscard]] SPFW_INLINE int slot(int k) const { return slots[k]; }
  };

  int size;
  int term_count;   // -1 if they are too many to list.
  int first_terms;  // So many read the first variable. They come first.
  int variables[kMost];
  Term terms[patching::kListedTerms];

  // The first variable's terms are watched one by one, but for those that read no other: with the
  // rows' penalties, these are part 0.
  [[nodiscard]] SPFW_INLINE int watched_parts() const {
    return first_terms < patching::kWatchedParts ? 1 + first_terms : patching::kWatchedParts;
  }

  [[nodiscard]] SPFW_INLINE int slot_of(int variable) const {
    for (int j = 0; j < size; ++j) {
      if (variables[j] == variable) return j;
    }
    return -1;
  }

  // Returns the first slot that it reads.
  SPFW_INLINE int describe(const PatchProblem& problem, int number, Term& term) const {
    term.number = number;
    term.group = static_cast<short>(problem.group_of(number));
    const TermGroup& group = problem.groups[term.group];
    const int* sources = problem.sources + group.first_input + (number - group.first_term);
    int first = size;
    for (int k = 0; k < group.inputs; ++k) {
      const int slot = slot_of(sources[k * group.count]);
      term.slots[k] = static_cast<signed char>(slot);
      first = slot >= 0 && slot < first ? slot : first;
    }
    return first;
  }

  // Calls use(t, term) for each of its first `most` terms.
  template <class Use>
  SPFW_INLINE void for_each_term(const PatchProblem& problem, Use use, int most = 1 << 30) const {
    Term found;
    int j = 0;
    int r = problem.reader_starts[variables[0]];
    // Each variable's terms in turn, but for those that it shares with an earlier one.
    const auto find_next = [&] {
      for (; j < size; r = ++j < size ? problem.reader_starts[variables[j]] : 0) {
        while (r < problem.reader_starts[variables[j] + 1]) {
          const int number = problem.reader_terms[r++];
          if (describe(problem, number, found) == j && is_first_reading(problem, r - 1, found, j))
            return true;
        }
      }
      return false;
    };
    for (int t = 0; t < most && (term_count < 0 ? find_next() : t < term_count); ++t)
      use(t, term_count < 0 ? found : terms[t]);
  }

  // A term may read a variable twice.
  static SPFW_INLINE bool is_first_reading(const PatchProblem& problem, int reader,
                                           const Term& term, int slot) {
    const TermGroup& group = problem.groups[term.group];
    int k = 0;
    while (term.slot(k) != slot) ++k;
    return problem.reader_places[reader] ==
           group.first_input + k * group.count + term.number - group.first_term;
  }
};

// Grows a patch along a random path, so that its first variable is at one end.
class PatchGrower {
 public:
  SPFW_INLINE PatchGrower(const PatchProblem& problem, const Sweep& sweep, Patch& patch)
      : problem_(problem), sweep_(sweep), patch_(patch) {}

  SPFW_INLINE void grow(int first) {
    patch_.size = patch_.term_count = 0;
    for (int s = 0; s < problem_.sum_count; ++s) patch_.weights[s] = sweep_.weights.of[s];
    patch_.smoothing = sweep_.smoothing;
    patch_.walker = sweep_.x;
    patch_.data = problem_.data;
    add(first);
    patch_.first_terms = patch_.term_count < 0 ? problem_.degree(first) : patch_.term_count;
    if (sweep_.size > 1) {
      double u[4];
      uniforms(sweep_.draw, sweep_.chain, first, u);
      random_ = static_cast<Word>(u[0] * 0x1p32);
    }
    for (int from = 0; from >= 0 && patch_.size < sweep_.size;) {
      const int by_term = neighbour_by_term(patch_.variables[from]);
      const int next = by_term >= 0 ? by_term : neighbour_by_row(patch_.variables[from]);
      from = next >= 0 ? add(next) : from - 1;
    }
    for (int t = 0; t < patch_.term_count; ++t)
      patch_.describe(problem_, patch_.terms[t].number, patch_.terms[t]);
    for (int j = 0; j < patch_.size; ++j) {
      for (int k = 0; k <= j; ++k) {
        patch_.row_curvature[j][k] = patch_.row_curvature[k][j] =
            shared_stiffness(patch_.variables[j], patch_.variables[k]);
      }
    }
  }

 private:
  // Calls `find` on 0 to count - 1, from a random one on, until that gives a variable.
  template <class Find>
  SPFW_INLINE int first_found(int count, Find find) {
    for (int tried = 0, k = next_below(count, random_); tried < count;
         ++tried, k = k + 1 == count ? 0 : k + 1) {
      if (const int found = find(k); found >= 0) return found;
    }
    return -1;
  }

  [[nodiscard]] SPFW_INLINE int if_new(int i) const {
    const int first_degree = problem_.degree(patch_.variables[0]);
    const bool fits = first_degree > patching::kHubDegree / 2
                          ? problem_.degree(i) <= 2 * first_degree
                          : problem_.degree(i) <= patching::kHubDegree &&
                                patch_.term_count + problem_.degree(i) <= patching::kListedTerms;
    return fits && patch_.slot_of(i) < 0 && problem_.is_free(i) ? i : -1;
  }

  SPFW_INLINE int neighbour_by_term(int i) {
    return first_found(problem_.degree(i), [&](int r) {
      const int term = problem_.reader_terms[problem_.reader_starts[i] + r];
      const TermGroup& group = problem_.groups[problem_.group_of(term)];
      const int* sources = problem_.sources + group.first_input + (term - group.first_term);
      return first_found(group.inputs, [&](int k) { return if_new(sources[k * group.count]); });
    });
  }

  SPFW_INLINE int neighbour_by_row(int i) {
    const Matrix& rows = problem_.rows;
    const Matrix& columns = problem_.columns;
    return first_found(columns.starts[i + 1] - columns.starts[i], [&](int r) {
      const int row = columns.columns[columns.starts[i] + r];
      const int length = rows.starts[row + 1] - rows.starts[row];
      return first_found(length <= patching::kShortRow ? length : 0,
                         [&](int k) { return if_new(rows.columns[rows.starts[row] + k]); });
    });
  }

  // Returns its slot.
  SPFW_INLINE int add(int i) {
    const int j = patch_.size++;
    patch_.variables[j] = i;
    patch_.x[j] = sweep_.x[i];
    patch_.lower[j] = problem_.lower[i];
    patch_.upper[j] = problem_.upper[i];
    patch_.reach[j] = clip(abs(patch_.x[j]), problem_.reach[i], patch_.upper[j] - patch_.lower[j]);
    patch_.per_reach[j] = 1 / patch_.reach[j];
    patch_.row_slopes[j] = problem_.m > 0 ? sweep_.row_slopes[i] : 0;
    for (int r = problem_.reader_starts[i];
         r < problem_.reader_starts[i + 1] && patch_.term_count >= 0; ++r) {
      const int number = problem_.reader_terms[r];
      int t = 0;
      while (t < patch_.term_count && patch_.terms[t].number != number) ++t;
      if (t == patching::kListedTerms) patch_.term_count = -1;
      if (t == patch_.term_count) patch_.terms[patch_.term_count++].number = number;
    }
    return j;
  }

  [[nodiscard]] SPFW_INLINE double shared_stiffness(int i, int j) const {
    const Matrix& columns = problem_.columns;
    double total = 0;
    for (int a = columns.starts[i], b = columns.starts[j];
         a < columns.starts[i + 1] && b < columns.starts[j + 1];) {
      const int row = columns.columns[a];
      const int other = columns.columns[b];
      if (row == other) total += sweep_.row_stiffness[row] * columns.values[a] * columns.values[b];
      a += row <= other ? 1 : 0;
      b += other <= row ? 1 : 0;
    }
    return total;
  }

  const PatchProblem& problem_;
  const Sweep& sweep_;
  Patch& patch_;
  Word random_ = 0;
};

}  // namespace spfw::kernels
