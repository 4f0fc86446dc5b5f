// Hands out the vectors of one piece of work from one block of memory, which a GPU cannot allocate.
#pragma once

#include "kernels/number.h"

namespace spfw::kernels {

class Workspace {
 public:
  // With no block, it only measures.
  SPFW_INLINE explicit Workspace(char* block = nullptr) : block_(block) {}

  // They are not initialised.
  template <class T = double>
  SPFW_INLINE T* take(Size count) {
    constexpr Size kLine = 128;
    char* first = block_ != nullptr ? block_ + bytes_ : nullptr;
    bytes_ += (count * static_cast<Size>(sizeof(T)) + kLine - 1) / kLine * kLine;
    return reinterpret_cast<T*>(first);
  }

  [[nodiscard]] SPFW_INLINE Size bytes() const { return bytes_; }

 private:
  char* block_;
  Size bytes_ = 0;
};

}  // namespace spfw::kernels
