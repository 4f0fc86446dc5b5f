#include "engines/hopping/moves.h"

#include <algorithm>

namespace spfw::detail::hopping {

Moves::Moves(const HoppingTask& task, const Chain& chain, kernels::Word iteration,
             kernels::Word purpose)
    : task_(&task),
      draw_{task.settings.seed, iteration, purpose},
      chain_(chain.index),
      xi_(kernels::perturbation_size(chain.a_hat, iteration)),
      family_(uniform()),
      fate_(uniform()) {}

double Moves::uniform() {
  if (const Index block = drawn_ / 4; drawn_ % 4 == 0)
    kernels::uniforms(draw_, chain_, static_cast<double>(block), block_);
  return block_[drawn_++ % 4];
}

// Its blocks are left out of later draws.
kernels::Kick Moves::next_kick(Index count) {
  const Index first = (drawn_ + 3) / 4;
  drawn_ = 4 * (first + count + 2);
  return {draw_, chain_, static_cast<double>(first)};
}

template <class Size>
void Moves::add_normals(std::span<double> x, Size size) {
  next_kick(std::ssize(x))
      .all(kernels::Solo(), static_cast<int>(x.size()), 1,
           [&](int i, double normal) { x[i] += size(i) * normal; });
}

Move Moves::choose() {
  if (task_->form->own_costs && uses(task_->settings, kernels::kSecants) && uniform() < 0.5)
    return Move::kSecant;
  const bool has_groups =
      task_->groups->family_count() > 0 && uses(task_->settings, kernels::kGroupMoves);
  if (has_groups && uniform() < (task_->form->kkt ? 0.5 : 0.8)) return Move::kGroup;
  const double u = uniform();
  return u < 0.4 ? Move::kDense : (u < 0.85 ? Move::kSparse : Move::kFresh);
}

double Moves::reach(Index i, double at) const {
  return std::min(task_->model->upper[i] - task_->model->lower[i],
                  std::max(task_->reach[i], std::abs(at)));
}

// Within `scale` times its reach, about `at`.
double Moves::anywhere(Index i, double at, double scale, double u) const {
  const double lower = task_->model->lower[i];
  const double upper = task_->model->upper[i];
  const double width = std::min(2 * scale * reach(i, at), upper - lower);
  return kernels::window_start(at, width, lower, upper) + u * width;
}

// The groups of one iteration are of one family, and all meet the same fate.
void Moves::move_group(std::span<double> x) {
  constexpr int kAttempts = 8;
  constexpr double kMostHeirs = 60;
  constexpr double kBeside = 0.02;
  const Groups& groups = *task_->groups;
  const auto family = static_cast<Index>(family_ * static_cast<double>(groups.family_count()));
  const auto is_idle = [&](Index i) {
    return x[i] == std::clamp(0.0, task_->model->lower[i], task_->model->upper[i]);
  };
  const bool hands_over =
      task_->form->is_concave && fate_ > 0.6 && uses(task_->settings, kernels::kHeirs);
  const bool empties = fate_ < 0.3 || hands_over;
  Indices members;
  for (int attempt = 0;
       attempt == 0 || (attempt < kAttempts && empties && std::ranges::all_of(members, is_idle));
       ++attempt)
    members = groups.members(family, uniform());
  // Idle groups each get a copy of it, so that they compete for what it held.
  for (int heirs = hands_over ? static_cast<int>(kMostHeirs * uniform()) : 0; heirs > 0; --heirs) {
    const Indices heir = groups.members(family, uniform());
    if (heir.size() != members.size() || !std::ranges::all_of(heir, is_idle)) continue;
    for (std::size_t k = 0; k < heir.size(); ++k) x[heir[k]] = x[members[k]];
  }
  const Indices others = fate_ > 0.55 && !empties ? groups.members(family, uniform()) : Indices();
  const bool joins = others.size() == members.size() && others != members;
  for (std::size_t k = 0; k < members.size(); ++k) {
    const Index i = members[k];
    x[i] = empties ? 0 : (joins ? x[others[k]] : anywhere(i, x[i], 1, uniform()));
    if (joins && !is_idle(others[k]))
      add_normals(x.subspan(i, 1), [&](int) { return kBeside * reach(i, x[i]); });
  }
}

double Moves::make(Move move, std::span<double> x) {
  constexpr double kHalvings = 5;  // Of xi_k, over which dense moves are spread.
  const Index n = task_->n;
  double distance = 0.1;
  if (move == Move::kDense) {
    distance = xi_ * std::exp2(-kHalvings * uniform());
    add_normals(x, [&](int i) { return distance * reach(i, x[i]); });
  } else if (move == Move::kSparse) {
    next_kick(n).few(static_cast<int>(n), [&](int i, double u) { x[i] = anywhere(i, x[i], 1, u); });
  } else if (move == Move::kSecant) {
    // The slope at a random place between two points is on average their secant's.
    const double u = uniform();
    const double spread = uniform();
    distance = 0.1 + 0.9 * u * u;
    for (Index i = 0; i < n; ++i) x[i] = anywhere(i, x[i], 1, std::lerp(0.5, uniform(), spread));
  } else if (move == Move::kGroup) {
    move_group(x);
  } else {
    // A start says little of how far away the best basin is, so some go to other scales.
    distance = 1;
    const double u = uniform();
    const double scale = u < 0.6 ? 1 : std::pow(10.0, 10 * u - 7.5);
    for (Index i = 0; i < n; ++i) x[i] = anywhere(i, task_->anchor[i], scale, uniform());
  }
  for (Index i = 0; i < n; ++i)
    x[i] = std::clamp(x[i], task_->model->lower[i], task_->model->upper[i]);
  return distance;
}

void Moves::add_noise(std::span<double> x) {
  add_normals(x, [&](int) { return xi_; });
}

}  // namespace spfw::detail::hopping
