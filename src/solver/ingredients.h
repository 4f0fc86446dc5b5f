#pragma once

namespace spfw::detail {

// The bits of kernels::Ingredient to leave out: none. The ablation benchmark links in its own.
unsigned omitted_ingredients();

}  // namespace spfw::detail
