// The perturbations of a point. They keep to its bounds, and leave the rows to the descent.
#pragma once

#include "engines/hopping/task.h"
#include "numerics/kernels/kicks.h"

namespace spfw::detail::hopping {

enum class Move : std::uint8_t {
  kDense,   // Every variable by a normal step.
  kSparse,  // A few variables anywhere.
  kGroup,   // One group is emptied, filled, drawn again or put beside another.
  kFresh,   // Every variable anywhere.
  kSecant,  // Toward the vertex of the slopes that the variables' own costs have at other values.
};

// Those of one chain at one iteration.
class Moves {
 public:
  Moves(const HoppingTask& task, const Chain& chain, kernels::Word iteration,
        kernels::Word purpose = kernels::kChoiceDraw);

  double uniform();
  Move choose();
  // Returns how far it went, where 1 is as far as a fresh point.
  double make(Move move, std::span<double> x);
  // The paper's candidate: x + xi_k N(0, I).
  void add_noise(std::span<double> x);

 private:
  kernels::Kick next_kick(Index count);
  template <class Size>
  void add_normals(std::span<double> x, Size size);
  [[nodiscard]] double reach(Index i, double at) const;
  [[nodiscard]] double anywhere(Index i, double at, double scale, double u) const;
  void move_group(std::span<double> x);

  const HoppingTask* task_;
  kernels::Draw draw_;
  double block_[4] = {};
  Index drawn_ = 0;
  double chain_, xi_, family_, fate_;
};

}  // namespace spfw::detail::hopping
