#include "solver/replay.h"

#include "solver/prepare.h"

namespace spfw::detail {

std::vector<Path> replay_chains(const Model& model, const Options& options, const Indices& chains,
                                Index iterations) {
  const StopSignal never;
  std::vector<std::string> warnings;
  Preparation preparation(model, options, warnings, never);
  const Prepared prepared = preparation.within(kFirstRadius);
  const auto backend =
      open_backend({options.device == Device::kReference ? options.device : Device::kCpu, 1});
  const auto batch = backend->make_batch(prepared.task, 1);

  std::vector<Path> paths;
  for (const Index index : chains) {
    const Chain chain = prepared.plan.chain(index);
    batch->start({&chain, 1}, never);
    Path& path = paths.emplace_back();
    for (Index k = 0;; ++k) {
      std::vector<double> x = preparation.in_models_scale(batch->point(0));
      if (path.empty() || x != path.back()) path.push_back(std::move(x));
      if (k == iterations || batch->standing().running == 0) break;
      batch->advance(k, k + 1, never);
    }
  }
  return paths;
}

}  // namespace spfw::detail
