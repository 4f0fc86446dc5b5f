#include "engines/replicas/cooling.h"

namespace spfw::detail {

double cool(const ReplicaTask& task, const Cooling& cooling, const StopSignal& stop) {
  using namespace kernels::annealing;
  constexpr double kLeftToFinish = 0.01;
  const double planned =
      std::min(kFirstSweeps * std::pow(kGrowSweeps, cooling.iteration), task.most_sweeps);
  const bool is_last =
      task.fills_time && cooling.seconds < cooling.last_seconds * kGrowSweeps * (1 + kGrowSweeps);
  const double hottest = kHottest * task.spins->usual_spread;
  const double coldest = std::min(kColdest * task.spins->low_spread, hottest);
  const StopSignal clock;
  kernels::Word number = 0;
  std::vector<float> temperatures;
  const auto add = [&](double temperature, bool ends) {
    temperatures.push_back(static_cast<float>(temperature));
    ++number;
    if (!ends && std::ssize(temperatures) < cooling.sweeps_at_once) return;
    cooling.sweep(number - temperatures.size(), temperatures, ends);
    temperatures.clear();
  };
  // The clock says how far those that have been made went, and those that wait go as fast.
  double pace = cooling.last_seconds * kGrowSweeps / planned / cooling.seconds;
  for (double part = 0; number == 0 || (part < 1 && !stop.requested());) {
    add(uses(task.settings, kernels::kCooling) ? hottest * std::pow(coldest / hottest, part) : 0,
        false);
    if (is_last && temperatures.empty())
      pace = clock.elapsed() / (cooling.seconds * (1 - kLeftToFinish)) / number;
    part = is_last ? number * pace : number / planned;
  }
  for (int left = kColdSweeps; left > 0; --left) {
    if (stop.requested()) left = 1;
    add(0, left == 1);
  }
  return number;
}

}  // namespace spfw::detail
