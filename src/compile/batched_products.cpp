#include "compile/batched_products.h"

#include <algorithm>

#include "compile/products.h"

namespace spfw::detail {

int BatchedProducts::width_for(const Function& function, Index chains) {
  constexpr Index kLeastChains = 4;
  constexpr int kPanel = 8;
  constexpr int kWidest = 32;
  double work = 0;
  for (const Function::Step& step : function.steps) {
    const auto* product = std::get_if<Product>(&step);
    if (product != nullptr && taken(*product)) work += product->work();
  }
  if (chains < kLeastChains || 2 * work < function.work) return 1;
  int width = kPanel;
  while (2 * width <= std::min<Index>(chains, kWidest)) width *= 2;
  return width;
}

std::optional<Product> BatchedProducts::taken(const Product& product) {
  constexpr Index kLeastEntries = Index{1} << 18;  // Fewer stay in a core's own cache.
  constexpr Index kLeastSide = 32;                 // So the chains remain the shortest side.
  const std::optional<Product> p = as_matrix_times_vector(product);
  return p && p->m * p->k >= kLeastEntries && std::min(p->m, p->k) >= kLeastSide ? p : std::nullopt;
}

void BatchedProducts::run(const DenseProduct& p, Multiply multiply) {
  const auto hand_in = [&](int place) {
    vectors_.resize(std::max<std::size_t>(vectors_.size(), cohort.width * p.k));
    std::copy_n(p.b.first, p.k, &vectors_[place * p.k]);
  };
  const auto work = [&] {
    results_.resize(std::max<std::size_t>(results_.size(), cohort.width * p.m));
    multiply_in_blocks(
        {p.m, cohort.width, p.k, p.a, {vectors_.data(), 1, p.k}, {results_.data(), 1, p.m}, false},
        multiply, threads_);
  };
  const auto take_out = [&](int place) {
    for (Index i = 0; i < p.m; ++i)
      p.c.first[i] = results_[place * p.m + i] + (p.adds ? p.c.first[i] : 0);
  };
  cohort.run({p.a.first, {p.m, p.k, p.a.row, p.a.column}, hand_in, work, take_out});
}

}  // namespace spfw::detail
