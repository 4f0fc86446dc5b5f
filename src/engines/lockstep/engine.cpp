// The lock-step engine: kernels/problem.h describes its form, and kernels/walker.h its search.
#include <algorithm>

#include "compile/element_writer.h"
#include "engines/list.h"
#include "engines/lockstep/task.h"
#include "model/program_text.h"
#include "presolve/polytope_setup.h"

namespace spfw::detail {
namespace {

using namespace kernels::lockstep;
using Value = ProgramBuilder::Value;
using Values = std::vector<Value>;

kernels::LockstepLayout lay_out(int n, int k, int m) {
  kernels::LockstepLayout layout{};
#define SPFW_TAKE(name, size) layout.name = std::exchange(layout.total, layout.total + (size));
  SPFW_LOCKSTEP_LASTING(SPFW_TAKE)
  layout.lasting = layout.total;
  SPFW_LOCKSTEP_SCRATCH(SPFW_TAKE)
#undef SPFW_TAKE
  return layout;
}

// The nonbasic entries of z are the coordinates, and the tableau says how the basic ones follow.
class LockstepForm final : public Form {
 public:
  explicit LockstepForm(PolytopeSetup set)
      : set_(std::move(set)), basic_(set_.region.rows.count()), k_(set_.nonbasic_count()) {}

  // Returns false if the centre is not strictly inside, or the formula is too large.
  bool lower(const ElementFormula& objective) {
    const Region& region = set_.region;
    kernels::LockstepProblem& problem = task_.problem;
    problem.n = region.n();
    problem.coordinates = k_;
    ProgramBuilder builder;
    Values y, x(region.width());
    for (int i = 0; i < region.n(); ++i) x[i] = builder.constant(set_.centre[i]);
    const auto add_to = [&](int v, double factor, int j) {
      if (v >= region.n() || factor == 0) return;
      x[v] = builder.apply(Op::kAdd, x[v],
                           builder.apply(Op::kMultiply, y[j], builder.constant(factor)));
    };
    for (int j = 0; j < k_; ++j) {
      y.push_back(builder.input(j));
      add_to(coordinate(j), add_entry(coordinate(j)), j);
    }
    for (int i = 0; i < basic_; ++i) {
      const int v = set_.basis[i];
      const double* slopes = &set_.tableau[static_cast<std::size_t>(i) * k_];
      if (std::count(slopes, slopes + k_, 0.0) == k_) continue;
      double* row = problem.rows[problem.entries - k_];
      const double range = add_entry(v);
      for (int j = 0; j < k_; ++j) {
        row[j] = slopes[j] * ranges_[j] / range;
        add_to(v, slopes[j] * ranges_[j], j);
      }
    }
    x.resize(region.n());
    Values inputs;
    for (const std::vector<int>& read : objective.variables) inputs.push_back(x[read[0]]);
    Values outputs{builder.call(objective.program, inputs)};
    std::ranges::copy(builder.gradient(outputs[0], y), std::back_inserter(outputs));
    task_.value = builder.extract(outputs);
    for (int i = 0; i < region.n(); ++i) {
      x[i] =
          builder.apply(Op::kMin, builder.apply(Op::kMax, x[i], builder.constant(region.lower[i])),
                        builder.constant(region.upper[i]));
    }
    task_.point = builder.extract(x);
    // The last of the scratch vectors hold a point for a moment.
    problem.layout = lay_out(problem.n, k_, std::max(problem.entries, (problem.n + 1) / 2));
    return has_room_ && compiled_size(task_.value) <= kLargestFormula;
  }

  std::unique_ptr<Task> make_task(const Request& request) override {
    auto task = std::make_unique<LockstepTask>(task_);
    const int n = set_.region.n();
    if (request.start) {
      const std::vector<double> x = request.start->expanded(n);
      task->problem.has_start = true;
      std::ranges::copy(x, task->problem.start_x);
      for (int j = 0; j < k_; ++j) {
        const int v = coordinate(j);
        const double at = v < n ? x[v] : set_.region.rows.matrix.row_times(v - n, x);
        task->problem.start[j] = (at - set_.centre[v]) / ranges_[j];
      }
    }
    task->inside.assign(set_.centre.begin(), set_.centre.begin() + n);
    task->lasting = task->problem.layout.lasting;
    task->row_count = basic_;
    const double patience = std::max(kPatiencePerCoordinate * k_, kLeastPatience);
    // Its points are never quite on a side.
    task->advice = {.moves = kUsualMoves,
                    .dimension = k_,
                    .patience = patience,
                    .patience_if_replaced = patience,
                    .polished_gap = -1,
                    .rearranged = true};
    return task;
  }

 private:
  [[nodiscard]] int coordinate(int j) const { return set_.basis[basic_ + j]; }

  // Gives entry v of z the next pair of sides, and returns its range.
  double add_entry(int v) {
    constexpr double kLeastRoom = 1e-6;
    double lower = set_.region.lower_of(v);
    double upper = set_.region.upper_of(v);
    if (v >= set_.region.n()) {
      const Activity activity(set_.region, v - set_.region.n());
      const double margin = activity.most - activity.least;
      lower = std::max(lower, activity.least - margin);
      upper = std::min(upper, activity.most + margin);
    }
    const int j = task_.problem.entries++;
    const double below = task_.problem.lower[j] = (lower - set_.centre[v]) / (upper - lower);
    const double above = task_.problem.upper[j] = (upper - set_.centre[v]) / (upper - lower);
    has_room_ = has_room_ && below < -kLeastRoom && above > kLeastRoom;
    return ranges_.emplace_back(upper - lower);
  }

  PolytopeSetup set_;
  int basic_;
  int k_;
  std::vector<double> ranges_;
  bool has_room_ = true;
  LockstepTask task_;
};

// With no number of chains, a GPU is filled.
bool suits(const Options& options) {
  return options.method == Method::kAuto &&
         (options.chains ? options.chains >= kLeastChains : asks_for_gpu(options)) &&
         std::ranges::all_of(options.k_sto, [](Index moves) { return moves <= kMostMoves; }) &&
         options.start == Start::kRandom && options.precision != Precision::kFloat;
}

std::unique_ptr<Form> recognise(Analysis& analysis) {
  if (!suits(analysis.options) || !analysis.objective() || analysis.model.n > kMaxVariables ||
      analysis.has_kinks())
    return nullptr;
  constexpr FormulaLimits kLimits{.nodes = 4 * static_cast<Index>(kLargestFormula)};
  const Presolved& presolved = analysis.presolved();
  const SearchBox box = first_box(analysis.model, presolved);
  if (presolved.region.rows.count() > kMaxRows || std::ranges::count(box.open, 1) > 0 ||
      !other_boxes(analysis.model, presolved, box).empty())
    return nullptr;
  PolytopeSetup set = set_up_polytope({box.lower, box.upper, presolved.region.rows}, box.anchor,
                                      box.open, {}, false, analysis.stop);
  if (!set.dense || set.nonbasic_count() == 0 || set.nonbasic_count() > kMaxCoordinates)
    return nullptr;
  auto form = std::make_unique<LockstepForm>(std::move(set));
  const auto lower = [&](const Indices&, const std::optional<ElementFormula>& objective) {
    return objective && form->lower(*objective);
  };
  return for_each_alike(*analysis.objective(), {0}, kLimits, lower) ? std::move(form) : nullptr;
}

}  // namespace

const Engine lockstep::kEngine{
    "lockstep", "there are many chains, and the model is small, smooth and bounded", recognise};

}  // namespace spfw::detail
