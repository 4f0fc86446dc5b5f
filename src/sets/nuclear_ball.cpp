// The matrices whose singular values add up to no more than a radius. The projection is exact only
// in the limit of many nearby ones, but is always in the ball.
#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include "compile/dense_product.h"
#include "model/linear_expansion.h"
#include "sets/curved_sets.h"
#include "system/processor.h"

namespace spfw::detail {
namespace {

using Matrix = Eigen::MatrixXd;

struct NuclearBall {
  Indices variables;  // By rows.
  Index rows;
  double radius;
  int row;      // Of the model.
  double rate;  // How fast the radius grows with that row's side.
};

Matrix irregular(Index rows, Index columns, Index first_column) {
  return Matrix::NullaryExpr(rows, columns, [=](Index i, Index j) {
    return std::sin(static_cast<double>((i + 1) * (i + 3 + 7 * (j + first_column)) + j));
  });
}

class NuclearBallInBox final : public BoxWithRows {
 public:
  // `matrix_` is stored by columns, so it is the transpose of the model's. The norm is the same.
  NuclearBallInBox(const Region& box, const Rows& rows, const NuclearBall& ball,
                   const Threads& threads)
      : BoxWithRows(box.lower, box.upper, rows, threads),
        ball_(ball),
        threads_(threads),
        matrix_(std::ssize(ball.variables) / ball.rows, ball.rows) {}

  [[nodiscard]] bool has_flat_faces() const override { return false; }

  void forget() override {
    right_.resize(0, 0);
    of_point_.resize(0, 0);
    top_.resize(0);
    growth_ = 0;
  }

  // The singular values all fall by one amount, so only those above it need be found. After the
  // first projection their number grows only slowly, as in Frank-Wolfe's own steps: the early
  // gradients of a fit are mostly noise, of full rank.
  void project(Out x, In weights) override {
    constexpr Index kSpare = 8;
    constexpr double kRounding = 1e-7;  // Of values that come from their squares.
    gather(x);
    if (of_point_.cols() > 0) right_ = of_point_;
    const Index most = std::min(matrix_.rows(), matrix_.cols());
    const double size = matrix_.norm();
    if (size == 0) right_ = irregular(matrix_.cols(), std::min(kSpare, most), 0);
    const bool is_first = right_.cols() == 0;
    const bool is_inside = !(size * std::sqrt(most) > ball_.radius);
    if (size == 0 || (is_inside && (is_first || right_.cols() == most)))
      return BoxWithRows::project(x, weights);
    Index rank = 0;
    double fall = 0;
    do {
      iterate_subspace(std::min(most, is_first ? 2 * rank + kSpare : right_.cols() + growth_));
      double total = 0;
      for (rank = 0, fall = 0;
           rank < values_.size() && values_[rank] > std::max(fall, kRounding * size); ++rank)
        fall = std::max(0.0,
                        ((total += values_[rank]) - ball_.radius) / static_cast<double>(rank + 1));
      growth_ = rank < right_.cols() ? 0 : 1 + rank / (fall > 0 ? 32 : 4);
    } while (is_first && growth_ > 0 && rank < most);
    const Matrix scaled =
        left_.leftCols(rank) * (values_.head(rank).array() - fall).matrix().asDiagonal();
    multiply(view(scaled), view(right_).transposed(), rank, matrix_);
    right_.conservativeResize(Eigen::NoChange, std::min(right_.cols(), rank + kSpare));
    scatter(x);
    BoxWithRows::project(x, weights);
  }

  // Trials begin from the vectors of the point, so that a short one is projected exactly.
  void project_on_face(Out x, In weights, In /*free*/) override { project(x, weights); }

  double choose_face(In x, In gradient, In weights, double stretch, Out free,
                     Out reduced) override {
    of_point_ = right_;
    return BoxWithRows::choose_face(x, gradient, weights, stretch, free, reduced);
  }

  void vertex(In x, In gradient, Out s) override {
    BoxWithRows::vertex(x, gradient, s);
    gather(gradient);
    find_top_vector();
    const Eigen::VectorXd image = matrix_ * top_;
    largest_ = image.norm();
    matrix_.noalias() = (largest_ > 0 ? -ball_.radius / largest_ : 0) * image * top_.transpose();
    scatter(s);
  }

  void write_multipliers(Out by_row) const override {
    BoxWithRows::write_multipliers(by_row);
    by_row[ball_.row] = -largest_ * ball_.rate;
  }

 private:
  static MatrixView<const double> view(const Matrix& matrix) {
    return {matrix.data(), 1, matrix.rows()};
  }

  void multiply(const MatrixView<const double>& a, const MatrixView<const double>& b, Index inner,
                Matrix& product) const {
    multiply_in_blocks(
        {product.rows(), product.cols(), inner, a, b, {product.data(), 1, product.rows()}, false},
        SPFW_FASTEST(multiply), threads_);
  }

  void gather(In x) {
    loops().each(static_cast<int>(matrix_.size()),
                 [&, to = matrix_.data()](int k) { to[k] = x[ball_.variables[k]]; });
  }

  void scatter(Out x) {
    loops().each(static_cast<int>(matrix_.size()),
                 [&, from = matrix_.data()](int k) { x[ball_.variables[k]] = from[k]; });
  }

  // Improves the leading singular triples, from the last ones (Halko, Martinsson and Tropp 2011).
  void iterate_subspace(Index width) {
    constexpr double kRidge = 1e-12;
    const Index known = right_.cols();
    right_.conservativeResize(matrix_.cols(), width);
    right_.rightCols(width - known) = irregular(matrix_.cols(), width - known, known);
    left_.resize(matrix_.rows(), width);
    Matrix image(left_.rows(), width);
    Matrix back(right_.rows(), width);
    for (int round = 4 * known < 3 * width ? 3 : 1; round > 0; --round) {
      multiply(view(matrix_), view(right_), matrix_.cols(), image);
      image.array().rowwise() /= image.colwise().norm().array().max(1e-150).eval();
      multiply(view(matrix_).transposed(), view(image), matrix_.rows(), back);
      // The image is made orthonormal by Cholesky's factor. A ridge can only shorten its columns,
      // so the projection stays in the ball.
      Matrix turn = Matrix::Identity(width, width);
      Eigen::LLT<Matrix>(gram_of(image) + kRidge * turn).matrixU().solveInPlace(turn);
      multiply(view(back), view(turn), width, right_);
      turn *= Matrix(Eigen::SelfAdjointEigenSolver<Matrix>(gram_of(right_))
                         .eigenvectors()
                         .rowwise()
                         .reverse());
      multiply(view(image), view(turn), width, left_);
      multiply(view(back), view(turn), width, right_);
      values_ = right_.colwise().norm();
      right_.array().rowwise() /= values_.transpose().array().max(1e-300);
    }
  }

  [[nodiscard]] Matrix gram_of(const Matrix& columns) const {
    Matrix gram(columns.cols(), columns.cols());
    multiply(view(columns).transposed(), view(columns), columns.rows(), gram);
    return gram;
  }

  // Lanczos's method on M'M, with every vector kept orthogonal to all the others.
  void find_top_vector() {
    constexpr Index kMostSteps = 80;
    constexpr double kAccuracy = 1e-9;
    const Index n = matrix_.cols();
    const Index most = std::min(n, kMostSteps);
    Matrix basis(n, most);
    Matrix projected = Matrix::Zero(most, most);
    Eigen::VectorXd next = irregular(n, 1, 0).normalized();
    if (top_.size() > 0) next = top_ + 0.01 * next;
    double largest = 0;
    for (Index k = 0; k < most; ++k) {
      basis.col(k) = next.normalized();
      next = matrix_.transpose() * Eigen::VectorXd(matrix_ * basis.col(k));
      for (int pass = 0; pass < 2; ++pass) {
        const Eigen::VectorXd overlaps = basis.leftCols(k + 1).transpose() * next;
        next -= basis.leftCols(k + 1) * overlaps;
        projected.row(k).head(k + 1) += overlaps;
      }
      const Eigen::SelfAdjointEigenSolver<Matrix> solved(
          Matrix(projected.topLeftCorner(k + 1, k + 1)));
      top_ = basis.leftCols(k + 1) * solved.eigenvectors().col(k);
      const double rise = solved.eigenvalues()[k] - std::exchange(largest, solved.eigenvalues()[k]);
      if (!(std::min(std::abs(rise), next.norm()) > kAccuracy * largest)) break;
    }
  }

  const NuclearBall& ball_;
  const Threads& threads_;
  Matrix matrix_, left_, right_, of_point_;
  Eigen::VectorXd values_, top_;
  Index growth_ = 0;    // 0 unless the last projection used all the vectors that it had.
  double largest_ = 0;  // Singular value of the last gradient.
};

}  // namespace

std::optional<CurvedSet> find_nuclear_ball(const NodePtr& outputs, const std::vector<int>& rows,
                                           const Region& region) {
  const auto expansion =
      outputs->size == 1 && outputs->degree > 2 ? expand_linear(outputs, 16) : std::nullopt;
  if (!expansion || !expansion->entries.empty() || expansion->nonlinear.size() != 1)
    return std::nullopt;
  const auto& [norm, entries] = expansion->nonlinear[0];
  if (norm->kind != Node::Kind::kMatrix || norm->function != MatrixFunction::kNuclearNorm ||
      entries.size() != 1)
    return std::nullopt;
  const Node& matrix = *norm->a->a;
  const bool is_view = matrix.kind == Node::Kind::kTake && matrix.a->kind == Node::Kind::kVariables;
  if (!is_view && matrix.kind != Node::Kind::kVariables) return std::nullopt;
  const double factor = entries[0].value;
  const auto radius_at = [&](double side) { return (side - expansion->constants[0]) / factor; };
  const auto [least, radius] =
      std::minmax({radius_at(region.rows.lower[rows[0]]), radius_at(region.rows.upper[rows[0]])});
  NuclearBall ball{is_view ? matrix.indices.expanded() : counting(matrix.size),
                   static_cast<Index>(norm->a->b->data[0]), radius, rows[0], 1 / factor};
  std::vector<bool> is_taken(region.n());
  for (const int i : region.rows.matrix.columns) is_taken[i] = true;
  for (const Index i : ball.variables) {
    if (is_taken[i] || region.lower[i] > -radius || region.upper[i] < radius) return std::nullopt;
    is_taken[i] = true;
  }
  if (!(least <= 0 && radius > 0 && radius < HUGE_VAL)) return std::nullopt;
  return CurvedSet{"Lanczos", true, false,
                   [kept = std::make_shared<const NuclearBall>(std::move(ball))](
                       const Region& box, const Rows& others, const Threads& threads) {
                     return std::make_unique<NuclearBallInBox>(box, others, *kept, threads);
                   }};
}

}  // namespace spfw::detail
