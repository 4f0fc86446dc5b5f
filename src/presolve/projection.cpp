#include "presolve/projection.h"

#include "presolve/kernels/projection.h"

namespace spfw::detail {

SplitRegion::Split::Split(const SparseMatrix& whole) : matrix(whole) {
  using kernels::SplitMatrix;
  for (int r = 0; r < matrix.row_count(); ++r) {
    if (matrix.row_size(r) <= SplitMatrix::kLongRow) continue;
    first_pieces.resize(r + 1, static_cast<int>(pieces.size()));
    for (int first = matrix.starts[r]; first < matrix.starts[r + 1]; first += SplitMatrix::kPiece)
      pieces.push_back({first, std::min(SplitMatrix::kPiece, matrix.starts[r + 1] - first)});
  }
  first_pieces.push_back(static_cast<int>(pieces.size()));
}

Projected project(const Region& region, std::span<double> x, std::span<const double> weights,
                  const Loops& loops) {
  const SparseMatrix columns = region.rows.matrix.transposed(region.n());
  const SplitRegion split(region, columns);
  const kernels::RegionView view = split.view(kOnHost);
  std::optional<kernels::Projection<Loops>> projection;
  const HostWorkspace memory([&](auto& workspace) { projection.emplace(loops, view, workspace); });
  Projected projected{projection->project(x.data(), weights.data()), {}};
  for (int r = 0; r < view.m; ++r)
    projected.multipliers.push_back(projection->earlier_multipliers()[r] +
                                    projection->multipliers()[r]);
  return projected;
}

}  // namespace spfw::detail
