#include "lanes/multistart.h"

#include <algorithm>

#include "compile/kernel.h"
#include "kernels/random.h"
#include "lanes/host_descents.h"

namespace spfw::detail::lanes {
namespace {

constexpr Index kMostChains = 512;
constexpr Index kMostSteps = 2000;
// A better basin as large as the best known is missed so many times in a row once in a thousand.
constexpr double kAgreeing = 10;
// Several basins of one value are not one large one.
constexpr double kWeightOfTwin = 0.125;
constexpr double kSamePoint = 1e-2;
constexpr double kSameValue = 1e-6;

// Every problem has the same starts in the unit cube: a Halton sequence, shifted by the seed.
class Starts {
 public:
  Starts(int n, std::uint64_t seed) : shifts_(n) {
    for (int i = 0; i < n; ++i) {
      double u[4];
      kernels::uniforms({seed, 0, kernels::kStartDraw}, 0, i, u);
      shifts_[i] = u[0];
    }
  }

  void place(const Search& search, Index problem, Index chain, double* x) {
    constexpr double kWideRange = 1e3;  // In sizes of the start.
    const int n = static_cast<int>(shifts_.size());
    const double* start = search.starts.first != nullptr ? search.starts[problem] : nullptr;
    while (std::ssize(points_) <= chain * n) add_point();
    for (int i = 0; i < n; ++i) {
      const double lower = search.problems.lower[problem][i];
      const double upper = search.problems.upper[problem][i];
      const double u = points_[chain * n + i];
      const double given = std::clamp(start != nullptr ? start[i] : 0, lower, upper);
      const double size = given != 0 ? std::abs(given) : 1;
      if (chain == 0 && start != nullptr) {
        x[i] = given;
      } else if (upper - lower <= kWideRange * std::max(size, 1.0)) {
        x[i] = lower + u * (upper - lower);
      } else {
        // Every other start is of the given one's sign, and within 30 times its size.
        const double low = std::max(lower, given - 3 * size);
        x[i] = chain % 2 == 0 || given == 0
                   ? low + u * (std::min(upper, given + 3 * size) - low)
                   : std::clamp(given * std::exp2(10 * u - 5), lower, upper);
      }
    }
  }

 private:
  void add_point() {
    constexpr std::array<int, kMostVariables> kPrimes{
        2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73, 79, 83, 89};
    const Index number = std::ssize(points_) / std::ssize(shifts_);
    for (std::size_t i = 0; i < shifts_.size(); ++i) {
      // The digits are multiplied, or the large bases would at first all rise together.
      const int base = kPrimes[i];
      const auto factor = static_cast<Index>(std::max(1.0, std::round(0.382 * base)));
      double u = shifts_[i];
      double unit = 1;
      for (Index rest = number; rest > 0; rest /= base)
        u += static_cast<double>(rest * factor % base) * (unit /= base);
      points_.push_back(u - std::floor(u));
    }
  }

  std::vector<double> shifts_, points_;
};

// The search of some problems, whose descents number them from `first`.
class Multistart {
 public:
  Multistart(const Search& search, Descents& descents, Index first, Index count)
      : search_(search),
        result_(search.result),
        n_(search.terms.n),
        first_(first),
        problems_{count, from_first(search.problems.data), from_first(search.problems.lower),
                  from_first(search.problems.upper)},
        descend_(descents.load(problems_)),
        starts_(n_, search.options.seed) {}

  void run() {
    constexpr Index kLongestRound = 128;
    const Index most_chains = search_.options.chains.value_or(kMostChains);
    const auto is_finite = [](double x) { return std::isfinite(x); };
    std::vector<Open> open;
    for (Index k = first_; k < first_ + problems_.count; ++k) {
      const double* start = search_.starts.first != nullptr ? search_.starts[k] : nullptr;
      result_.status[k] = Status::kNoFiniteValue;
      if (start != nullptr && !std::all_of(start, start + n_, is_finite)) continue;
      starts_.place(search_, k, 0, point_of(k));
      result_.objective[k] = HUGE_VAL;
      result_.status[k] = Status::kConverged;
      result_.chains[k] = search_.only_descends() ? 1 : 0;
      open.push_back({k});
    }
    const std::vector<Open> all = search_.only_descends() ? std::exchange(open, {}) : open;
    for (Index chain = 0; !open.empty() && (chain == 0 || !search_.stop.requested());) {
      const Index count =
          std::min(std::clamp(chain / 2, kStartsOfRound, kLongestRound), most_chains - chain);
      run_round(open, std::exchange(chain, chain + count), count);
      std::erase_if(open, [&](const Open& each) {
        return chain == most_chains || (each.agreeing >= kAgreeing && !search_.options.chains);
      });
    }
    for (const Open& each : open) result_.status[each.problem] = search_.stop.status();
    finish(all);
  }

 private:
  struct Open {
    Index problem;
    double agreeing = 0;
  };

  [[nodiscard]] Table from_first(const Table& table) const { return {table[first_], table.stride}; }
  double* point_of(Index problem) { return &result_.x[problem * n_]; }

  [[nodiscard]] int steps(Index usual) const {
    return static_cast<int>(std::min(search_.options.iterations.value_or(usual), 100 * kMostSteps));
  }

  void run_queue(double* hessians) {
    descend_({std::ssize(queue_), queue_.data(), points_.data(), hessians});
  }

  void run_round(std::vector<Open>& open, Index first_chain, Index count) {
    // Soft penalties are the sooner way, but the objective may outgrow them.
    constexpr double kStiffnesses[] = {3, 30, 3, 1000};
    const Index steps_of_chain = search_.terms.rows > 0 ? 200 : 60;
    points_.resize(open.size() * count * n_);
    queue_.clear();
    for (const Open& each : open) {
      for (Index chain = first_chain; chain < first_chain + count; ++chain) {
        const bool is_given = chain == 0 && search_.starts.first != nullptr;
        starts_.place(search_, each.problem, chain, &points_[queue_.size() * n_]);
        queue_.push_back({.problem = static_cast<int>(each.problem - first_),
                          .most_steps = steps(is_given ? kMostSteps : steps_of_chain),
                          .damping = is_given ? 1e-2 : 1,
                          .stiffness = kStiffnesses[(chain + is_given) % 4],
                          .least_gain = 1e-2 * kSameValue,
                          .rival = result_.objective[each.problem]});
      }
    }
    run_queue(nullptr);
    for (std::size_t k = 0; k < queue_.size(); ++k)
      take(open[k / count], queue_[k], &points_[k * n_]);
  }

  // An earlier chain keeps its place against an equal, so the user's start decides between twins.
  void take(Open& open, const Descent& descent, const double* x) {
    double& value = result_.objective[open.problem];
    double* best = point_of(open.problem);
    result_.evaluations[open.problem] += descent.steps;
    ++result_.chains[open.problem];
    if (!std::isfinite(descent.value)) return;
    const double margin =
        kSameValue * std::abs(descent.value) +
        (search_.terms.rows > 0 ? 1e-10 : 1e-20) * std::min(std::abs(descent.first_value), 1e6);
    if (descent.value < value - margin) {
      std::copy_n(x, n_, best);
      value = descent.value;
      open.agreeing = 0;
    }
    if (descent.value > value + margin) return;
    const bool is_same = std::equal(x, x + n_, best, [](double a, double b) {
      return std::abs(a - b) <= kSamePoint * (1 + std::abs(a));
    });
    open.agreeing += is_same ? 1 : kWeightOfTwin;
  }

  // A last descent from each best point, to full precision.
  void finish(const std::vector<Open>& all) {
    const bool is_first = search_.only_descends();
    const Index triangle = search_.hessians != nullptr ? kernels::triangle(n_) : 0;
    points_.clear();
    queue_.clear();
    for (const auto& [k, agreeing] : all) {
      points_.insert(points_.end(), point_of(k), point_of(k) + n_);
      queue_.push_back({.problem = static_cast<int>(k - first_),
                        .most_steps = steps(kMostSteps),
                        .damping = is_first ? 1e-2 : 1e-6,
                        .stiffness = is_first ? 30 : 1e4,
                        .least_gain = 1e-14,
                        .rival = HUGE_VAL});
    }
    std::vector<double> hessians(all.size() * triangle);
    run_queue(triangle > 0 ? hessians.data() : nullptr);
    for (std::size_t j = 0; j < all.size(); ++j) {
      const Index k = all[j].problem;
      const Descent& last = queue_[j];
      const bool has_point = std::isfinite(last.value);
      result_.evaluations[k] += last.steps;
      result_.objective[k] = has_point ? last.value : NAN;
      for (int i = 0; i < n_; ++i) point_of(k)[i] = has_point ? points_[j * n_ + i] : NAN;
      std::copy_n(hessians.data() + j * triangle, triangle, search_.hessians + k * triangle);
      if (last.has_converged == 0 && result_.status[k] == Status::kConverged)
        result_.status[k] = Status::kIterationLimit;
      if (has_point) continue;
      result_.status[k] = last.value > 0 && std::isfinite(last.first_value)
                              ? Status::kNoFeasiblePoint
                              : Status::kNoFiniteValue;
    }
  }

  const Search& search_;
  ManyResult& result_;
  int n_;
  Index first_;
  Problems problems_;
  std::function<void(const Queue&)> descend_;
  Starts starts_;
  std::vector<Descent> queue_;
  std::vector<double> points_;
};

}  // namespace

bool Search::only_descends() const {
  return options.chains ? options.chains == 1 : options.k_sto == std::vector<Index>{0};
}

void Search::run(Descents& descents, Index first, Index count) const {
  if (stop.requested()) {
    std::fill_n(result.status.begin() + first, count, stop.status());
  } else {
    Multistart(*this, descents, first, count).run();
  }
}

ManyResult room_for(Index count, Index n) {
  return {std::vector<double>(count * n, NAN), std::vector<double>(count, NAN),
          std::vector(count, Status::kTimeLimit), Indices(count), Indices(count)};
}

Descents* spfw_scalar_descents(const Terms& terms) {
  return new HostDescents<double, ScalarKernel>(terms);
}

}  // namespace spfw::detail::lanes
