// Each set's oracle, against a linear program or a full decomposition.
#include <gmock/gmock.h>

#include <Eigen/SVD>
#include <numeric>
#include <random>

#include "model/evaluate.h"
#include "presolve/linear_program.h"
#include "sets/curved_sets.h"
#include "sets/networks.h"
#include "tests/support/back_ends.h"

namespace spfw::testing {
namespace {

using namespace detail;
using Vector = std::vector<double>;

// Padded to a square, for which Eigen compiles far sooner.
Eigen::VectorXd singular_values(const Vector& by_rows, int rows, int columns) {
  Eigen::MatrixXd square = Eigen::MatrixXd::Zero(12, 12);
  for (int k = 0; k < rows * columns; ++k) square(k / columns, k % columns) = by_rows[k];
  return Eigen::JacobiSVD<Eigen::MatrixXd, Eigen::NoQRPreconditioner>(square).singularValues();
}

class Sets : public ::testing::Test {
 protected:
  double number() { return std::uniform_real_distribution(-1.0, 1.0)(random); }
  int below(int end) { return static_cast<int>(random() % end); }
  Vector numbers(int count) {
    Vector all(count);
    std::ranges::generate(all, [&] { return number(); });
    return all;
  }

  // With scaled rows and columns, loose rows, loose ends, and capacities that may bind.
  Region network() {
    const int nodes = 2 + below(9);
    const int arcs = 1 + below(30);
    const Vector scales = numbers(nodes);
    Region region;
    std::vector<Entry> entries;
    Vector inside;
    for (int arc = 0; arc < arcs; ++arc) {
      const double size = 1.5 + number();
      const int tail = below(nodes);
      const int head = below(nodes + 1);
      entries.push_back({tail, arc, size * scales[tail]});
      if (head < nodes && head != tail) entries.push_back({head, arc, -size * scales[head]});
      region.lower.push_back(below(3) - 1);
      region.upper.push_back(region.lower.back() + below(4));
      inside.push_back(std::lerp(region.lower.back(), region.upper.back(), 0.5 * below(3)));
    }
    region.rows.matrix = SparseMatrix(nodes, entries);
    for (int r = 0; r < nodes; ++r) {
      const double activity = region.rows.matrix.row_times(r, inside);
      region.rows.lower.push_back(below(5) == 0 ? -HUGE_VAL : activity);
      region.rows.upper.push_back(activity + (below(5) == 0 ? 1 : 0));
    }
    return region;
  }

  static double dot(const Vector& a, const Vector& b) {
    return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
  }

  static void expect_as_clp(ConvexSet& set, const Region& region, const Vector& costs) {
    Vector vertex(region.n());
    set.vertex(region.lower, costs, vertex);
    LinearProgram program(region, StopSignal());
    ASSERT_EQ(program.minimise(costs), LinearProgram::Outcome::kOptimal);
    EXPECT_NEAR(dot(costs, vertex), dot(costs, program.point()), 1e-7);
    for (int r = 0; r < region.rows.count(); ++r) {
      const double activity = region.rows.matrix.row_times(r, vertex);
      EXPECT_NEAR(activity, std::clamp(activity, region.rows.lower[r], region.rows.upper[r]),
                  1e-11);
    }
  }

  // One row, which holds the body's place.
  static Region free_region(int n, double side) {
    Region region{
        Vector(n, -HUGE_VAL), Vector(n, HUGE_VAL), {SparseMatrix(1, {}), {-HUGE_VAL}, {side}}};
    return region;
  }

  std::mt19937 random{1};
  Threads one{1};
  Rows none = free_region(1, HUGE_VAL).rows;
};

TEST_F(Sets, TheNetworkSimplexAgreesWithClpFromWarmStartsToo) {
  for (int trial = 0; trial < 300 && !HasFailure(); ++trial) {
    const Region region = network();
    const auto networks = find_networks(region);
    ASSERT_TRUE(networks) << trial;
    NetworkSet set(*networks, region, one);
    for (int solve = 0; solve < 4; ++solve) expect_as_clp(set, region, numbers(region.n()));
  }
}

TEST_F(Sets, RowsThatAreNoFlowAreNotTakenForOne) {
  const std::vector<Entry> odd_cycle{{0, 0, 1}, {0, 1, 1}, {1, 1, 1},
                                     {1, 2, 1}, {2, 2, 1}, {2, 0, 1}};
  EXPECT_FALSE(find_networks(
      {Vector(3), Vector(3, 1), {SparseMatrix(3, odd_cycle), Vector(3, 1), Vector(3, 1)}}));
}

TEST_F(Sets, RowsThatShareNoVariableAgreeWithClp) {
  for (int trial = 0; trial < 100 && !HasFailure(); ++trial) {
    std::vector<Entry> entries;
    for (int i = 0; i < 12; ++i) entries.push_back({i % 3, i, number()});
    const Region region{Vector(12, -1),
                        Vector(12, 2),
                        {SparseMatrix(3, entries), {0, -HUGE_VAL, -0.1}, {0, 0.1, 0.2}}};
    BoxWithRows set(region.lower, region.upper, region.rows, one);
    expect_as_clp(set, region, numbers(12));
  }
}

TEST_F(Sets, ARowThatLeavesOnePointHasThatAsItsVertex) {
  for (int trial = 0; trial < 200; ++trial) {
    std::vector<Entry> entries;
    for (int i = 0; i < 12; ++i) entries.push_back({0, i, 2 + std::tanh(number())});
    const SparseMatrix row(1, entries);
    const Vector most{row.row_times(0, Vector(12, 0.7))};
    const Region region{Vector(12, 0.1), Vector(12, 0.7), {row, most, most}};
    Vector vertex(12);
    BoxWithRows(region.lower, region.upper, region.rows, one)
        .vertex(region.upper, numbers(12), vertex);
    ASSERT_NEAR(std::ranges::min(vertex), 0.7, 1e-13) << trial;
  }
}

TEST_F(Sets, ABallsVertexIsOnItAndAlongItsNormal) {
  for (int trial = 0; trial < 50; ++trial) {
    const Expr x = Access::expr(make_variables(6));
    const Expr squares = sum(pow((x - numbers(6)) * exp(Expr(numbers(6))), 2));
    const NodePtr body = Access::node(trial % 2 == 0 ? squares : 3 * sqrt(squares) - 1);
    const Region region = free_region(6, 2);
    const auto balls = find_balls(body, {0}, region);
    ASSERT_TRUE(balls);
    const Vector costs = numbers(6);
    Vector vertex(6);
    balls->make(region, none, one)->vertex(Vector(6), costs, vertex);
    EXPECT_NEAR(evaluate(body, vertex)[0], 2, 1e-10);
    const Vector normal = gradient_at(body, vertex);
    EXPECT_NEAR(dot(normal, costs), -std::sqrt(dot(normal, normal) * dot(costs, costs)), 1e-9);
    EXPECT_FALSE(find_balls(Access::node(squares + x[0] * x[1]), {0}, region));
  }
}

// The ball lies within the tangent planes at the linear program's earlier answers, which close in
// on it (Kelley 1960).
TEST_F(Sets, ABallsVertexAgreesWithClpOnItsTangentPlanes) {
  for (int trial = 0; trial < 10; ++trial) {
    const Expr x = Access::expr(make_variables(3));
    const NodePtr body = Access::node(sqrt(sum(pow((x - numbers(3)) * exp(Expr(numbers(3))), 2))));
    const Region region = free_region(3, 2);
    const Vector costs = numbers(3);
    Vector vertex(3);
    find_balls(body, {0}, region).value().make(region, none, one)->vertex(Vector(3), costs, vertex);
    Region planes{Vector(3, -20), Vector(3, 20), {}};
    Vector outer;
    do {
      LinearProgram program(planes, StopSignal());
      ASSERT_EQ(program.minimise(costs), LinearProgram::Outcome::kOptimal);
      outer = program.point();
      outer.resize(3);
      const Vector normal = gradient_at(body, outer);
      for (int i = 0; i < 3; ++i) planes.rows.matrix.add_to_last_row(i, normal[i]);
      planes.rows.matrix.end_row();
      planes.rows.lower.push_back(-HUGE_VAL);
      planes.rows.upper.push_back(2 - evaluate(body, outer)[0] + dot(normal, outer));
    } while (evaluate(body, outer)[0] > 2 + 1e-5 && planes.rows.count() < 200);
    EXPECT_NEAR(dot(costs, vertex), dot(costs, outer), 1e-4);
  }
}

// By duality the least product is minus the radius times the largest singular value.
TEST_F(Sets, ANuclearBallsVertexAndProjectionAgreeWithAFullSvd) {
  for (int trial = 0; trial < 20; ++trial) {
    const int rows = 1 + below(12);
    const int columns = 1 + below(12);
    const int n = rows * columns;
    const NodePtr body = Access::node(nuclear_norm(Access::expr(make_variables(n)), rows));
    const Region region = free_region(n, 0.5);
    const auto ball = find_nuclear_ball(body, {0}, region);
    ASSERT_TRUE(ball);
    const auto set = ball->make(region, none, one);
    const Vector given = numbers(n);
    const Eigen::VectorXd values = singular_values(given, rows, columns);
    const double largest = values[0];
    Vector vertex(n);
    set->vertex(Vector(n), given, vertex);
    EXPECT_NEAR(dot(given, vertex), -0.5 * largest, 1e-7);

    Vector nearest;
    for (int round = 0; round < 30; ++round) set->project(nearest = given, Vector(n, 1));
    EXPECT_LE(evaluate(body, nearest)[0], 0.5 + 1e-9);
    // All the singular values fall by one amount, but to no less than 0.
    const Eigen::ArrayXd left = singular_values(nearest, rows, columns);
    EXPECT_LT(((values.array() - (largest - left[0])).max(0) - left).abs().maxCoeff(), 1e-6);
    Vector slopes(n);
    std::ranges::transform(nearest, given, slopes.begin(), std::minus());
    set->vertex(nearest, slopes, vertex);
    EXPECT_LT(dot(slopes, nearest) - dot(slopes, vertex), 1e-7);
  }
}

}  // namespace
}  // namespace spfw::testing
