// The stiffness of a row's penalty, where wells are searched with the rows priced. At 1 a row gives
// way about as much as its variables do from well to well.
#pragma once

#include "kernels/number.h"

namespace spfw::kernels {

// Soft rows let their variables change wells one at a time. But a long one is held by so many that
// its price settles only if it is fairly stiff, and it would stop them all if it were very stiff.
SPFW_INLINE double row_stiffness(double wanted, double length, bool may_stop_them = false) {
  constexpr double kOfLongRow = 40;
  constexpr double kSoftLength = 50;     // The least stiffness grows by 1 with each,
  constexpr double kMostByLength = 1e6;  // and the most falls as this over the length.
  return clip(wanted, min(kOfLongRow, length / kSoftLength),
              may_stop_them ? infinity() : max(kOfLongRow, kMostByLength / length));
}

}  // namespace spfw::kernels
