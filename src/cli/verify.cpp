// `spfw bench --verify`: each engine on the GPU, against the reference and beside the CPU.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <nlohmann/json.hpp>

#include "api/access.h"
#include "cli/commands.h"
#include "compile/evaluator.h"
#include "model/assignment.h"
#include "run/backends.h"
#include "run/solve.h"
#include "spfw/many.h"

namespace spfw::cli {
namespace {

using detail::Backend;
using detail::Index;
using detail::StopSignal;

Problem wells(Index n) {
  Problem problem(n, -1, 2);
  problem.minimize([](const Expr& x) { return sum(x * x - cos(9 * x)); });
  return problem;
}

Problem kinked_chain(Index n) {
  Problem problem(n, -3, 4);
  problem.minimize([n](const Expr& x) {
    return sum(x * x + abs(sin(2 * x))) + sum(pow(x.slice(1, n - 1) - x.slice(0, n - 1), 2));
  });
  return problem;
}

Problem under_a_budget(Problem problem) {
  problem.subject_to(
      -HUGE_VAL, [](const Expr& x) { return sum(x); }, 0);
  return problem;
}

Problem dense_quadratic(Index n) {
  std::vector<Index> first, second;
  std::vector<double> weights;
  for (Index k = 0; k < n * n; ++k) {
    first.push_back(k / n);
    second.push_back(k % n);
    weights.push_back(std::sin(static_cast<double>(k * k)) - 0.2);
  }
  Problem problem(n, -1, 2);
  problem.minimize([&](const Expr& x) { return sum(x.take(first) * x.take(second) * weights); });
  return problem;
}

// A convex fit by a matrix, within a ball.
Problem regression(Index n) {
  std::vector<double> features;
  for (Index k = 0; k < n * n; ++k) features.push_back(std::sin(static_cast<double>(k * k)));
  Problem problem(n, -HUGE_VAL, HUGE_VAL);
  problem.minimize([&](const Expr& x) { return sum(cosh(matmul(features, x, n) - 1)); });
  problem.subject_to(
      -HUGE_VAL, [](const Expr& x) { return sum(x * x); }, 0.01);
  return problem;
}

Problem spin_ring(Index n) {
  std::vector<double> weights;
  for (Index k = 1; k < n; ++k) weights.push_back(std::sin(static_cast<double>(k * k)));
  Problem problem(n, -1, 1);
  problem.minimize(
      [&](const Expr& x) { return sum(x.slice(1, n - 1) * x.slice(0, n - 1) * weights); });
  return problem;
}

Problem matching(int m) {
  detail::Matching matrices;
  for (int k = 0; k < m * m; ++k) {
    matrices.a.push_back(std::sin(k * k));
    matrices.b.push_back(std::cos(k * k));
  }
  return detail::Access::problem(detail::matching_model(std::move(matrices), m));
}

// Each is easy enough that both back ends end at the same value, whatever their rounding.
struct Check {
  std::string name;
  Problem small;
  Problem timed;  // It has the same kernels.
  Index iterations;
  Index chains = 4;
  Options options;
};

std::vector<Check> checks() {
  const auto paper = [](const char* name) { return Problem::builtin(name); };
  return {{"built in", Problem::builtin("paper19", 600, 1),
           Problem::builtin("paper19", 1'000'000, 1), 2},
          {"small", wells(6), wells(6), 4, 64},
          {"polytope", paper("paper16"), paper("paper16"), 2, 64, {.chains = 100'000}},
          {"kinks", kinked_chain(24), kinked_chain(100'000), 3, 1},
          {"budget", under_a_budget(kinked_chain(24)), under_a_budget(kinked_chain(100'000)), 3, 1},
          {"polytope", paper("paper18"), paper("paper18"), 2},
          {"products", regression(48), regression(1000), 3, 2, {.chains = 16}},
          {"matching", matching(7), matching(40), 3},
          {"sparse", spin_ring(256), spin_ring(1500), 3},
          {"dense", dense_quadratic(300), dense_quadratic(1000), 1}};
}

class Trial {
 public:
  Trial(const Problem& problem, const Options& options)
      : model_(detail::Access::model(problem)),
        prepared_(detail::prepare(model_, options, warnings_)) {}

  [[nodiscard]] const detail::Task& task() const { return *prepared_.task; }

  // What is wrong with the GPU's chains; empty if nothing is.
  std::string compare(Backend& gpu, Index chains, Index iterations) const {
    const auto reference = detail::open_backend({Device::kReference});
    const auto expected = started(*reference, chains);
    const auto actual = started(gpu, chains);
    const auto differ = [](double a, double b, double part) {
      return !(std::abs(a - b) <= part * (1 + std::abs(b)));
    };
    const auto starts = actual->chains();
    for (std::size_t c = 0; const detail::Chain& chain : expected->chains()) {
      if (const double value = starts.at(c++).value; differ(value, chain.value, 1e-6))
        return fmt::format("chain {} starts at {}, not {}", chain.index, value, chain.value);
    }
    for (detail::Batch* batch : {expected.get(), actual.get()})
      batch->advance(0, iterations, StopSignal());
    for (Index c = 0; const detail::Chain& chain : actual->chains()) {
      std::vector<double> x = actual->point(c++);
      task().scale.multiply(x);
      if (differ(chain.value, value_of(model_, x), 1e-9) ||
          worst_violation(model_, x).amount > 1e-8)
        return fmt::format("the point of chain {} is infeasible, or not of its value", chain.index);
    }
    const double best = actual->standing().best.value;
    const double right = expected->standing().best.value;
    return differ(best, right, 1e-6) ? fmt::format("it ends at {}, not {}", best, right) : "";
  }

  // Iterations of one chain a second, with enough chains to fill the hardware.
  double rate(Backend& backend) const {
    const auto batch =
        started(backend, std::max(backend.chains_to_fill(task()), prepared_.plan.chains));
    const Index running = batch->standing().running;
    const StopSignal clock;
    batch->advance(0, 1, StopSignal());
    batch->standing();
    return static_cast<double>(running) / clock.elapsed();
  }

 private:
  std::unique_ptr<detail::Batch> started(Backend& backend, Index count) const {
    auto batch = backend.make_batch(task(), count);
    std::vector<detail::Chain> chains;
    for (Index c = 0; c < batch->capacity(); ++c) chains.push_back(prepared_.plan.chain(c));
    batch->start(chains, StopSignal());
    return batch;
  }

  const detail::Model& model_;
  std::vector<std::string> warnings_;
  detail::Prepared prepared_;
};

// Fits of a wave, under a constraint that the planted height and frequency meet.
class ManyFits {
 public:
  explicit ManyFits(Index count) : count_(count) {
    std::vector<double> times;
    for (int t = 1; t <= kSamples; ++t) times.push_back(0.25 * t);
    for (Index k = 0; k < count * kSamples; ++k)
      data_.push_back(std::sin(frequency(k / kSamples) * times[k % kSamples]));
    family_.emplace(2, kSamples, [&](const Expr& x, const Expr& data) {
      return sum(pow(x[0] * sin(x[1] * times) - data, 2));
    });
    family_->subject_to(
        0, [](const Expr& x) { return x[0] * x[1]; }, 4);
  }

  [[nodiscard]] ManyResult on(Device device) const {
    const std::vector<double> lower{0, 0};
    const std::vector<double> upper{2, 5};
    return minimize_many(*family_, {count_, data_, lower, upper}, {.device = device});
  }

  [[nodiscard]] std::string compare() const {
    const ManyResult found = on(Device::kGpu);
    for (Index k = 0; k < count_; ++k) {
      if (!(std::abs(found.x[2 * k + 1] - frequency(k)) < 1e-6))
        return fmt::format("fit {} ends at {}, not {}", k, found.x[2 * k + 1], frequency(k));
    }
    return "";
  }

  // Problems a second, once the kernel is compiled.
  [[nodiscard]] double rate(Device device) const {
    if (device == Device::kGpu) static_cast<void>(on(device));
    return static_cast<double>(count_) / on(device).seconds;
  }

 private:
  static constexpr int kSamples = 8;
  static double frequency(Index k) { return 2.5 + std::sin(static_cast<double>(k)); }

  Index count_;
  std::vector<double> data_;
  std::optional<Family> family_;
};

}  // namespace

int run_verify(const Arguments& arguments) {
  const StopSignal clock;
  const auto cpu = detail::open_backend({Device::kCpu, read_options(arguments).threads});
  const auto gpu = detail::open_backend({Device::kGpu});
  const bool as_json = arguments.has("--json");
  const auto print = [&](const std::string& line) {
    if (!as_json) fmt::print("{}\n", line);
    std::fflush(stdout);
  };
  const auto print_row = [&](const auto&... cells) {
    print(fmt::format(fmt::runtime("{:<10} {:<9} {:>8} {:>10} {:>10}  {}"), cells...));
  };
  print(fmt::format(
      "```\nspfw {}\ncpu  {}\ngpu  {}\n     {}\n\nIterations of a chain, or fits, a second:",
      SPFW_VERSION, cpu->hardware(), gpu->hardware(), gpu->details()));
  print_row("engine", "problem", "n", "cpu", "gpu", "against the reference");

  const std::vector<Check> all = checks();
  // The compilers run side by side.
  for (const Check& check : all) gpu->has_kernels_for(Trial(check.small, check.options).task());
  nlohmann::ordered_json rows;
  int failures = 0;
  const auto add_row = [&](std::string_view engine, const std::string& name, Index n, auto compare,
                           auto rate) {
    std::string fault;
    double on_gpu = NAN;
    try {
      fault = compare();
      if (gpu->can_be_timed()) on_gpu = rate(*gpu);
    } catch (const Error& error) {
      fault = error.what();
    }
    const double on_cpu = rate(*cpu);
    failures += fault.empty() ? 0 : 1;
    const std::string verdict = fault.empty() ? "agrees" : "FAILED: " + fault;
    print_row(engine, name, n, fmt::format("{:.3g}", on_cpu),
              std::isnan(on_gpu) ? "not timed" : fmt::format("{:.3g}", on_gpu), verdict);
    rows.push_back({{"engine", engine},
                    {"problem", name},
                    {"cpu", on_cpu},
                    {"gpu", on_gpu},
                    {"verdict", verdict}});
  };
  for (const Check& check : all) {
    const Trial timed(check.timed, check.options);
    add_row(
        timed.task().engine, check.name, timed.task().n,
        [&] {
          return Trial(check.small, check.options).compare(*gpu, check.chains, check.iterations);
        },
        [&](Backend& backend) { return timed.rate(backend); });
  }
  add_row(
      "many", "fits", 2, [] { return ManyFits(3).compare(); },
      [](Backend& backend) { return ManyFits(20'000).rate(backend.device()); });
  print(fmt::format("\n{} of {} failed, in {:.0f} s\n```", failures, rows.size(), clock.elapsed()));
  if (as_json) fmt::print("{}\n", rows.dump());
  return failures == 0 ? kSuccess : kSystemFailure;
}

}  // namespace spfw::cli
