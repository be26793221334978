#include "support/columns.hpp"
#include "support/helpers.hpp"

namespace test {
namespace {

/// The models of tests/golden/*.toml.
struct GoldenCase {
  std::string name;
  System system;
  Dense P0;
  std::vector<int> process_active;
  std::vector<int> sensor_active;
};

GoldenCase golden_tracking() {
  return {"tracking",
          {Dense{{1, 0.1}, {0, 1}}, column({0.005, 0.1}), Dense{{1, 0}}, identity(1), Dense::Zero(2, 1)},
          identity(2),
          {},
          {0}};
}

GoldenCase golden_dense() {
  return {"dense",
          {Dense{{-0.733, -0.178, -0.61}, {0.384, -0.865, -0.21}, {-0.505, -0.4, 0.725}},
           Dense{{-0.63, -0.49}, {-0.71, 0.55}, {-0.06, -0.59}}, Dense{{0.41, 0.83, -1.64}, {-0.26, -0.98, -0.17}},
           Dense{{0.61, 0.01}, {-0.01, 0.91}}, Dense::Zero(3, 1)},
          Dense{{5.09, -1.36, -1.31}, {-1.36, 4.6, 1.3}, {-1.31, 1.3, 5.34}},
          {0},
          {1}};
}

GoldenCase golden_torsion() {
  Dense B = 0.1 * Dense::Identity(4, 5);
  B.col(4) = std::sqrt(0.1) * column({0.0031, 0.2076, 1.21, 38.747});
  return {"torsion",
          {Dense{{0.9205, 0.0795, 0.0085, 0.0003},
                 {0.2045, 0.7955, 0.0007, 0.0085},
                 {-14.3468, 14.3468, 0.6872, 0.0746},
                 {37.537, -37.537, 0.1863, 0.6405}},
           B, identity(4), identity(4), Dense::Zero(4, 1)},
          identity(4),
          {4},
          {}};
}

template <int N, int P, int M, class Policy>
double golden_gap(const GoldenCase& given, const std::string& filter_name) {
  using Filter = hvkf::Preset<N, P, M, Policy>;
  const std::string stem = HVKF_GOLDEN_DIR "/" + given.name;
  const auto input = support::read_columns(std::ifstream(stem + ".csv")).value();
  const auto expected = support::read_columns(std::ifstream(stem + "." + filter_name + ".expected.csv")).value();
  Filter filter(as_model<N, P, M>(given.system), {.P = given.P0},
                {.process = {.active = given.process_active, .rho = 0.95},
                 .sensor = {.active = given.sensor_active, .rho = 0.95},
                 .solver = {.tolerance = 1e-13, .max_iterations = 2000}});
  REQUIRE(expected.at("x0").size() == input.at("t").size());
  double worst = 0;
  for (std::size_t k = 0; k < input.at("t").size(); ++k) {
    Dense y(given.system.C.rows(), 1);
    for (int i = 0; i < y.size(); ++i) y(i) = input.at("y" + std::to_string(i))[k];
    step(filter, y);
    const auto compare = [&](const std::string& prefix, const Dense& values) {
      for (int i = 0; i < values.size(); ++i) {
        const double miss = std::abs(values(i) - expected.at(prefix + std::to_string(i))[k]);
        worst = std::isnan(miss) ? kInf : std::max(worst, miss);
      }
    };
    compare("x", filter.state());
    compare("sd", Dense(filter.covariance()).diagonal().cwiseSqrt());
    compare("scale_w", filter.process_scales());
    compare("scale_v", filter.measurement_scales());
  }
  return worst;
}

template <int N, int P, int M, class Policy>
void check_golden(const GoldenCase& given, const std::string& filter_name) {
  INFO(given.name << " " << filter_name);
  CHECK(golden_gap<N, P, M, Policy>(given, filter_name) < 1e-8);
  CHECK(golden_gap<Dynamic, Dynamic, Dynamic, Policy>(given, filter_name) < 1e-8);
}

TEST_CASE("Every golden case matches, with fixed and with run-time sizes", "[core]") {
  check_golden<2, 1, 1, policy::Kalman>(golden_tracking(), "kalman");
  check_golden<2, 1, 1, policy::Mmap>(golden_tracking(), "mmap");
  check_golden<2, 1, 1, policy::Hvkf>(golden_tracking(), "hvkf");
  check_golden<2, 1, 1, policy::HoHvkf>(golden_tracking(), "hohvkf");
  check_golden<2, 1, 1, policy::SwHvkf>(golden_tracking(), "swhvkf");
  check_golden<3, 2, 2, policy::Mmap>(golden_dense(), "mmap");
  check_golden<3, 2, 2, policy::Hvkf>(golden_dense(), "hvkf");
  check_golden<3, 2, 2, policy::SwHvkf>(golden_dense(), "swhvkf");
  check_golden<4, 5, 4, policy::Hvkf>(golden_torsion(), "hvkf");
}

}  // namespace
}  // namespace test
