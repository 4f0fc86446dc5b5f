#include "run/checkpoint.h"

#include <algorithm>
#include <filesystem>

#include "system/output_file.h"
#include "system/warnings.h"

namespace spfw::detail {
namespace {

bool fits(const SearchState& state, const Task& task) {
  const Outcome& outcome = state.outcome;
  const auto is_point = [&](const std::vector<double>& x) { return std::ssize(x) == task.n; };
  const auto is_whole = [&](const SuspendedWave& wave) {
    const auto& [chains, memory] = wave.chains;
    return !chains.empty() && std::ssize(memory) == std::ssize(chains) * task.lasting_numbers();
  };
  return (is_point(outcome.x) || outcome.best.value == HUGE_VAL) &&
         std::ranges::all_of(outcome.minima, is_point, &Minimum::x) &&
         std::ranges::all_of(state.waves, is_whole);
}

}  // namespace

Checkpoint::Checkpoint(Identity identity, const Options& options,
                       std::vector<std::string>& warnings)
    : path_(options.checkpoint), interval_(options.checkpoint_every), warnings_(warnings) {
  std::error_code ignored;
  const bool exists = std::filesystem::exists(path_, ignored);
  if (exists && !std::filesystem::is_regular_file(path_, ignored))
    refuse("the checkpoint {} is not a regular file", path_);
  if (exists && !options.resume && !std::filesystem::is_empty(path_, ignored)) {
    refuse("the checkpoint {} exists already; resume from it, or remove it to start afresh", path_);
  }
  const OutputFile writable(path_);

  if (exists && options.resume) {
    data_ = read_checkpoint(path_);
    if (const std::string what = difference(data_.identity, identity); !what.empty()) {
      refuse("cannot resume from {}: it is the checkpoint of another problem or search ({})", path_,
             what);
    }
  } else if (options.resume) {
    warnings.push_back(
        fmt::format("there is no checkpoint {} yet, so the search starts afresh", path_));
  }
  data_.identity = std::move(identity);
  writable.remove_leftovers();
}

std::optional<SearchState> Checkpoint::begin_search(const Task& task) {
  if (++begun_ > data_.searches.size()) return std::nullopt;
  SearchState& state = data_.searches[begun_ - 1];
  if (!fits(state, task))
    refuse("cannot resume from {}: its chains are of another form of this problem", path_);
  if (state.finished) return state;
  return std::move(state);
}

void Checkpoint::keep(SearchState state) {
  data_.searches.resize(begun_);
  data_.searches.back() = std::move(state);
  try {
    write_checkpoint(path_, data_);
  } catch (const Error& error) {
    // The search is worth more than its checkpoint.
    warn_once(warnings_, fmt::format("{}; any earlier checkpoint is kept", error.what()));
  }
  if (!data_.searches.back().finished) data_.searches.pop_back();
  since_written_ = StopSignal();
}

}  // namespace spfw::detail
