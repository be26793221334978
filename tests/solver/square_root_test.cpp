#include "support/helpers.hpp"

namespace test {
namespace {

/// Least squares by Gram-Schmidt on [design, y], in long double.
Dense least_squares(const Dense& design, const Dense& y) {
  using Wide = Eigen::Matrix<long double, Dynamic, Dynamic>;
  const auto n = design.cols();
  Wide Q(design.rows(), n + 1);
  Q << design.cast<long double>(), y.cast<long double>();
  Wide R = Wide::Zero(n, n + 1);
  for (int j = 0; j < n; ++j) {
    Q.col(j) /= R(j, j) = Q.col(j).norm();
    for (int k = j + 1; k <= n; ++k) Q.col(k) -= (R(j, k) = Q.col(j).dot(Q.col(k))) * Q.col(j);
  }
  for (auto j = n - 1; j >= 0; --j) {
    R(j, n) /= R(j, j);
    for (int i = 0; i < j; ++i) R(i, n) -= R(i, j) * R(j, n);
  }
  return R.col(n).cast<double>();
}

Dense reflection(const Eigen::VectorXd& v) {
  return identity(static_cast<int>(v.size())) - 2 * v * v.transpose() / v.squaredNorm();
}

TEST_CASE("The square-root filter equals least squares on a design that is nearly singular", "[solver]") {
  constexpr int kSamples = 60;
  constexpr int kTerms = 5;
  const double condition = GENERATE(1e7, 1e8, 1e9);
  const bool is_polynomial = GENERATE(false, true);
  Random random(8);
  Dense design = Dense::Zero(kSamples, kTerms);
  for (int j = 0; j < kTerms; ++j) {
    design(j, j) = std::pow(condition, -j / (kTerms - 1.0));
    // Powers of times that come in order, from so short a span that they are nearly alike.
    for (int k = 0; is_polynomial && k < kSamples; ++k)
      design(k, j) = std::pow(1 + 10 * std::pow(condition, -0.25) * k / kSamples, j);
  }
  for (int turn = 0; !is_polynomial && turn < kTerms; ++turn)
    design = reflection(random.normal(kSamples)) * design * reflection(random.normal(kTerms));
  const double sd = GENERATE(1e-9, 1e-3);
  const Dense y = design * random.normal(kTerms) + sd * random.normal(kSamples);

  AnySquareRoot<policy::Hvkf> filter({.C = design.row(0), .D = sd}, {}, gaussian<AnySquareRoot<policy::Hvkf>>());
  for (int k = 0; k < kSamples; ++k) {
    REQUIRE(filter.sensor().set_model({.C = design.row(k)}).ok());
    step(filter, y(k));
  }
  const Dense wanted = least_squares(design, y);
  CAPTURE(condition, is_polynomial, sd);
  CHECK((filter.state() - wanted).norm() < 1e-5 * wanted.norm());
}

TEST_CASE("The square-root filter equals the usual one, under a loss and a tracker", "[solver]") {
  Random random(9);
  System system = random_system(random, 4, 3, 3);
  const bool blocks = GENERATE(false, true);
  if (!blocks) system.D = Dense(system.D.diagonal().asDiagonal());
  Dense y = simulate(system, random, 40, 0.1);
  Any<policy::Hvkf> usual(any_model(system), {}, {.sensor = {.blocks = blocks ? 0 : -1}});
  AnySquareRoot<policy::Hvkf> filter(any_model(system), {}, {.sensor = {.blocks = blocks ? 0 : -1}});
  for (int k = 0; k < y.cols(); ++k) {
    if (k % 3 == 2) y(k % 2, k) = kNaN;
    const auto wanted = step(usual, y.col(k));
    const auto found = step(filter, y.col(k));
    REQUIRE(std::abs(found.log_likelihood() - wanted.log_likelihood()) < 1e-8 * (1 + wanted.nis()));
    REQUIRE(gap(found.weights(), wanted.weights()) < 1e-9);
  }
  CHECK(estimate_gap(filter.estimate(), usual.estimate()) < 1e-10);
  CHECK(gap(filter.measurement_scales(), usual.measurement_scales()) < 1e-10);
  CHECK(AnySquareRoot<policy::Hvkf>(any_model(system), {}, {.process = {.active = true}}).status().status() ==
        Status::unsupported);
}

TEST_CASE("In float, it tells apart two rows that differ by less than the square root of its rounding", "[solver]") {
  constexpr float kSmall = 0x1p-14F;
  hvkf::SquareRootKalman<3, 1, 2, float> filter({.C = {{1, 1, 1}, {1, 1, 1 + kSmall}}, .D = {{kSmall, 0}, {0, kSmall}}},
                                                {.P = Eigen::Matrix3f::Identity()});
  REQUIRE(filter.update({0, 0}).ok());
  const Dense limit = Eigen::Matrix3d{{5, -3, -2}, {-3, 5, -2}, {-2, -2, 4}} / 8;  // As kSmall goes to 0.
  CHECK(gap(filter.covariance(), limit) < 1e-3);
}

}  // namespace
}  // namespace test
