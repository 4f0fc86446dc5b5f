// The seam between the search of many small problems and the hardware that descends.
#pragma once

#include <functional>

#include "lanes/kernels/queue.h"
#include "lanes/terms.h"

namespace spfw::detail::lanes {

using kernels::lanes::Descent;
using kernels::lanes::Problems;
using kernels::lanes::Queue;
using kernels::lanes::Table;

// So many chains begin side by side on each problem, unless it only descends.
inline constexpr Index kStartsOfRound = 16;

// Any number of threads may use it at once.
class Descents {
 public:
  virtual ~Descents() = default;
  // Returns what runs queues of descents on these problems, which must outlive that.
  [[nodiscard]] virtual std::function<void(const Queue&)> load(const Problems& problems) = 0;
  // So many keep its lanes full, for only a moment's work.
  [[nodiscard]] virtual Index problems_at_once(bool only_descends) const = 0;
  // Whether load() would not wait for a compiler.
  virtual bool is_compiled() { return true; }
};

// The terms must outlive it.
using NewDescents = Descents*(const Terms& terms);

extern "C" {
NewDescents spfw_scalar_descents;
NewDescents spfw_simd_avx512_descents;
NewDescents spfw_simd_avx2_descents;
NewDescents spfw_simd_neon_descents;
}

}  // namespace spfw::detail::lanes
