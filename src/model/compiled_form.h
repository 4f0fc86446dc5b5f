#pragma once

namespace spfw::detail {

// The forms of kernels/streamed/compiled_forms.h.
enum class CompiledForm { kCosineMixture, kSalomon, kAckley };

}  // namespace spfw::detail
