// The command line's grammar.
#include <fmt/core.h>

#include <malloc.h>
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <cstring>
#include <span>

#include "cli/ampl_protocol.h"
#include "cli/commands.h"
#include "cli/failure.h"

namespace spfw::cli {
namespace {

struct Flag {
  const char* name;
  const char* value;  // Null for a switch.
  const char* help;
};

struct FlagGroup {
  const char* title;
  std::vector<Flag> flags;
};

FlagGroup problem_flags() {
  return {"Problem",
          {{"--n", "N", "Size of a scalable built-in problem (default 1000)"},
           {"--shift", "SEED", "Move its optimum to a random interior point"},
           {"--param", "NAME=VALUE", "Set a param of a .mod file; may be repeated"}}};
}

std::vector<FlagGroup> solve_flags() {
  return {
      problem_flags(),
      {"Search",
       {{"--method", "auto|spfw|fw", "auto (default), the paper's method, or plain Frank-Wolfe"},
        {"--line-search", "exact|armijo", "Step rule (default exact)"},
        {"--chains", "C", "Independent chains (default: to suit the problem)"},
        {"--seed", "S", "Seed of every random number (default 1)"},
        {"--a-hat", "A[,A...]|LOW:HIGH", "Perturbation scales, spread over the chains"},
        {"--k-sto", "K[,K...]", "Perturbations an iteration, spread over the chains"},
        {"--start", "random|given", "given: the problem's own start, or that of --x0"},
        {"--x0", "FILE", "A starting point; implies --start given"}}},
      {"Stopping",
       {{"--iterations", "K", "The most iterations of a chain"},
        {"--time-limit", "SECONDS", "Without --iterations, the search uses all this time"},
        {"--target", "VALUE", "Stop once the objective is at least this good"},
        {"--tolerance", "GAP",
         "A Frank-Wolfe gap that counts as stationary (default 1e-9, or less for small values)"}}},
      {"Proof",
       {{"--prove", nullptr, "Also bound the optimum, and stop once the bound is within the gap"},
        {"--gap", "G", "Times the larger of 1 and |objective| (default 1e-6); implies --prove"}}},
      {"Hardware",
       {{"--device", "auto|cpu|gpu|reference",
         "auto (default) starts on the CPU; a long search moves to a GPU"},
        {"--gpus", "G[,G...]", "The GPUs that share the chains (default: all)"},
        {"--threads", "T", "CPU threads (default: all)"},
        {"--wave", "C", "The most chains in memory at once"},
        {"--precision", "auto|double|float",
         "Of the search; the result is always polished in double"}}},
      {"Long runs",
       {{"--checkpoint", "FILE", "Keep the search's state, at intervals and when stopped"},
        {"--checkpoint-every", "SECONDS", "The interval (default 60)"},
        {"--resume", nullptr, "Go on from the checkpoint, if there is one"}}},
      {"Output",
       {{"--json", nullptr, "Print the result as one JSON object"},
        {"--solution", "FILE", "Write the best point as CSV"},
        {"--trace", "FILE.csv", "Write the best value after each iteration"},
        {"--minima", "K", "List the best K distinct minima, and how many chains reached each"},
        {"--chains-csv", "FILE.csv", "Write each chain's settings and outcome"},
        {"--report", "FILE.html", "Write a page of charts about the search"}}}};
}

// Those that can change the engine.
std::vector<FlagGroup> check_flags() {
  std::vector<FlagGroup> groups = solve_flags();
  std::erase_if(groups, [](const FlagGroup& group) {
    return std::string_view("Proof, Long runs, Output").find(group.title) != std::string_view::npos;
  });
  return groups;
}

struct Command {
  const char* name;
  const char* help;
  int (*run)(const Arguments&);
  bool takes_problem;
  std::vector<FlagGroup> groups;
};

std::vector<Command> commands() {
  return {
      {"solve", "Search for a problem's global optimum", run_solve, true, solve_flags()},
      {"check",
       "Validate a problem; print its size, its structure and the engine that these options get",
       run_check, true, check_flags()},
      {"list", "List the built-in problems", run_list, false, {}},
      {"info", "Show the back ends that this machine can run", run_info, false, {}},
      {"reproduce",
       "Print the paper's tables beside this program's results",
       run_reproduce,
       false,
       {{"Options", {{"--seeds", "S", "Seeds for each median (default 11)"}}}}},
      {"bench",
       "Measure each back end's throughput on the same work",
       run_bench,
       false,
       {{"Options",
         {{"--n", "N", "Size of the large chains (default 100000)"},
          {"--chains", "C", "Number of small chains (default 100000)"},
          {"--iterations", "K", "Iterations timed (default 4)"},
          {"--threads", "T", "CPU threads (default: all)"},
          {"--verify", nullptr, "Instead, check every engine on the GPU, for a bug report"},
          {"--json", nullptr, "Print the figures as JSON"}}}}}};
}

void declare(CLI::App& app, const Command& command) {
  CLI::App* parser = app.add_subcommand(command.name, command.help);
  if (command.takes_problem) {
    parser->add_option("PROBLEM", "A model file, or a name from `spfw list`")->required();
    parser->add_option("DATA", "The .dat file of a .mod file");
  }
  for (const FlagGroup& group : command.groups) {
    for (const auto [name, value, help] : group.flags) {
      CLI::Option* option = value != nullptr ? parser->add_option(name, help)->type_name(value)
                                             : parser->add_flag(name, help);
      option->group(group.title);
      if (std::string_view(name) == "--param") option->take_all();
    }
  }
}

int list_keywords() {
  for (const FlagGroup& group : solve_flags()) {
    for (const Flag& flag : group.flags) {
      if (flag.value != nullptr && std::strcmp(group.title, "Problem") != 0)
        print_keyword(flag.name, flag.help);
    }
  }
  print_own_keywords();
  return kSuccess;
}

int run(int argc, char** argv) {
  CLI::App app("Global minimisation by stochastically perturbed Frank-Wolfe", "spfw");
  app.set_version_flag("-v,--version", "spfw " SPFW_VERSION);
  app.get_formatter()->column_width(36);
  app.require_subcommand(0, 1);
  const std::vector<Command> all = commands();
  for (const Command& command : all) declare(app, command);
  const bool names_command =
      argc > 1 &&
      std::ranges::any_of(
          all, [&](const Command& command) { return std::strcmp(command.name, argv[1]) == 0; }) &&
      std::count(argv, argv + argc, std::string_view("-AMPL")) == 0;
  const auto for_ampl = names_command ? std::nullopt : read_ampl_call({argv + 1, argv + argc});
  if (for_ampl && for_ampl->lists_options) return list_keywords();
  try {
    for_ampl
        ? app.parse(std::vector<std::string>(for_ampl->command.rbegin(), for_ampl->command.rend()))
        : app.parse(argc, argv);
  } catch (const CLI::Success& help) {
    return app.exit(help);
  } catch (const CLI::ParseError& error) {
    throw InputError(fmt::format("{}; see --help", error.what()));
  }

  for (const Command& command : all) {
    const CLI::App* parser = app.get_subcommand(command.name);
    if (!parser->parsed()) continue;
    Arguments arguments;
    for (const CLI::Option* option : parser->get_options()) {
      if (option->count() > 0) arguments.given[option->get_name()] = option->results();
    }
    return for_ampl ? run_for_ampl(arguments, for_ampl->outputs) : command.run(arguments);
  }
  fmt::print(stderr, "{}", app.help());
  return kBadInput;
}

}  // namespace
}  // namespace spfw::cli

int main(int argc, char** argv) {
#ifdef __GLIBC__
  // Reading and lowering a model free and take the same memory many times. Giving it back to the
  // system each time costs more than a small search.
  mallopt(M_MMAP_THRESHOLD, 32 << 20);
  mallopt(M_TRIM_THRESHOLD, 256 << 20);
#endif
  try {
    const int code = spfw::cli::run(argc, argv);
    if (std::fflush(stdout) == 0 && std::ferror(stdout) == 0) return code;
    throw spfw::DeviceError("cannot write to standard output");
  } catch (const std::exception& error) {
    return spfw::cli::report_failure(error);
  }
}
