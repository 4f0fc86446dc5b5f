// The kernels' structs are made of one number type, so they can be handled field by field.
#pragma once

#include "kernels/number.h"

namespace spfw::kernels {

template <class V, class Struct>
inline constexpr int kFields = sizeof(Struct) / sizeof(V);  // NOLINT(bugprone-sizeof-expression)

template <class V, class Struct>
SPFW_INLINE V* fields(Struct& object) {
  return reinterpret_cast<V*>(&object);
}

}  // namespace spfw::kernels
