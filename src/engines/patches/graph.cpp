#include "engines/patches/graph.h"

#include <algorithm>
#include <numeric>

#include "system/loops.h"

namespace spfw::detail {
namespace {

using namespace kernels::patching;

void index_readers(TermGraph& graph, int n) {
  const std::vector<int>& sources = graph.terms.sources;
  std::vector<int>& starts = graph.reader_starts;
  starts.assign(n + 2, 0);
  for (const int source : sources) ++starts[source + 2];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  graph.reader_terms.resize(sources.size());
  graph.reader_places.resize(sources.size());
  for (const kernels::TermGroup& group : graph.terms.groups) {
    for (int k = 0, place = group.first_input; k < group.inputs; ++k) {
      for (int e = 0; e < group.count; ++e, ++place) {
        const int reader = starts[sources[place] + 1]++;
        graph.reader_terms[reader] = group.first_term + e;
        graph.reader_places[reader] = place;
      }
    }
  }
  starts.pop_back();
}

void measure_components(TermGraph& graph, const SparseMatrix& rows, int n) {
  const kernels::TermIndex index = graph.view(kOnHost);
  std::vector<bool> seen(n);
  std::vector<bool> seen_rows(rows.row_count());
  std::vector<int> waiting;
  int unseen = n;
  const auto meet = [&](int i) {
    if (seen[i]) return;
    waiting.push_back(i);
    seen[i] = true;
    --unseen;
  };
  const auto meet_neighbours = [&](int i) {
    index.for_each_neighbour(i, meet);
    for (int c = graph.columns.starts[i]; c < graph.columns.starts[i + 1]; ++c) {
      const int row = graph.columns.columns[c];
      if (rows.row_size(row) > kShortRow || seen_rows[row]) continue;
      seen_rows[row] = true;
      for (int k = rows.starts[row]; k < rows.starts[row + 1]; ++k) meet(rows.columns[k]);
    }
  };
  for (int first = 0; first < n; ++first) {
    abandon_if_stopped(1);
    waiting.clear();
    meet(first);
    for (std::size_t next = 0; next < waiting.size(); ++next) {
      const int i = waiting[next];
      graph.hub_count += graph.reader_starts[i + 1] - graph.reader_starts[i] > kHubDegree ? 1 : 0;
      graph.width = std::max(graph.width, static_cast<int>(waiting.size() - next));
      if (unseen > 0) meet_neighbours(i);
    }
    graph.largest_component = std::max(graph.largest_component, static_cast<int>(waiting.size()));
  }
}

}  // namespace

TermGraph::TermGraph(TermSums sums, const Rows& rows, int n)
    : terms(std::move(sums)), columns(rows.matrix.transposed(n)) {
  for (int g = 0; g < std::ssize(terms.groups); ++g) {
    const kernels::TermGroup& group = terms.groups[g];
    (group.inputs == 1 ? has_lone_kinks : has_tied_kinks) |= group.has_kinks != 0;
    for (int first = 0; first < group.count; first += kernels::TermTile::kMost)
      tiles.push_back({g, first, std::min(kernels::TermTile::kMost, group.count - first)});
  }
  index_readers(*this, n);
  measure_components(*this, rows.matrix, n);
}

}  // namespace spfw::detail
