// The passes on the CPU. `Trials` is that of kernels/propose.h, and also has
//   Kernel                     what runs a program on its lanes
//   chunk(first, count)        consecutive terms, one in each of kWidth lanes
#pragma once

#include "compile/kernel.h"
#include "engines/patches/kernels/propose.h"
#include "engines/patches/machine.h"
#include "system/loops.h"

namespace spfw::detail {

// A term's program with its inputs numbered from 0: the variables, the data and the smoothing.
template <class Kernel>
struct TermKernel {
  TermKernel(Program given, int variables, bool is_hot)
      : program(std::move(given)), variables(variables) {
    constexpr int kFirstDatum = kernels::patching::kMaxInputs;
    for (const Instruction& step : program.code)
      data = std::max(data, step.op == Op::kInput ? step.a + 1 - kFirstDatum : 0);
    for (Instruction& step : program.code) {
      if (step.op != Op::kInput || (step.a >= 0 && step.a < kFirstDatum)) continue;
      step.a = variables + (step.a == kSmoothingInput ? data : step.a - kFirstDatum);
    }
    kernel.emplace(program, is_hot);
  }
  TermKernel(const TermKernel&) = delete;
  TermKernel& operator=(const TermKernel&) = delete;

  Program program;
  int variables;
  int data = 0;
  std::optional<Kernel> kernel;
};

// For one thread: it owns the operands.
template <class Trials>
class HostTerms {
 public:
  using V = typename Trials::V;
  using Kernels = std::vector<std::unique_ptr<TermKernel<typename Trials::Kernel>>>;

  // A group has two: of its terms, and of their kinks.
  HostTerms(const Kernels& kernels, bool single) : kernels_(kernels.data()), single_(single) {
    for (const auto& each : kernels) {
      operands_.resize(std::max<std::size_t>(operands_.size(), each->variables + each->data + 1));
    }
    for (const V& operand : operands_) inputs_.push_back(numbers_of(&operand));
  }

  template <kernels::TermProgram kProgram, class Read, class Datum>
  SPFW_INLINE void run(int group, double smoothing, Read read, Datum datum, V* out) const {
    using enum kernels::TermProgram;
    const auto& term = *kernels_[2 * group + (kProgram == kKink ? 1 : 0)];
    V* operands = operands_.data();
    for (int k = 0; k < term.variables; ++k) *operands++ = read(k);
    for (int c = 0; c < term.data; ++c) *operands++ = datum(c);
    *operands = V(smoothing);
    double* outputs[1 + kernels::patching::kMaxInputs];
    for (int k = 0; k <= term.variables; ++k) outputs[k] = reinterpret_cast<double*>(out + k);
    term.kernel->run(inputs_.data(), outputs, Trials::kWidth, kProgram == kFast && single_);
  }

  void bind(const kernels::PatchProblem& problem, const kernels::Patch& patch) const {
    bound_.clear();
    const std::size_t most = operands_.size() * std::max(patch.term_count, 0);
    bound_operands_.resize(std::max(bound_operands_.size(), most));
    bound_inputs_.resize(bound_operands_.size());
    for (int t = 0, next = 0; t < patch.term_count; ++t) {
      const kernels::Patch::Term& term = patch.terms[t];
      const kernels::TermGroup& group = problem.groups[term.group];
      const auto& own = *kernels_[2 * term.group];
      const int element = term.number - group.first_term;
      bound_.push_back({&*own.kernel, &term, &bound_inputs_[next], own.variables});
      const auto add = [&](double operand) {
        bound_inputs_[next] = numbers_of(&(bound_operands_[next] = V(operand)));
        ++next;
      };
      for (int k = 0; k < own.variables; ++k)
        add(patch.walker[problem.sources[group.first_input + k * group.count + element]]);
      for (int c = 0; c < own.data; ++c)
        add(patch.data[group.first_datum + Index{c} * group.count + element]);
      add(patch.smoothing);
    }
  }

  template <kernels::TermProgram kProgram>
  SPFW_INLINE bool runs_bound(int t, const V* x, V* out) const {
    using enum kernels::TermProgram;
    if (kProgram == kKink || bound_.empty()) return false;
    const auto [kernel, term, inputs, variables] = bound_[t];
    double* outputs[1 + kernels::patching::kMaxInputs];
    outputs[0] = reinterpret_cast<double*>(out);
    for (int k = 0; k < variables; ++k) {
      if (term->slot(k) >= 0) inputs[k] = numbers_of(x + term->slot(k));
      outputs[1 + k] = reinterpret_cast<double*>(out + 1 + k);
    }
    kernel->run(inputs, outputs, Trials::kWidth, kProgram == kFast && single_);
    return true;
  }

 private:
  struct Bound {
    const typename Trials::Kernel* kernel;
    const kernels::Patch::Term* term;
    const double** inputs;
    int variables;
  };

  static const double* numbers_of(const V* lanes) { return reinterpret_cast<const double*>(lanes); }

  const typename Kernels::value_type* kernels_;
  bool single_;
  mutable std::vector<V> operands_;
  std::vector<const double*> inputs_;
  mutable std::vector<Bound> bound_;
  mutable std::vector<V> bound_operands_;
  mutable std::vector<const double*> bound_inputs_;
};

template <class Trials>
class HostMachine final : public Machine {
 public:
  HostMachine(const PatchTask& task, const Loops& team, NewEvaluator* new_evaluator)
      : Machine(task, team, new_evaluator), team_(team), problem_(task.problem(kOnHost)) {
    if (wide) problem_.data = wide->data();
    const TermSums& terms = task.graph->terms;
    for (std::size_t g = 0; g < terms.groups.size(); ++g) {
      for (const Program* program : {&terms.programs[g].with_partials, &terms.programs[g].kink}) {
        kernels_.push_back(std::make_unique<TermKernel<typename Trials::Kernel>>(
            *program, terms.groups[g].inputs, !program->code.empty()));
      }
    }
  }

  void evaluate(const kernels::TermPass& pass) override {
    constexpr int kWorkOfTile = 2 * kernels::TermTile::kMost;
    team_.in_tiles(problem_.tile_count, kWorkOfTile, [&](int /*run*/, int first, int count) {
      const Tapes tapes(kernels_, problem_.single);
      for (int t = first; t < first + count; ++t)
        pass.tile_totals[t] = evaluate_tile(tapes, problem_.tiles[t], pass);
    });
    if (wide) wide->evaluate(pass);
  }

  void propose(const kernels::Sweep& sweep) override {
    constexpr int kWorkOfVariable = 128;
    team_.in_tiles(sweep.count, kWorkOfVariable * sweep.size,
                   [&](int /*run*/, int first, int count) {
                     std::fill_n(sweep.gains + first, count, 0.0);
                     if (team_.stopped()) return;
                     const Tapes tapes(kernels_, problem_.single);
                     kernels::PatchMemory<double> memory;
                     kernels::Proposer<Trials, Tapes> proposer(problem_, sweep, tapes, memory);
                     for (int p = first; p < first + count; ++p) {
                       if (p + 3 < sweep.count) prefetch_after(sweep, p);
                       proposer.propose(p);
                     }
                   });
  }

 private:
  using V = typename Trials::V;
  using Tapes = HostTerms<Trials>;

  // A sweep passes over most variables, so each patch would wait for memory three times: for its
  // variable, for the list of its terms, and for theirs.
  SPFW_INLINE void prefetch_after(const kernels::Sweep& sweep, int p) const {
    constexpr int kMostTerms = 8;
    const kernels::PatchProblem& problem = problem_;
    const int third = sweep.firsts[p + 3];
    for (const double* numbers : {problem.lower, problem.upper, problem.reach, sweep.x})
      __builtin_prefetch(numbers + third);
    if (problem.m > 0) __builtin_prefetch(sweep.row_slopes + third);
    __builtin_prefetch(sweep.softness + third, 1);
    __builtin_prefetch(problem.reader_starts + third);
    __builtin_prefetch(problem.columns.starts + third);
    const int second = sweep.firsts[p + 2];
    __builtin_prefetch(problem.reader_terms + problem.reader_starts[second]);
    __builtin_prefetch(problem.columns.columns + problem.columns.starts[second]);
    __builtin_prefetch(problem.columns.values + problem.columns.starts[second]);
    const int next = sweep.firsts[p + 1];
    for (int r = 0; r < std::min(problem.degree(next), kMostTerms); ++r) {
      const int term = problem.reader_terms[problem.reader_starts[next] + r];
      const int g = problem.group_of(term);
      const kernels::TermGroup& group = problem.groups[g];
      const int element = term - group.first_term;
      for (int k = 0; k < group.inputs; ++k)
        __builtin_prefetch(problem.sources + group.first_input + k * group.count + element);
      for (int c = 0; c < kernels_[2 * g]->data; ++c)
        __builtin_prefetch(problem.data + group.first_datum + Index{c} * group.count + element);
    }
  }

  double evaluate_tile(const Tapes& tapes, const kernels::TermTile& tile,
                       const kernels::TermPass& pass) const {
    const kernels::TermGroup& group = problem_.groups[tile.group];
    const int* sources = problem_.sources + group.first_input + tile.first;
    const double* data = problem_.data + group.first_datum + tile.first;
    double* partials = pass.partials + group.first_input + tile.first;
    double values[kernels::TermTile::kMost];
    for (int first = 0; first < tile.count; first += Trials::kWidth) {
      const auto chunk = Trials::chunk(first, std::min(Trials::kWidth, tile.count - first));
      V out[1 + kernels::patching::kMaxInputs];
      tapes.template run<kernels::TermProgram::kExact>(
          tile.group, pass.smoothing,
          [&](int k) { return chunk.gather(pass.x, sources + k * group.count); },
          [&](int c) { return chunk.load(data + Index{c} * group.count); }, out);
      chunk.store(out[0], values);
      for (int k = 0; k < group.inputs; ++k) chunk.store(out[1 + k], partials + k * group.count);
    }
    if (pass.terms != nullptr)
      std::copy_n(values, tile.count, pass.terms + group.first_term + tile.first);
    return kernels::Solo::sum(tile.count, [&](int e) { return values[e]; });
  }

  const Loops& team_;
  kernels::PatchProblem problem_;
  typename Tapes::Kernels kernels_;
};

template <class Trials>
std::unique_ptr<Runner> make_host_patch_runner(const PatchTask& task, const Threads& threads,
                                               NewEvaluator* new_evaluator) {
  return make_patch_runner(task, threads, [&task, new_evaluator](const Loops& team) {
    return std::make_unique<HostMachine<Trials>>(task, team, new_evaluator);
  });
}

}  // namespace spfw::detail
