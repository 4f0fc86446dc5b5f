#include "numerics/simplicial.h"

#include "sets/box_with_rows.h"

namespace spfw::detail {

SimplicialDescent::SimplicialDescent(int n, SmoothFunction& function, ConvexSet& set,
                                     const Threads& threads)
    : function_(function), set_(set), threads_(threads), x_(n), trial_(n), vertex_(n) {
  const std::span<const int> blocks = set.blocks();
  std::vector<Entry> entries(n);
  for (int i = 0; i < n; ++i) entries[i] = {blocks.empty() ? 0 : blocks[i], i, 1};
  variables_ = SparseMatrix(blocks.empty() ? 1 : std::ranges::max(blocks) + 1, entries);
}

void SimplicialDescent::add_vertex(std::span<const double> s, const Weight& weight) {
  for (int k = variables_.starts[weight.block]; k < variables_.starts[weight.block + 1]; ++k) {
    const int i = variables_.columns[k];
    if (s[i] != 0) vertices_.add_to_last_row(i, s[i]);
  }
  vertices_.end_row();
  weights_.push_back(weight);
}

void SimplicialDescent::restart(std::span<const double> x) {
  vertices_ = {};
  weights_.clear();
  for (int block = 0; block < variables_.row_count(); ++block) add_vertex(x, {block, 1, 0});
  std::ranges::copy(x, x_.begin());
  at_ = function_.try_at(x_);
  function_.accept_trial();
}

void SimplicialDescent::price_vertices(std::span<const double> gradient,
                                       std::vector<double>& prices) const {
  prices.resize(weights_.size());
  Loops(threads_).each(
      vertices_.row_count(),
      [&](int v) {
        prices[v] = kernels::row_times(kernels::Solo(), vertices_.view(), v, gradient.data());
      },
      static_cast<int>(vertices_.values.size() / prices.size()));
}

SmoothFunction::Sample SimplicialDescent::try_at(std::span<const double> weights) {
  std::ranges::fill(trial_, 0.0);
  for (int v = 0; v < vertices_.row_count(); ++v) {
    for (int k = vertices_.starts[v]; weights[v] > 0 && k < vertices_.starts[v + 1]; ++k)
      trial_[vertices_.columns[k]] += weights[v] * vertices_.values[k];
  }
  at_trial_ = function_.try_at(trial_);
  price_vertices(at_trial_.gradient, trial_prices_);
  return {at_trial_.value, trial_prices_};
}

void SimplicialDescent::accept_trial() {
  function_.accept_trial();
  at_ = at_trial_;
  x_.swap(trial_);
  prices_.swap(trial_prices_);
}

double SimplicialDescent::add_vertices() {
  constexpr double kRounding = 1e-14;
  set_.vertex(x_, at_.gradient, vertex_);
  price_vertices(at_.gradient, prices_);
  struct Known {
    double least_price = HUGE_VAL, metric = 0;
  };
  std::vector<Known> blocks(variables_.row_count());
  for (std::size_t v = 0; v < weights_.size(); ++v) {
    Known& known = blocks[weights_[v].block];
    known = {std::min(known.least_price, prices_[v]),
             known.metric + weights_[v].size * weights_[v].metric};
  }
  double gap = 0;
  for (int block = 0; block < std::ssize(blocks); ++block) {
    double price = 0;
    double own_gap = 0;
    for (int k = variables_.starts[block]; k < variables_.starts[block + 1]; ++k) {
      const int i = variables_.columns[k];
      if (vertex_[i] != 0) price += at_.gradient[i] * vertex_[i];
      if (vertex_[i] != x_[i]) own_gap += at_.gradient[i] * (x_[i] - vertex_[i]);
    }
    gap += own_gap;
    if (!(own_gap > 0 && price < blocks[block].least_price - kRounding * std::abs(price))) continue;
    // A block's first trial is the whole step to its vertex.
    const bool is_first = blocks[block].metric == 0;
    add_vertex(vertex_, {block, 0, is_first ? 2 / own_gap : blocks[block].metric});
    prices_.push_back(price);
  }
  return gap;
}

Rows SimplicialDescent::simplices() const {
  std::vector<Entry> entries;
  for (const Weight& weight : weights_)
    entries.push_back({weight.block, static_cast<int>(entries.size()), 1});
  const std::vector<double> ones(variables_.row_count(), 1);
  return {SparseMatrix(variables_.row_count(), entries), ones, ones};
}

bool SimplicialDescent::improve_weights(const LimitedMemoryDescent::Limits& limits,
                                        const StopSignal& stop) {
  constexpr int kHistory = 16;
  const int count = static_cast<int>(weights_.size());
  const Rows rows = simplices();
  const std::vector<double> lower(count);
  const std::vector<double> upper(count, 2);  // Only the rows hold them down.
  BoxWithRows set(lower, upper, rows, threads_);
  LimitedMemoryDescent descent(count, kHistory, *this, set, threads_);
  std::vector<double> memory(LimitedMemoryDescent::memory_size(count, kHistory));
  descent.attach(memory);
  descent.restart(1, /*learns_metric=*/true);
  std::vector<double> sizes(count);
  std::vector<double> newest(rows.count());
  for (const Weight& weight : weights_) newest[weight.block] = weight.metric;
  for (int v = 0; v < count; ++v) {
    sizes[v] = weights_[v].size;
    descent.metric()[v] = weights_[v].metric > 0 ? weights_[v].metric : newest[weights_[v].block];
  }
  Sample at{at_.value, prices_};
  const bool is_done = descent.run(sizes, at, limits, stop);

  const SparseMatrix all = std::exchange(vertices_, {});
  const std::vector<Weight> weights = std::exchange(weights_, {});
  for (int v = 0; v < count; ++v) {
    if (sizes[v] == 0) continue;
    vertices_.append_row(all, v);
    weights_.push_back({weights[v].block, sizes[v], descent.metric()[v] * descent.stretch()});
  }
  return is_done;
}

}  // namespace spfw::detail
