#include "support/helpers.hpp"

namespace test {
namespace {

template <int N, int P, int M, class Policy, class T>
void check_kernels(int n = N, int p = P, int m = M) {
  using Filter = hvkf::Preset<N, P, M, Policy, T>;
  const double tolerance = std::is_same_v<T, float> ? 3e-4 : 1e-11;
  for (std::uint64_t seed = 1; seed <= 3; ++seed) {
    INFO(n << "x" << m << ", seed " << seed);
    Random random(seed);
    const System system = random_system(random, n, p, m);
    Dense y = simulate(system, random, 12, 0.05);
    if (m > 1) y(0, 4) = kNaN;
    const auto model = as_model<N, P, M, T>(system);
    const hvkf::Prior<N, T> prior{.P = identity(n).cast<T>()};
    Filter plain(model, prior, gaussian<Filter>());
    Filter quick(model, prior);
    Filter handed(model, prior);
    typename Filter::Options with_hook;
    with_hook.wrap_state = [](hvkf::Vector<N, T>& /*x*/) {};  // Any hook keeps a step off the short path.
    Filter general(model, prior, with_hook);
    double log_likelihood = 0;
    for (int k = 0; k < y.cols(); ++k) {
      const hvkf::VectorArg<M, T> now = y.col(k).cast<T>();
      log_likelihood += static_cast<double>(step(plain, now).log_likelihood());
      step(quick, now);
      REQUIRE(handed.predict({model.A, model.B, model.drive}).ok());
      REQUIRE(handed.update(now, {}).ok());
      general.predict();
      REQUIRE(general.update(now).ok());
    }
    const Filtered expected = reference_filter(system, {Dense::Zero(n, 1), identity(n)}, y);
    CHECK(estimate_gap(plain.estimate(), expected.last) < tolerance);
    CHECK(std::abs(log_likelihood / expected.log_likelihood - 1) < tolerance);
    CHECK(estimate_gap(quick.estimate(), general.estimate()) < tolerance);
    CHECK(estimate_gap(handed.estimate(), general.estimate()) < tolerance);
    CHECK(gap(quick.measurement_scales(), general.measurement_scales()) < tolerance);
    const auto covariance = quick.covariance();
    CHECK(gap(covariance, covariance.transpose()) == 0);
  }
}

TEMPLATE_TEST_CASE("The kernels equal the naive formulas, and the short path the general one", "[core]", float,
                   double) {
  check_kernels<2, 1, 1, policy::Hvkf, TestType>();
  check_kernels<6, 6, 3, policy::Hvkf, TestType>();
  check_kernels<15, 9, 6, policy::Hvkf, TestType>();
  check_kernels<4, 4, 2, policy::Auto, TestType>();
  if constexpr (std::is_same_v<TestType, double>) check_kernels<3, 2, 2, policy::HoHvkf, double>();
}

#if HVKF_PACKET_BYTES > 16
TEST_CASE("So does a square that is just over a packet wide", "[core]") {
  check_kernels<9, 4, 3, policy::Hvkf, double>();
  check_kernels<10, 4, 2, policy::Hvkf, std::conditional_t<HVKF_PACKET_BYTES == 64, double, float>>();
}
#endif

/// The kernels whose way depends on how a size falls among the packets.
template <class T, int N, int M>
void check_packets() {
  namespace detail = hvkf::detail;
  using Tall = detail::Mat<T, N, M>;
  using Square = detail::Short<T, M, M>;
  INFO(N << "x" << M);
  const double tolerance = 200 * static_cast<double>(detail::kEpsilon<T>);
  Random random(N);
  const Dense F = random.normal(N, M);
  const Dense S = F.transpose() * F + identity(M);
  const auto dense = [](const auto& matrix) {
    Dense out(matrix.rows(), matrix.cols());
    for (int k = 0; k < out.size(); ++k) out(k) = static_cast<double>(matrix(k % matrix.rows(), k / matrix.rows()));
    return out;
  };
  const auto own_F = Tall::of(F);
  auto own_S = detail::plus_diagonal(detail::dots<Square, detail::Part::symmetric>(own_F, own_F),
                                     detail::Short<T, M>::constant(M, 1));
  const auto make_S = [&] { return own_S; };
  auto inverse = own_S;
  REQUIRE(detail::invert_definite(inverse));
  CHECK(gap(Dense(dense(inverse) * S), identity(M)) < tolerance);
  CHECK(gap(Dense(dense(detail::right_divided(own_F, make_S, inverse)) * S), F) < tolerance);
  CHECK(gap(dense(detail::gram(own_F, [](int /*j*/) { return T(2); })), Dense(2 * F * F.transpose())) < tolerance);
  for (int i = 0; i < M; ++i) {
    auto indefinite = own_S;
    indefinite.set(i, i, -1);
    CHECK_FALSE(detail::invert_definite(indefinite));
  }
}

TEMPLATE_TEST_CASE("A symmetric product and a division are right at any size", "[core]", float, double) {
  check_packets<TestType, 3, 2>();
  check_packets<TestType, 4, 4>();
  check_packets<TestType, 9, 5>();
  check_packets<TestType, 16, 8>();
}

TEST_CASE("Run-time sizes of any shape equal the naive formulas", "[core]") {
  for (const auto& [n, p, m] : {std::tuple{1, 1, 1}, {3, 7, 5}, {9, 2, 3}, {17, 17, 9}}) {
    check_kernels<Dynamic, Dynamic, Dynamic, policy::Hvkf, double>(n, p, m);
    check_kernels<Dynamic, Dynamic, Dynamic, policy::Auto, double>(n, p, m);
  }
}

TEST_CASE("The learned Q is that of the latest predict, a preset's own or not", "[core]") {
  hvkf::Hvkf<2, 1, 1> filter({.B = {1, 0}, .C = {1, 0}, .D = 1}, {.P = identity(2)});
  for (int round = 0; round < 2; ++round) {
    filter.predict();
    CHECK(gap(filter.process_covariance(), Dense{{1, 0}, {0, 0}}) == 0);
    REQUIRE(filter.predict({.A = identity(2), .B = {0, 2}}).ok());
    CHECK(gap(filter.process_covariance(), Dense{{0, 0}, {0, 4}}) == 0);
  }
}

TEST_CASE("The series that stands in for expf equals it", "[core]") {
  for (const float x : {0.0F, 1e-6F, 0.01F, 0.5F, 3.0F, 20.0F, 1e30F})
    CHECK(std::abs(hvkf::detail::decay_by_series(x) - std::exp(-x)) < 1e-6F);
}

TEST_CASE("A vague prior in float keeps the sensor's variance", "[core]") {
  hvkf::Hvkf<2, 1, 1, float> filter({.C = {1, 0}, .D = 0.1}, {.P = {{1e8F, 0}, {0, 1e8F}}});
  REQUIRE(filter.update(1).ok());
  CHECK(std::abs(filter.covariance()(0, 0) - 0.01F) < 1e-6F);

  const auto position = hvkf::ConstantVelocity<2, float>{}.position(0.1F);
  hvkf::AutoFilter<4, 4, 2, float> tuned({.C = position.C, .D = position.D}, {.P = identity(4, 1e8).cast<float>()},
                                         {.sensor = {.active = false}});
  REQUIRE(tuned.update({1, 1}).ok());
  CHECK(std::abs(tuned.covariance()(0, 0) - 0.01F) < 1e-6F);
}

}  // namespace
}  // namespace test
