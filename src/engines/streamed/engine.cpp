// The streamed engine: kernels/form.h describes its form.
#include "engines/list.h"
#include "engines/streamed/task.h"

namespace spfw::detail {
namespace {

using namespace kernels::streaming;

class StreamedForm final : public Form {
 public:
  StreamedForm(StreamedObjective objective, Index n, bool has_kinks)
      : objective_(std::move(objective)), n_(n), has_kinks_(has_kinks) {}

  std::unique_ptr<Task> make_task(const Request& request) override {
    auto task = std::make_unique<StreamedTask>();
    task->objective = objective_;
    task->start = request.start;
    task->single = request.precision != Precision::kDouble;
    task->lasting = n_;
    const Index quick_chains = n_ <= kMaxLaneChain ? kQuickLaneChains : 1;
    task->advice = {
        .chains = std::clamp<Index>(kDefaultCoordinates / n_, n_ <= kTwoChainsUpTo ? 2 : 1,
                                    kMostDefaultChains),
        .dimension = n_,
        .patience = kPatience,
        .patience_if_replaced = kPatience,
        .quick_chains = quick_chains,
        .quick_iterations =
            static_cast<Index>(kQuickCoordinates / static_cast<double>(n_ * quick_chains)),
        // Its moves converge slowly under an outer function that curves upward, and at kinks.
        .polished_gap = objective_.separable && !has_kinks_ ? HUGE_VAL : 0};
    task->advice.has_line_search_option = true;
    return task;
  }

 private:
  StreamedObjective objective_;
  Index n_;
  bool has_kinks_;
};

std::unique_ptr<Form> recognise(Analysis& analysis) {
  if (!analysis.objective() || analysis.has_rows()) return nullptr;
  const Model& model = analysis.model;
  auto objective = find_streamed_objective(analysis.objective(), model.n, model.compiled);
  return objective
             ? std::make_unique<StreamedForm>(std::move(*objective), model.n, analysis.has_kinks())
             : nullptr;
}

}  // namespace

const Engine streamed::kEngine{
    "streamed", "the objective is a function of a few sums of one-variable terms, on a box",
    recognise};

std::string StreamedTask::describe_objective() const {
  return objective.separable ? "separable" : "a function of separable sums";
}

std::vector<Part> StreamedTask::parts() const {
  constexpr Index kSums = kernels::kMaxSums;
  return {{"weights", 1, Part::Home::kOwnNumbers, 0, kSums},
          {"sums", 1, Part::Home::kOwnNumbers, kSums, kSums},
          {"moving_part", 1, Part::Home::kOwnNumbers, 2 * kSums, 1},
          {"rejections", 1, Part::Home::kOwnNumbers, 2 * kSums + 1, 1}};
}

}  // namespace spfw::detail
