// The replica engine: kernels/sweep.h describes its form, and runner.cpp its search.
#include <algorithm>
#include <numeric>

#include "engines/list.h"
#include "engines/replicas/task.h"
#include "kernels/random.h"

namespace spfw::detail {
namespace {

using namespace kernels::annealing;

// Greedy colours, so that a GPU can update all the variables of one at a time.
std::vector<int> colours_of(const StoredMatrix& matrix, int n) {
  std::vector<int> colours(n, -1);
  std::vector<int> taken_for(n + 1, -1);
  for (int i = 0; i < n; ++i) {
    abandon_if_stopped(1);
    for_each_entry(matrix, n, i, [&](int j, double) {
      if (colours[j] >= 0) taken_for[colours[j]] = i;
    });
    for (colours[i] = 0; taken_for[colours[i]] == i;) ++colours[i];
  }
  return colours;
}

// The quantiles of the distribution, so that no seed gets a lopsided table.
std::vector<float> shuffled_noise() {
  constexpr int kSize = kernels::kNoiseSize;
  std::vector<float> noise(2 * std::size_t{kSize});
  for (int k = 0; k < kSize; ++k) {
    double u[4];
    kernels::uniforms({}, 0.0, k, u);
    const auto size = static_cast<float>(-std::log((k + 0.5) / kSize));
    noise[k] = std::exchange(noise[static_cast<int>(u[0] * (k + 1))], size);
    noise[kSize + k] =
        std::exchange(noise[kSize + static_cast<int>(u[1] * (k + 1))], k % 2 == 0 ? size : -size);
  }
  return noise;
}

class ReplicaForm final : public Form {
 public:
  ReplicaForm(const Analysis& analysis, Quadratic quadratic)
      : model_(analysis.model),
        options_(analysis.options),
        quadratic_(std::make_shared<const Quadratic>(std::move(quadratic))) {}

  std::unique_ptr<Task> make_task(const Request& request) override {
    const std::vector<double> lower =
        request.box != nullptr ? request.box->lower : model_.lower.expanded(model_.n);
    const std::vector<double> upper =
        request.box != nullptr ? request.box->upper : model_.upper.expanded(model_.n);
    if (!spins_ || lower != lower_ || upper != upper_)
      spins_ = std::make_shared<const SpinModel>(*quadratic_, lower_ = lower, upper_ = upper);
    auto task = std::make_unique<ReplicaTask>();
    task->quadratic = quadratic_;
    task->spins = spins_;
    task->noise = shuffled_noise();
    task->lower_bounds = lower;
    task->upper_bounds = upper;
    task->diagonal.resize(model_.n);
    for (int i = 0; i < model_.n; ++i) {
      for_each_entry(quadratic_->hessian, model_.n, i, [&](int j, double entry) {
        if (j == i) task->diagonal[i] = entry;
      });
      if (request.start) task->start.push_back(std::clamp((*request.start)[i], lower[i], upper[i]));
    }
    for (const int i : model_.binaries) {
      if (request.start) task->start[i] = std::round(task->start[i]);
    }
    task->lasting = model_.n;
    task->fills_time = options_.time_limit && !options_.iterations;
    const double work = static_cast<double>(spins_->values.size() + spins_->dense.size()) +
                        kWorkOfVariable * static_cast<double>(task->lasting);
    task->most_sweeps = task->fills_time
                            ? kMostSweeps
                            : std::max(std::min(kWorkOfSweeps / work,
                                                kSweepsOfVariable * static_cast<double>(model_.n)),
                                       kLeastMostSweeps);
    const bool ends_on_corners = std::ranges::max(spins_->diagonal) <= 0;
    task->is_mixed = !model_.binaries.empty() && !ends_on_corners;
    const bool is_small = !model_.binaries.empty() && model_.n <= kMostForFlips;
    task->flips_of_sweep = is_small ? kReplicas : 0;
    task->advice = {
        .chains = 2,
        .moves = 1,
        .dimension = task->lasting,
        .patience = is_small ? kPatience + static_cast<double>(model_.n) / 2 : kPatience,
        .patience_if_replaced = HUGE_VAL,
        .spare_effort = is_small ? kWorkOfSweeps / work : 4 * task->most_sweeps,
        .polished_gap =
            ends_on_corners || task->fills_time || !model_.binaries.empty() ? HUGE_VAL : 0,
        .rearranged = true};
    return task;
  }

 private:
  const Model& model_;
  const Options& options_;
  std::shared_ptr<const Quadratic> quadratic_;
  std::shared_ptr<const SpinModel> spins_;
  std::vector<double> lower_, upper_;  // That `spins_` was made for.
};

// Where x is 0 or 1, so is its square. The quadratic is then least at a bound of each.
void make_linear_in(const std::vector<int>& binaries, Quadratic& quadratic) {
  const Index n = std::ssize(quadratic.linear);
  auto& [sparse, dense] = quadratic.hessian;
  for (const int i : binaries) {
    if (!dense.empty()) quadratic.linear[i] += 0.5 * std::exchange(dense[i * n + i], 0);
    for (int k = dense.empty() ? sparse.starts[i] : 0; dense.empty() && k < sparse.starts[i + 1];
         ++k) {
      if (sparse.columns[k] == i) quadratic.linear[i] += 0.5 * std::exchange(sparse.values[k], 0);
    }
  }
}

// A small matrix comes dense whatever it holds.
void store_as_suits(StoredMatrix& matrix, Index n) {
  if (std::ranges::count(matrix.dense, 0.0) <= std::ssize(matrix.dense) / 2) return;
  SparseMatrix sparse;
  for (Index i = 0; i < n; ++i, sparse.end_row()) {
    for_each_entry(matrix, n, i, [&](int j, double value) {
      if (value != 0) sparse.add_to_last_row(j, value);
    });
  }
  matrix = {std::move(sparse), n};
}

// Some programs always write a row, which then only repeats a bound or holds nothing.
bool are_rows_idle(Analysis& analysis) {
  const Model& model = analysis.model;
  if (model.rows.count() == 0) return true;
  const Presolved& presolved = analysis.presolved();
  const auto is_whole = [](double bound) { return bound == std::floor(bound); };
  return presolved.region.rows.count() == 0 && std::ranges::count(presolved.scale, 1) == model.n &&
         std::ranges::all_of(model.binaries, [&](int i) {
           return is_whole(presolved.region.lower[i]) && is_whole(presolved.region.upper[i]);
         });
}

std::unique_ptr<Form> recognise(Analysis& analysis) {
  const Model& model = analysis.model;
  const Index n = model.n;
  const bool has_binaries = !model.binaries.empty();
  if (analysis.options.method != Method::kAuto || !analysis.objective() ||
      analysis.objective()->degree > 2 || (n < kLeastVariables && !has_binaries) ||
      (has_binaries ? !are_rows_idle(analysis) : analysis.has_rows()))
    return nullptr;
  for (Index i = 0; i < n; ++i) {
    const Region* region = analysis.is_presolved() ? &analysis.presolved().region : nullptr;
    if (!is_usable(region != nullptr ? region->lower[i] : model.lower[i]) ||
        !is_usable(region != nullptr ? region->upper[i] : model.upper[i]))
      return nullptr;
  }
  SplitObjective split = split_quadratic(analysis.objective(), n, has_binaries);
  if (!split.quadratic || split.rest) return nullptr;
  make_linear_in(model.binaries, *split.quadratic);
  store_as_suits(split.quadratic->hessian, n);
  double concave = 0;
  for (Index i = 0; i < n; ++i) {
    bool is_tied = false;
    bool curves_up = false;
    for_each_entry(split.quadratic->hessian, n, i, [&](int j, double value) {
      is_tied = is_tied || (j != i && value != 0);
      curves_up = curves_up || (j == i && value > 0);
    });
    concave += is_tied && !curves_up ? 1 : 0;
  }
  if (!has_binaries && concave < kLeastConcave * static_cast<double>(n)) return nullptr;
  return std::make_unique<ReplicaForm>(analysis, std::move(*split.quadratic));
}

}  // namespace

const Engine replicas::kEngine{
    "replicas", "the objective is a quadratic on a box, with binary variables or many concave ones",
    recognise, /*takes_binaries=*/true};

SpinModel::SpinModel(const Quadratic& quadratic, const std::vector<double>& lower,
                     const std::vector<double>& upper)
    : order(lower.size()), starts{0}, dense(quadratic.hessian.dense.size()) {
  const int n = static_cast<int>(lower.size());
  const StoredMatrix& matrix = quadratic.hessian;
  std::vector<int> group_of = dense.empty() ? colours_of(matrix, n) : std::vector<int>(n);
  for (int i = 0; i < n && !dense.empty(); ++i) group_of[i] = i / kDenseBlock;
  std::iota(order.begin(), order.end(), 0);
  // Rows of one length side by side keep the processor's branches predictable.
  std::ranges::stable_sort(order, {}, [&](int i) {
    return std::pair(group_of[i], dense.empty() ? matrix.sparse.row_size(i) : 0);
  });
  abandon_if_stopped(n);
  std::vector<int> place(n);
  for (int k = 0; k < n; ++k) place[order[k]] = k;

  // In units of the largest entry, so that single precision has the range for any model.
  const auto half = [&](int i) { return 0.5 * (upper[i] - lower[i]); };
  double unit = 1e-300;
  for (int i = 0; i < n; ++i) {
    for_each_entry(matrix, n, i, [&](int j, double value) {
      unit = std::max(unit, std::abs(value * half(i) * half(j)));
    });
  }
  std::vector<double> spreads;
  for (const int i : order) {
    abandon_if_stopped(4);
    if (groups.empty() || group_of[order[groups.back()]] != group_of[i]) groups.push_back(place[i]);
    double slope = quadratic.linear[i];
    double squares = 0;
    diagonal.push_back(0);
    for_each_entry(matrix, n, i, [&](int j, double value) {
      slope += value * (lower[j] + half(j));
      const auto entry = static_cast<float>(value * half(i) * half(j) / unit);
      squares += j == i ? 0 : double{entry} * entry;
      if (j == i) {
        diagonal.back() = entry;
      } else if (!dense.empty() && group_of[i] != group_of[j]) {
        dense[std::size_t{1} * i * n + j] = entry;
      } else {
        columns.push_back(place[j]);
        values.push_back(entry);
      }
    });
    starts.push_back(static_cast<int>(values.size()));
    linear.push_back(static_cast<float>(std::clamp(slope * half(i) / unit, -1e30, 1e30)));
    if (squares > 0) spreads.push_back(squares);
  }
  groups.push_back(n);
  if (spreads.empty()) spreads.push_back(1);
  std::ranges::sort(spreads);
  const auto count = static_cast<double>(spreads.size());
  usual_spread = std::sqrt(std::accumulate(spreads.begin(), spreads.end(), 0.0) / count);
  low_spread = std::sqrt(spreads[static_cast<std::size_t>(kLowQuantile * count)]);
}

}  // namespace spfw::detail
