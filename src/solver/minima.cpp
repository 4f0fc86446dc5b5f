#include "solver/minima.h"

#include <algorithm>
#include <cmath>

namespace spfw::detail {
namespace {

// Two points are one minimum if they agree to this part of each variable's range, or of its size
// where that is less.
constexpr double kSamePoint = 1e-3;

bool are_same(const Task& task, const std::vector<double>& a, const std::vector<double>& b) {
  for (Index i = 0; i < task.n; ++i) {
    const double scale = std::min(task.upper[i] - task.lower[i], 1 + std::abs(a[i]));
    if (std::abs(a[i] - b[i]) > kSamePoint * scale) return false;
  }
  return true;
}

}  // namespace

void note_minimum(const Task& task, const Chain& chain,
                  const std::function<std::vector<double>()>& point, Index most,
                  std::vector<Minimum>& minima) {
  if (!std::isfinite(chain.value)) return;
  // Close to a minimum, the gap bounds how far above it a chain is.
  const double least = chain.value - std::max(chain.gap, 0.0) - 1e-9 * (1 + std::abs(chain.value));
  if (std::ssize(minima) == most && least > minima.back().objective) return;
  Minimum found{point(), chain.value, chain.gap, 1};
  if (found.x.empty()) return;

  const auto known = std::ranges::find_if(
      minima, [&](const Minimum& minimum) { return are_same(task, minimum.x, found.x); });
  if (known != minima.end()) {
    found.chains = ++known->chains;
    if (known->objective <= found.objective) return;
    minima.erase(known);
  }
  const auto place = std::ranges::upper_bound(minima, found.objective, {}, &Minimum::objective);
  minima.insert(place, std::move(found));
  if (std::ssize(minima) > most) minima.pop_back();
}

}  // namespace spfw::detail
