#include "presolve/sparse_basis.h"

#include <CoinFactorization.hpp>
#include <CoinIndexedVector.hpp>
#include <algorithm>

#include "presolve/linear_program.h"
#include "spfw/error.h"

namespace spfw::detail {

// Solves with B, the basic columns of [A -I].
class SparseBasis::Factors {
 public:
  Factors(int m, const std::vector<Entry>& entries) : m_(m), pivot_rows_(m) {
    std::vector<int> rows;
    std::vector<int> columns;
    std::vector<double> values;
    for (const Entry& entry : entries) {
      rows.push_back(entry.row);
      columns.push_back(entry.column);
      values.push_back(entry.value);
    }
    constexpr int kOutOfSpace = -99;
    const int count = static_cast<int>(entries.size());
    for (int space = 8 * (count + m) + 1000; status_ == kOutOfSpace; space *= 4) {
      lu_.pivotTolerance(0.3);
      status_ = lu_.factorize(m, m, count, space, space, rows.data(), columns.data(), values.data(),
                              pivot_rows_.data());
    }
    work_.reserve(m + lu_.maximumPivots() + 1);
    vector_.reserve(m + lu_.maximumPivots() + 1);
  }

  [[nodiscard]] bool singular() const { return status_ != 0; }
  [[nodiscard]] bool long_in_use() const { return updates_.size() >= 50; }

  // b = B^-1 b
  void solve(std::vector<double>& b) {
    const double scale = load(b, [](int i) { return i; });
    lu_.updateColumn(&work_, &vector_);
    for (int i = 0; i < m_; ++i) b[i] = vector_.denseVector()[pivot_rows_[i]] * scale;
    for (const Update& update : updates_) {
      const double share = b[update.position] /= update.pivot;
      for (std::size_t k = 0; share != 0 && k < update.others.size(); ++k) {
        b[update.others[k].first] -= share * update.others[k].second;
      }
    }
  }

  // c = B^-T c
  void solve_transposed(std::vector<double>& c) {
    for (auto update = updates_.rbegin(); update != updates_.rend(); ++update) {
      for (const auto& [i, value] : update->others) c[update->position] -= value * c[i];
      c[update->position] /= update->pivot;
    }
    const double scale = load(c, [&](int i) { return pivot_rows_[i]; });
    lu_.updateColumnTranspose(&work_, &vector_);
    for (int i = 0; i < m_; ++i) c[i] = vector_.denseVector()[i] * scale;
  }

  // `solved` is B^-1 times the column that comes in.
  void replace(int position, const std::vector<double>& solved) {
    Update& update = updates_.emplace_back(Update{position, solved[position]});
    for (int i = 0; i < m_; ++i) {
      if (i != position && solved[i] != 0) update.others.emplace_back(i, solved[i]);
    }
  }

 private:
  struct Update {
    int position;
    double pivot;
    std::vector<std::pair<int, double>> others;
  };

  // The factorisation drops numbers below a fixed size, so the vector is scaled well above that.
  template <class Place>
  double load(const std::vector<double>& numbers, Place place) {
    double largest = 1e-280;
    for (const double number : numbers) largest = std::max(largest, std::abs(number));
    const double scale = std::ldexp(1.0, std::ilogb(largest) - 12);
    vector_.clear();
    for (int i = 0; i < m_; ++i) {
      if (std::abs(numbers[i]) > 1e-20 * scale) vector_.quickInsert(place(i), numbers[i] / scale);
    }
    return scale;
  }

  int m_;
  int status_ = -99;
  std::vector<int> pivot_rows_;
  CoinFactorization lu_;
  CoinIndexedVector work_, vector_;
  std::vector<Update> updates_;
};

SparseBasis::SparseBasis(const Region& region, const SparseMatrix& columns,
                         std::span<const int> first_order, const StopSignal& stop)
    : region_(region),
      columns_(columns),
      first_order_(first_order),
      stop_(stop),
      m_(region.rows.count()),
      k_(static_cast<int>(first_order.size()) - m_) {}

SparseBasis::~SparseBasis() = default;

void SparseBasis::attach(int* order) {
  order_ = order;
  factors_.reset();
}

void SparseBasis::reset() {
  std::ranges::copy(first_order_, order_);
  factors_.reset();
}

SparseBasis::Factors& SparseBasis::factors() {
  for (int attempt = 0; !factors_ || factors_->singular(); ++attempt) {
    if (attempt == 2) throw InputError("the constraints are too nearly dependent to solve");
    if (attempt == 1) reset();
    std::vector<Entry> entries;
    for (int i = 0; i < m_; ++i) {
      const int v = basic(i);
      if (v >= region_.n()) entries.push_back({v - region_.n(), i, -1});
      for (int k = v < region_.n() ? columns_.starts[v] : 0;
           v < region_.n() && k < columns_.starts[v + 1]; ++k) {
        entries.push_back({columns_.columns[k], i, columns_.values[k]});
      }
    }
    factors_ = std::make_unique<Factors>(m_, entries);
  }
  return *factors_;
}

void SparseBasis::add_column(int v, double multiple, std::vector<double>& to) const {
  if (v >= region_.n()) {
    to[v - region_.n()] -= multiple;
    return;
  }
  for (int k = columns_.starts[v]; k < columns_.starts[v + 1]; ++k)
    to[columns_.columns[k]] += multiple * columns_.values[k];
}

double SparseBasis::column_times(int v, const std::vector<double>& y) const {
  if (v >= region_.n()) return -y[v - region_.n()];
  double total = 0;
  for (int k = columns_.starts[v]; k < columns_.starts[v + 1]; ++k)
    total += columns_.values[k] * y[columns_.columns[k]];
  return total;
}

void SparseBasis::reduce(const double* costs, double* reduced) {
  Factors& solver = factors();
  std::vector<double> duals(m_);
  for (int i = 0; i < m_; ++i) duals[i] = costs[basic(i)];
  solver.solve_transposed(duals);
  std::fill_n(reduced, region_.width(), 0.0);
  for (int j = 0; j < k_; ++j)
    reduced[nonbasic(j)] = costs[nonbasic(j)] - column_times(nonbasic(j), duals);
}

void SparseBasis::complete(double* v) {
  Factors& solver = factors();
  std::vector<double> change(m_);
  for (int j = 0; j < k_; ++j) {
    if (v[nonbasic(j)] != 0) add_column(nonbasic(j), -v[nonbasic(j)], change);
  }
  solver.solve(change);
  for (int i = 0; i < m_; ++i) v[basic(i)] = change[i];
}

void SparseBasis::row(int i, double* out) {
  std::vector<double> y(m_);
  y[i] = -1;
  factors().solve_transposed(y);
  for (int j = 0; j < k_; ++j) out[j] = column_times(nonbasic(j), y);
}

void SparseBasis::column(int j, double* out) {
  Factors& solver = factors();
  std::vector<double> change(m_);
  add_column(nonbasic(j), -1, change);
  solver.solve(change);
  std::ranges::copy(change, out);
}

void SparseBasis::pivot(int i, int j) {
  Factors& solver = factors();
  std::vector<double> solved(m_);
  add_column(nonbasic(j), 1, solved);
  solver.solve(solved);
  solver.replace(i, solved);
  std::swap(order_[i], order_[m_ + j]);
  if (solver.long_in_use() || solved[i] == 0) factors_.reset();
}

void SparseBasis::solve(std::vector<double>& changes) {
  if (m_ > 0) factors().solve(changes);
}

// A new Clp model for each call: one that was reused would carry state from chain to chain.
bool SparseBasis::oracle(const double* costs, double* z) {
  LinearProgram program(region_, stop_);
  program.start_from({z, z + region_.width()}, {order_, order_ + m_});
  if (program.minimise({costs, costs + region_.n()}) != LinearProgram::Outcome::kOptimal)
    return false;
  const std::vector<double> vertex = program.point();
  for (int v = 0; v < region_.width(); ++v)
    z[v] = std::clamp(vertex[v], region_.lower_of(v), region_.upper_of(v));
  // Its basis serves the next call, unless it holds a variable that is fixed.
  const auto is_basic = [&](int v) { return program.is_basic(v); };
  if (std::count_if(order_, order_ + m_ + k_, is_basic) == m_) {
    std::stable_partition(order_, order_ + m_ + k_, is_basic);
    factors_.reset();
  }
  return true;
}

}  // namespace spfw::detail
