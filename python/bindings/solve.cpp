// solve() without the GIL, with Python's options, signals and exceptions.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/string_view.h>
#include <nanobind/stl/vector.h>

#include <fmt/format.h>
#include <algorithm>
#include <csignal>
#include <exception>
#include <list>

#include "api/access.h"
#include "bindings.h"
#include "report/report.h"
#include "spfw/spfw.h"
#include "system/fail.h"

namespace spfw::python {
namespace {

// Python acts on a signal only between bytecodes, which is too late for a long iteration. While
// this lives the signal sets a flag, once; a second one goes to Python.
class SignalCatcher {
 public:
  static inline std::atomic<bool> caught = false;
  static inline std::atomic<int> last = 0;

  explicit SignalCatcher(int number) : number_(number) {
    struct sigaction action {};
    action.sa_handler = [](int signal) {
      last = signal;
      caught = true;
      sigaction(signal, &previous[signal], nullptr);
    };
    sigaction(number, &action, &previous[number]);
  }
  SignalCatcher(const SignalCatcher&) = delete;
  SignalCatcher& operator=(const SignalCatcher&) = delete;
  ~SignalCatcher() { sigaction(number_, &previous[number_], nullptr); }

 private:
  static inline struct sigaction previous[NSIG];
  int number_;
};

// Takes each option out of the dictionary, so that any left over is unknown.
struct OptionReader {
  nb::dict given;

  template <class T>
  void read(const char* name, T& option, const char* kind) {
    const nb::object value = given.attr("pop")(name, nb::none());
    if (!value.is_none() && !nb::try_cast(value, option))
      detail::refuse("{} is {}, but must be {}", name, nb::repr(value).c_str(), kind);
  }

  // The words are in the enumeration's order.
  template <class Enum>
  void choose(const char* name, Enum& option, std::initializer_list<std::string_view> words) {
    std::optional<std::string> word;
    read(name, word, "a string");
    if (!word) return;
    const auto* found = std::ranges::find(words, *word);
    if (found == words.end())
      detail::refuse("{} is '{}', but must be one of: {}", name, *word, fmt::join(words, ", "));
    option = static_cast<Enum>(found - words.begin());
  }
};

Options options_from(OptionReader reader) {
  constexpr const char* kCount = "a whole number";
  Options options;
  reader.choose("method", options.method, {"auto", "spfw", "fw"});
  reader.choose("line_search", options.line_search, {"exact", "armijo"});
  reader.choose("start", options.start, {"random", "given"});
  reader.choose("device", options.device, {"auto", "cpu", "gpu", "reference"});
  options.precision = Precision::kAuto;
  reader.choose("precision", options.precision, {"double", "float", "auto"});
  reader.read("seed", options.seed, "a whole number from 0 to 2^64 - 1");
  reader.read("chains", options.chains, kCount);
  reader.read("a_hat", options.a_hat, "a number or a list of them");
  reader.read("a_hat_range", options.a_hat_range, "a pair of numbers");
  reader.read("k_sto", options.k_sto, "a whole number or a list of them");
  reader.read("iterations", options.iterations, kCount);
  reader.read("time_limit", options.time_limit, "a number");
  reader.read("target", options.target, "a number");
  options.absolute_tolerance = reader.given.contains("tolerance");
  reader.read("tolerance", options.tolerance, "a number");
  reader.read("gpus", options.gpus, "a whole number or a list of them");
  reader.read("threads", options.threads, kCount);
  reader.read("wave", options.wave, kCount);
  reader.read("minima", options.minima, kCount);
  reader.read("checkpoint", options.checkpoint, "a path");
  reader.read("checkpoint_every", options.checkpoint_every, "a number");
  reader.read("resume", options.resume, "True or False");
  options.prove = reader.given.contains("gap");
  reader.read("prove", options.prove, "True or False");
  reader.read("gap", options.gap, "a number");
  options.keep_chains = true;
  if (!reader.given.empty())
    detail::refuse("there is no option {}", nb::repr(reader.given.keys()[0]).c_str());
  return options;
}

nb::dict chain_arrays(const std::vector<ChainResult>& chains) {
  nb::dict arrays;
  const auto column = [&](const char* name, auto field) {
    std::vector<decltype(field(chains[0]))> values(chains.size());
    std::ranges::transform(chains, values.begin(), field);
    arrays[name] = to_array(std::move(values));
  };
  column("a_hat", [](const ChainResult& each) { return each.chain.a_hat; });
  column("k_sto", [](const ChainResult& each) { return each.chain.k_sto; });
  column("fun", [](const ChainResult& each) { return each.objective; });
  column("fw_gap", [](const ChainResult& each) { return each.fw_gap; });
  column("nit", [](const ChainResult& each) { return each.iterations; });
  return arrays;
}

template <class Found>
nb::dict point_fields(Found& found) {
  nb::dict fields;
  fields["x"] = to_array(std::move(found.x));
  fields["fun"] = found.objective;
  fields["fw_gap"] = found.fw_gap;
  return fields;
}

nb::dict result_fields(Result result) {
  nb::dict fields = point_fields(result);
  fields["reason"] = to_string(result.status);
  fields["message"] = result.message;
  fields["maxcv"] = result.max_violation;
  fields["nit"] = result.iterations;
  fields["nfev"] = result.evaluations;
  fields["seconds"] = result.seconds;
  fields["device"] = to_string(result.device);
  fields["hardware"] = result.hardware;
  fields["engine"] = result.engine;
  fields["best_chain"] = result.best_chain.index;
  fields["chains"] = chain_arrays(result.chain_results);
  fields["warnings"] = result.warnings;
  fields["multipliers"] = to_array(std::move(result.multipliers));
  fields["bound"] = result.bound;
  fields["proved"] = result.proved;
  nb::list minima;
  for (Minimum& minimum : result.minima) {
    const nb::dict each = point_fields(minimum);
    each["chains"] = minimum.chains;
    minima.append(each);
  }
  fields["minima"] = minima;
  return fields;
}

// Returns whether to go on.
bool report(const nb::object& callback, const Progress& now) {
  if (PyErr_CheckSignals() != 0) throw nb::python_error();
  if (callback.is_none()) return true;
  nb::dict fields;
  fields["x"] = to_array(now.point());
  fields["fun"] = now.objective;
  fields["seconds"] = now.seconds;
  fields["nit"] = now.iteration;
  fields["nfev"] = now.evaluations;
  fields["chains_started"] = now.chains_started;
  fields["chains_running"] = now.chains_running;
  fields["bound"] = now.bound;
  return nb::cast<bool>(callback(fields));
}

// What a report is drawn from.
struct Record {
  Problem problem;
  Options options;
  Result result;
  std::vector<Progress> gains;

  [[nodiscard]] std::string page(const std::string& title) const {
    const nb::gil_scoped_release no_gil;
    return detail::report_page({title, detail::Access::model(problem), options, result, gains});
  }
};

// A record must not hold a Python function, which may hold the result in turn.
Problem without_callback(const Problem& problem) {
  if (!detail::Access::model(problem).has_callback() && !detail::Access::model(problem).oracle)
    return problem;
  detail::Model model = detail::Access::model(problem);
  // With no objective, a report draws nothing of the set either.
  model.objective = nullptr;
  model.callback = nullptr;
  model.oracle = nullptr;
  model.nonlinear.clear();
  return detail::Access::problem(std::move(model));
}

// Returns the result's fields, its record, and the signal that was caught or 0.
nb::tuple run(const Problem& problem, const nb::dict& given, const nb::object& callback,
              const std::vector<int>& signals) {
  Record record{without_callback(problem), read_options(given)};
  Options options = record.options;
  // It waits until the search has stopped in good order, with its checkpoint written.
  std::exception_ptr raised;
  options.on_progress = [&](const Progress& now) {
    detail::keep_if_gain(now, record.gains);
    const nb::gil_scoped_acquire gil;
    try {
      return !raised && report(callback, now);
    } catch (const nb::python_error&) {
      raised = std::current_exception();
      return false;
    }
  };
  if (!signals.empty()) {
    SignalCatcher::caught = false;
    options.interrupt = &SignalCatcher::caught;
  }
  {
    const std::list<SignalCatcher> catchers(signals.begin(), signals.end());
    const nb::gil_scoped_release no_gil;
    record.result = solve(problem, options);
  }
  if (raised) std::rethrow_exception(raised);
  const bool signalled = !signals.empty() && SignalCatcher::caught;
  const nb::dict fields = result_fields(record.result);
  return nb::make_tuple(fields, std::move(record), signalled ? SignalCatcher::last.load() : 0);
}

}  // namespace

Options read_options(const nb::dict& given) {
  return options_from({nb::cast<nb::dict>(given.attr("copy")())});
}

void bind_solve(nb::module_& module) {
  nb::class_<Record>(module, "Record").def("page", &Record::page);
  module.def("solve", &run, nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
}

}  // namespace spfw::python
