#include "compile/batched_products.h"

#include <algorithm>

#include "compile/products.h"

namespace spfw::detail {

int BatchedProducts::width_for(const Function& function, Index chains) {
  constexpr Index kLeastChains = 4;
  constexpr Index kWidest = Index{2} * kChainsOfPanel;
  double work = 0;
  for (const Function::Step& step : function.steps) {
    const auto* product = std::get_if<Product>(&step);
    if (product != nullptr && taken(*product)) work += product->work();
  }
  const bool gains = chains >= kLeastChains && 2 * work >= function.work;
  return gains ? static_cast<int>(std::min(chains, kWidest)) : 1;
}

std::optional<Product> BatchedProducts::taken(const Product& product) {
  constexpr Index kLeastEntries = Index{1} << 20;  // Fewer stay in cache anyway.
  constexpr Index kLeastSide = 32;                 // Or the vectors cost as much as the matrix.
  const std::optional<Product> p = as_matrix_times_vector(product);
  return p && p->m * p->k >= kLeastEntries && std::min(p->m, p->k) >= kLeastSide ? p : std::nullopt;
}

void BatchedProducts::run(const DenseProduct& p, Multiply multiply) {
  const auto hand_in = [&](int place) {
    products_.resize(place + 1);
    products_[place] = &p;
  };
  cohort.run({p.a.first,
              {p.m, p.k, p.a.row, p.a.column},
              hand_in,
              [&] { multiply_all(multiply); },
              [](int /*place*/) {}});
}

void BatchedProducts::multiply_all(Multiply multiply) {
  const DenseProduct& p = *products_[0];
  const Index count = std::ssize(products_);
  const Index n = (count + kChainsOfPanel - 1) / kChainsOfPanel * kChainsOfPanel;
  vectors_.resize(std::max<std::size_t>(vectors_.size(), n * p.k));
  results_.resize(std::max<std::size_t>(results_.size(), n * p.m));
  for (Index l = 0; l < p.k; ++l) {
    for (Index j = 0; j < count; ++j) vectors_[l * n + j] = products_[j]->b.first[l];
  }
  const Index rows = (p.m / threads_.count() / 24 + 1) * 24;
  threads_.for_each((p.m + rows - 1) / rows, [&](Index block) {
    const Index first = block * rows;
    const Index end = std::min(first + rows, p.m);
    multiply({end - first,
              n,
              p.k,
              p.a.from(first, 0),
              {vectors_.data(), n, 1},
              {&results_[first * n], n, 1},
              false,
              true});
    for (Index j = 0; const DenseProduct* own : products_) {
      for (Index i = first; i < end; ++i)
        own->c.first[i] = results_[i * n + j] + (own->adds ? own->c.first[i] : 0);
      ++j;
    }
  });
}

}  // namespace spfw::detail
