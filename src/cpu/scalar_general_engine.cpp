#include "cpu/general_engine.h"
#include "cpu/scalar_stages.h"

namespace spfw::detail {

std::unique_ptr<Engine> make_scalar_general_engine(const Task& task, const Threads& threads) {
  return std::make_unique<GeneralEngine<ScalarStages>>(task, threads);
}

}  // namespace spfw::detail
