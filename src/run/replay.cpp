#include "run/replay.h"

#include "run/backends.h"
#include "run/solve.h"

namespace spfw::detail {

std::vector<Path> replay_chains(const Model& model, const Options& options, const Indices& chains,
                                Index iterations) {
  const StopSignal never;
  std::vector<std::string> warnings;
  const Prepared prepared = prepare(model, options, warnings);
  const auto backend = open_on_host(options, 1);
  const auto batch = backend->make_batch(*prepared.task, 1);

  std::vector<Path> paths;
  for (const Index index : chains) {
    const Chain chain = prepared.plan.chain(index);
    batch->start({&chain, 1}, never);
    Path& path = paths.emplace_back();
    for (Index k = 0;; ++k) {
      std::vector<double> x = batch->point(0);
      prepared.task->scale.multiply(x);
      if (path.empty() || x != path.back()) path.push_back(std::move(x));
      if (k == iterations || batch->standing().running == 0) break;
      batch->advance(k, k + 1, never);
    }
  }
  return paths;
}

}  // namespace spfw::detail
