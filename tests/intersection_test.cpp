#include <Eigen/Cholesky>

#include "support/helpers.hpp"

namespace test {
namespace {

using Estimate = hvkf::Estimate<Dynamic>;

TEST_CASE("Covariance intersection is consistent where naive fusion is not", "[intersection]") {
  // Two filters watch one axis each, and swap their estimates at every step.
  const Process walk{.B = identity(2, 0.3)};
  Random random(7);
  double nees = 0;
  double naive_nees = 0;
  double square = 0;
  constexpr int kSteps = 300;
  std::vector<Any<policy::Kalman>> nodes;
  for (const Dense& C : {column({1, 0}), column({0, 1})})
    nodes.emplace_back(Model{.B = walk.B, .C = C.transpose(), .D = 1}, at_origin(2));
  auto naive = nodes;
  Dense truth = random.normal(2);
  for (int k = 0; k < kSteps; ++k) {
    truth += 0.3 * random.normal(2);
    for (std::size_t i = 0; i < 2; ++i) {
      const double y = truth(static_cast<int>(i)) + random.normal();
      step(nodes[i], y), step(naive[i], y);
    }
    const Estimate both = hvkf::intersect(nodes[0].estimate(), nodes[1].estimate());
    const Estimate first = nodes[0].estimate();
    REQUIRE((hvkf::intersect(nodes[0], nodes[1].estimate()).ok() && hvkf::intersect(nodes[1], first).ok()));
    REQUIRE(estimate_gap(nodes[0].estimate(), both) < 1e-9);

    AnySensor<policy::Kalman> other({.C = identity(2), .D = hvkf::from_covariance(naive[1].covariance())});
    REQUIRE(naive[0].update(other, naive[1].state()).ok());
    REQUIRE(naive[1].reset({.x = naive[0].state(), .P = naive[0].covariance()}).ok());
    const auto score = [&](const Estimate& at) {
      return (at.x - truth).dot(at.P.ldlt().solve(at.x - truth).col(0)) / 2;
    };
    nees += score(both) / kSteps, naive_nees += score(naive[0].estimate()) / kSteps;
    square += (both.x - truth).squaredNorm() / 2 / kSteps;
  }
  CHECK(nees < 1.1);
  CHECK(square < 0.4);  // With both sensors in one filter, the variance is 0.26.
  CHECK(naive_nees > 3);
}

TEST_CASE("The weight gives the least determinant", "[intersection]") {
  const Estimate wide{column({0, 0}), column({4, 1}).asDiagonal()};
  const Estimate tall{column({1, 1}), column({1, 4}).asDiagonal()};
  const auto even = hvkf::intersect(wide, tall);
  CHECK(estimate_gap(even, Estimate{column({0.8, 0.2}), identity(2, 1.6)}) < 1e-11);
  CHECK(estimate_gap(hvkf::intersect(wide, wide), wide) < 1e-15);
  CHECK(estimate_gap(hvkf::intersect(wide, {tall.x, identity(2, 9)}), wide) < 1e-9);

  // (ω / 4 + 1 - ω) ω is largest at 2 / 3.
  const auto partial = hvkf::intersect(wide, {tall.x, column({1, kInf}).asDiagonal()});
  CHECK(std::abs(partial.weight - 2.0 / 3) < 1e-9);
  const Estimate half{tall.x, column({1, kInf}).asDiagonal()};
  CHECK(estimate_gap(hvkf::intersect(half, half), half) < 1e-15);
  const auto across =
      hvkf::intersect(Estimate{column({3.1, 0}), wide.P}, {column({-3.1, 0}), tall.P}, hvkf::angles_at<0>);
  CHECK(std::abs(across.x[0]) > 3.1);

  CHECK(hvkf::intersect(wide, {tall.x, identity(2, 0)}).status() == Status::singular_covariance);
  CHECK(hvkf::intersect(wide, {tall.x, identity(2, -1)}).status() == Status::indefinite_covariance);
  CHECK(hvkf::intersect(wide, {column({kNaN, 0}), tall.P}).status() == Status::non_finite);
  CHECK(hvkf::intersect(wide, {column({0}), identity(1)}).status() == Status::wrong_size);
}

}  // namespace
}  // namespace test
