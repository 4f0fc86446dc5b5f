#include "many/family.h"

#include <algorithm>
#include <numeric>

#include "api/access.h"
#include "lanes/multistart.h"
#include "many/devices.h"
#include "solver/plan.h"
#include "spfw/spfw.h"
#include "system/fail.h"
#include "system/threads.h"

namespace spfw::detail::many {
namespace {

using lanes::Table;

struct FamilyForm {
  Problem shared;     // The size and the constraints.
  NodePtr objective;  // Of x and then the data.
  Index data_size;
  std::shared_ptr<Devices> lanewise;  // Null if the problems must be searched one at a time.
};

// Newton steps stall on a kink in a constraint, which the general search lifts or projects on.
std::shared_ptr<const FamilyForm> form_for(const Problem& shared, const NodePtr& objective,
                                           Index data_size) {
  const Model& model = Access::model(shared);
  auto terms = std::ranges::any_of(model.nonlinear, has_kinks, &NonlinearRows::body)
                   ? std::nullopt
                   : lanes::terms_with_data(model, objective, data_size);
  return std::make_shared<const FamilyForm>(
      FamilyForm{shared, objective, data_size,
                 terms ? std::make_shared<Devices>(std::move(*terms)) : nullptr});
}

const FamilyForm& form_of(const Family& family) {
  return *static_cast<const FamilyForm*>(Access::form(family).get());
}

// For all problems or for each.
class Columns {
 public:
  Columns(std::string_view name, std::span<const double> numbers, Index n, Index count,
          std::optional<double> if_none)
      : own_(numbers.empty() && if_none ? n : 0, if_none.value_or(0)),
        table_{numbers.empty() ? own_.data() : numbers.data(), std::ssize(numbers) > n ? n : 0} {
    if (!numbers.empty() && std::ssize(numbers) != n && std::ssize(numbers) != n * count)
      refuse(
          "there are {} numbers for {}, but there must be {}, or as many for each of {} problems",
          numbers.size(), name, n, count);
  }

  [[nodiscard]] Table table() const { return table_; }

 private:
  std::vector<double> own_;
  Table table_;
};

void check_supported(const Options& options) {
  check_options(options);
  for (const auto& [name, is_set] :
       {std::pair("a method but auto", options.method != Method::kAuto),
        {"single precision", options.precision == Precision::kFloat},
        {"a target", options.target.has_value()},
        {"a proof", options.prove},
        {"a list of minima", options.minima > 0},
        {"a checkpoint", !options.checkpoint.empty()}}) {
    if (is_set) refuse("minimize_many does not take {}", name);
  }
}

void check_bounds(const lanes::Problems& problems, Index n) {
  for (Index k = 0; k < problems.count; ++k) {
    for (Index i = 0; i < n; ++i) {
      const double lower = problems.lower[k][i];
      const double upper = problems.upper[k][i];
      if (!(lower <= upper && lower < HUGE_VAL && upper > -HUGE_VAL))
        refuse("in problem {}, x[{}] can take no value: its bounds are {} and {}", k, i, lower,
               upper);
    }
  }
}

void search_alone(const FamilyForm& form, const lanes::Search& search, Index k) {
  Model model = Access::model(form.shared);
  Options options = search.options;
  ManyResult& all = search.result;
  const auto numbers = [&](const Table& table, Index size) {
    return std::vector(table[k], table[k] + size);
  };
  const std::vector<double> start = numbers(search.starts, search.starts.first ? model.n : 0);
  const bool has_start = std::ranges::all_of(start, [](double x) { return std::isfinite(x); });
  all.status[k] = has_start ? search.stop.status() : Status::kNoFiniteValue;
  if (!has_start || search.stop.requested()) return;
  model.lower = Numbers(numbers(search.problems.lower, model.n));
  model.upper = Numbers(numbers(search.problems.upper, model.n));
  model.objective = substitute(
      form.objective,
      make_join(make_variables(model.n), make_data(numbers(search.problems.data, form.data_size))));
  if (!start.empty()) model.start = Numbers(start);
  options.start = model.start ? Start::kGiven : Start::kRandom;
  options.threads = 1;
  options.on_progress = nullptr;
  if (options.device == Device::kAuto && options.gpus.empty()) options.device = Device::kCpu;
  // A time limit would make one problem use all of it.
  if (options.time_limit) options.iterations = options.iterations.value_or(1000);
  if (options.time_limit) options.time_limit = std::max(search.stop.remaining(), 1e-9);
  const Result result = solve(Access::problem(std::move(model)), options);
  std::ranges::copy(result.x, all.x.begin() + k * std::ssize(result.x));
  all.objective[k] = result.objective;
  all.status[k] = result.status;
  all.chains[k] = result.chains;
  all.evaluations[k] = result.evaluations;
}

// Searches a moment's worth of problems from `first` on, and returns where the next begin.
Index search_some(const FamilyForm& form, const lanes::Search& search, const Threads& threads,
                  Index first) {
  const Index left = search.problems.count - first;
  const Index on_cpu = 64 * Index{threads.count()};
  if (!form.lanewise) {
    threads.for_each(std::min(on_cpu, left),
                     [&](Index k) { search_alone(form, search, first + k); });
    return first + std::min(on_cpu, left);
  }
  const auto [device, parts] = form.lanewise->choose(
      search.options, left * (search.only_descends() ? 1 : lanes::kStartsOfRound));
  // A GPU has two blocks, so that it descends on one while the host deals with the other.
  const Index blocks = device == Device::kGpu ? 2 * std::ssize(parts) : on_cpu;
  const Index block = std::min(parts[0]->problems_at_once(search.only_descends()),
                               (left - 1) / std::ssize(parts) + 1);
  const Index end = first + std::min(blocks * block, left);
  const StopSignal clock;
  std::vector<Index>& evaluations = search.result.evaluations;
  try {
    threads.for_each((end - first + block - 1) / block, [&, &parts = parts](Index k) {
      search.run(*parts[k % parts.size()], first + k * block,
                 std::min(block, end - first - k * block));
    });
  } catch (const DeviceError&) {
    if (!form.lanewise->recover(search.options, device)) throw;
    std::fill(evaluations.begin() + first, evaluations.begin() + end, 0);
    return first;
  }
  form.lanewise->record(
      device, std::accumulate(evaluations.begin() + first, evaluations.begin() + end, 0.0),
      clock.elapsed());
  search.result.device = device;
  return end;
}

}  // namespace

void share_constraints(Family& family, const Problem& shared) {
  const FamilyForm& form = form_of(family);
  Access::form(family) = form_for(shared, form.objective, form.data_size);
}

ManyResult minimize(const Family& family, const Members& members, const Options& options,
                    std::vector<double>* hessians) {
  static const lanes::Terms no_terms{};
  const StopSignal stop(options.time_limit.value_or(HUGE_VAL), options.interrupt);
  const FamilyForm& form = form_of(family);
  const Index n = form.shared.size();
  const Index count = members.count;
  check_supported(options);
  if (count < 0 || std::ssize(members.data) != count * form.data_size)
    refuse("there are {} numbers of data, but {} problems of {} each", members.data.size(), count,
           form.data_size);
  const Columns lower("the lower bounds", members.lower, n, count, -HUGE_VAL);
  const Columns upper("the upper bounds", members.upper, n, count, HUGE_VAL);
  const Columns start("the start", members.start, n, count, std::nullopt);
  ManyResult result = lanes::room_for(count, n);
  const bool keeps_hessians = hessians != nullptr && form.lanewise;
  if (keeps_hessians) hessians->assign(count * n * (n + 1) / 2, NAN);
  const lanes::Search search{
      form.lanewise ? form.lanewise->terms : no_terms,
      {count, {members.data.data(), form.data_size}, lower.table(), upper.table()},
      start.table(),
      options,
      stop,
      result,
      keeps_hessians ? hessians->data() : nullptr};
  check_bounds(search.problems, n);

  const Threads threads(options.threads.value_or(Threads::available()));
  for (Index first = 0; first < count;) {
    first = search_some(form, search, threads, first);
    const Progress progress{
        .seconds = stop.elapsed(), .objective = NAN, .chains_started = first, .point = [] {
          return std::vector<double>();
        }};
    if (!options.on_progress || options.on_progress(progress)) continue;
    std::fill(result.status.begin() + std::exchange(first, count), result.status.end(),
              Status::kInterrupted);
  }
  result.seconds = stop.elapsed();
  return result;
}

}  // namespace spfw::detail::many

namespace spfw {

Family::Family(std::int64_t n, std::int64_t data_size, const Formula& objective) {
  using namespace detail;
  using namespace many;
  const Problem shared(n, -HUGE_VAL, HUGE_VAL);
  if (data_size < 0) refuse("data_size is {}, but must be 0 or more", data_size);
  const Expr all = Access::expr(make_variables(n + data_size));
  const Expr value = objective(
      all.slice(0, n), Access::expr(make_take(Access::node(all), Positions::range(n, data_size))));
  if (value.size() != 1)
    refuse("the objective has {} elements, but must have one: is a sum() missing?", value.size());
  form_ = form_for(shared, Access::node(value), data_size);
}

Family& Family::subject_to(const Expr& lower, const Problem::Formula& formula, const Expr& upper) {
  Problem shared = detail::many::form_of(*this).shared;
  detail::many::share_constraints(*this, shared.subject_to(lower, formula, upper));
  return *this;
}

ManyResult minimize_many(const Family& family, const Members& members, const Options& options) {
  return detail::many::minimize(family, members, options, nullptr);
}

}  // namespace spfw
