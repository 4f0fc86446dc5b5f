#include "gpu/teams.h"

#include <algorithm>

namespace spfw::detail {

Teams::Teams(Kernel kernel, Index most_teams, Index useful_threads) : kernel_(kernel) {
  check_driver(SPFW_DRIVER(cuFuncGetAttribute)(&block_size_,
                                               CU_FUNC_ATTRIBUTE_MAX_THREADS_PER_BLOCK, kernel),
               "reading a kernel's needs");
  check_driver(SPFW_DRIVER(cuOccupancyMaxActiveBlocksPerMultiprocessor)(&resident_blocks_, kernel,
                                                                        block_size_, 0),
               "reading a kernel's needs");
  resident_blocks_ *= static_cast<int>(threads_to_fill() / kThreadsToFillMultiprocessor);
  useful_blocks_ =
      static_cast<int>(std::min<Index>(useful_threads / block_size_, resident_blocks_));
  launch_.memories = memory_.allocate<kernels::TeamMemory>(most_teams);
  launch_.counters = memory_.allocate<kernels::Word>(1 + most_teams);
}

void Teams::plan(int teams, bool may_pause) {
  // In a tenth of a second, on a slow device, a thread makes about so many simple operations.
  constexpr kernels::Size kWorkOfLaunch = 2'000'000;
  constexpr int kFirstJournalSize = 1 << 10;
  launch_.teams = teams;
  launch_.blocks = std::max(1, std::min(useful_blocks_, resident_blocks_ / teams));
  launch_.resumes = false;
  launch_.budget = may_pause ? 1 + kWorkOfLaunch / ((teams - 1) / resident_blocks_ + 1) : 0;
  reserve_journals(kFirstJournalSize);
}

void Teams::enqueue_launch(void* argument) {
  static auto* const launch_together = SPFW_DRIVER(cuLaunchCooperativeKernel);
  static auto* const launch = SPFW_DRIVER(cuLaunchKernel);
  DeviceMemory::clear(launch_.counters, 1 + launch_.teams);
  const unsigned blocks = launch_.teams * launch_.blocks;
  // Teams of one block wait for no other, so there may be more than the device holds at once.
  check_driver(launch_.blocks > 1 ? launch_together(kernel_, blocks, 1, 1, block_size_, 1, 1, 0,
                                                    current_stream(), &argument)
                                  : launch(kernel_, blocks, 1, 1, block_size_, 1, 1, 0,
                                           current_stream(), &argument, nullptr),
               "launching a kernel");
}

bool Teams::has_paused() {
  const auto longest_journal = static_cast<int>(DeviceMemory::download(launch_.counters, 1)[0]);
  launch_.resumes = true;
  reserve_journals(2 * longest_journal);
  return longest_journal > 0;
}

void Teams::reserve_journals(int size) {
  if (const Index entries = Index{size} * launch_.teams; entries > journal_entries_) {
    DeviceMemory larger;
    double* journals = larger.allocate<double>(entries);
    DeviceMemory::clear(journals, entries);
    if (launch_.resumes)
      copy_bytes(journals, launch_.journals, sizeof(double) * journal_entries_,
                 cudaMemcpyDeviceToDevice);
    journals_ = std::move(larger);
    launch_.journals = journals;
    journal_entries_ = entries;
  }
  launch_.journal_size = static_cast<int>(journal_entries_ / launch_.teams);
}

}  // namespace spfw::detail
