// The search of chain.h on a GPU, where a wide team takes each chain through a whole iteration.
// `Terms` is generated for each model. It also has the outer function, and the trials' type Real.
#pragma once

#include "engines/patches/kernels/chain.h"
#include "engines/patches/kernels/launch.h"
#include "engines/patches/kernels/propose.h"
#include "kernels/cuda/wide_team.cuh"

namespace spfw::kernels {

// A warp takes a patch, and each of its threads a trial.
template <class Number>
struct WarpTrials : Crew<kWarpSize> {
  using V = double;
  using Fast = Number;
  using Real = Number;

  struct Lane {
    static SPFW_INLINE double number() { return rank(); }
    template <class Any>
    static SPFW_INLINE void store(Any value, Any* row) {
      row[rank()] = value;
    }
  };

  template <class Body>
  static SPFW_INLINE void each(int count, Body body) {
    Crew::each(count, [&](int) { body(Lane()); });
  }
};

SPFW_INLINE void uniforms(const Draw& draw, double chain, double coordinate, Single (&out)[4]) {
  uniforms(draw, Key{static_cast<Word>(chain), static_cast<Size>(coordinate)}, out);
}

// Small blocks, so that a multiprocessor's shared memory is filled in small pieces.
template <class Real>
inline constexpr int kWarpsOfPatchBlock = 2 * sizeof(PatchMemory<Real>) <= 16 << 10 ? 2 : 1;
inline constexpr int kPatchWarpsOfMultiprocessor = 16;

template <class Terms>
struct DeviceMachine : Terms, NoWideTerms {
  const WideTeam& team;
  const PatchProblem& problem;
  Single* single_x;
  const Single* single_data;

  // A block has no room for the operands.
  static SPFW_INLINE void bind(const PatchProblem& /*problem*/, const Patch& /*patch*/) {}
  template <TermProgram kProgram, class V>
  static SPFW_INLINE bool runs_bound(int /*t*/, const V* /*x*/, V* /*out*/) {
    return false;
  }

  // A warp takes a tile. For each term it reads its data and inputs, and writes a partial an input.
  SPFW_CALL void evaluate(const TermPass& pass) const {
    const auto evaluate_tile = [&](const auto& warp, int t) {
      const TermTile tile = problem.tiles[t];
      const TermGroup group = problem.groups[tile.group];
      const double total =
          warp.sum(tile.count, [&, pass, sources = problem.sources, all = problem.data](int e) {
            const int place = group.first_input + tile.first + e;
            const double* data = all + group.first_datum + tile.first + e;
            double out[1 + patching::kMaxInputs];
            Terms::template run<TermProgram::kExact>(
                tile.group, pass.smoothing,
                [&](int k) { return pass.x[sources[place + k * group.count]]; },
                [&](int c) { return data[Size{c} * group.count]; }, out);
            SPFW_UNROLL
            for (int k = 0; k < patching::kMaxInputs; ++k) {
              if (k < group.inputs) pass.partials[place + k * group.count] = out[1 + k];
            }
            if (pass.terms != nullptr) pass.terms[group.first_term + tile.first + e] = out[0];
            return out[0];
          });
      if (warp.rank() == 0) pass.tile_totals[t] = total;
    };
    team.each_in_crews(problem.tile_count, evaluate_tile, kWorkOfTerm * TermTile::kMost);
  }

  SPFW_CALL void propose(Sweep sweep) const {
    using Real = typename Terms::Real;
    __shared__ PatchMemory<Real> memories[kWarpsOfPatchBlock<Real>];
    if constexpr (kIsSingle<Real>) {
      team.each(problem.n, [&](int i) { single_x[i] = sweep.x[i]; });
      sweep.single_x = single_x;
      sweep.single_data = single_data;
    }
    const int terms = sweep.size * (1 + problem.source_count / problem.n);
    team.each_in_crews(
        sweep.count,
        [&](const auto& /*warp*/, int p) {
          Proposer<WarpTrials<Real>, DeviceMachine>(problem, sweep, *this,
                                                    memories[threadIdx.x / kWarpSize])
              .propose(p);
        },
        kWorkOfTerm * patching::kTrialsOfPatch * (2 + sweep.steps) * (terms < 1000 ? terms : 1000));
  }

  static constexpr int kWorkOfTerm = 16;
};

template <class Terms>
SPFW_INLINE void search_patches(const PatchLaunch& launch) {
  const WideTeam team(launch.teams);
  Workspace workspace(launch.workspaces + team.number() * launch.workspace_bytes);
  DeviceMachine<Terms> machine{{}, {}, team, launch.problem, nullptr, launch.single_data};
  PatchSearch search(team, &machine, launch.problem, launch.settings, workspace);
  machine.single_x = workspace.take<Single>(launch.problem.n);
  const Word slot = launch.slots[team.number()];
  Chain<double> chain = launch.chains[slot];
  search.attach(chain, launch.memories + slot * launch.lasting);
  if (launch.start) {
    search.place();
  } else {
    search.iterate(launch.iteration);
  }
  team.end_with([&] { launch.chains[slot] = chain; });
}

}  // namespace spfw::kernels
