#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string_view>
#include <vector>

#include "spfw/expr.h"

namespace spfw {

namespace detail {
struct Model;
}  // namespace detail

/// An objective and the set to search. Copies are cheap and independent.
class Problem {
 public:
  /// Called once, with the vector of all the variables; returns a formula of size 1.
  using Formula = std::function<Expr(const Expr& x)>;

  /// n variables with the same bounds.
  Problem(std::int64_t n, double lower, double upper);
  Problem(std::vector<double> lower, std::vector<double> upper);

  /// A problem of `spfw list`. `n` sizes a scalable one; the seed `shift` moves its optimum to a
  /// random interior point.
  static Problem builtin(std::string_view name, std::optional<std::int64_t> n = {},
                         std::optional<std::uint64_t> shift = {});

  Problem& minimize(const Formula& objective);
  Problem& maximize(const Formula& objective);
  /// The point that Start::kGiven starts from.
  Problem& set_start(std::vector<double> x0);

  /// The number of variables.
  [[nodiscard]] std::int64_t size() const;

 private:
  friend struct detail::Access;
  explicit Problem(std::shared_ptr<const detail::Model> model);
  std::shared_ptr<const detail::Model> model_;
};

}  // namespace spfw
