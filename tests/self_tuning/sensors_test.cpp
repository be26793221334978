#include <cmath>
#include <numbers>

#include "support/catch.hpp"
#include "support/random.hpp"
#include "support/replay.hpp"

// One sensor among several goes wrong.
namespace test::sensors {
namespace {

using support::Matrix;
using support::Random;
using support::require;
using support::Vector;

TEST_CASE("A burst on one anchor leaves the others' noise, and the minute after it, as they were", "[situations]") {
  const auto run = [](double burst) {
    Random random(1);
    const auto filter = support::make_engine({}, {{.x = {0, 0, 1, 0.6}, .P = Matrix::Identity(4, 4)}, 4, true});
    for (int i = 0; i < 8; ++i) require(filter->add_sensor({{}, Matrix{{0.1}}}));
    const support::Process step = hvkf::ConstantVelocity<hvkf::Dynamic>{0.1, 2}.discretise(0.1);
    double squares = 0;
    double largest_scale = 0;
    for (int k = 1; k <= 1000; ++k) {
      const Vector place{{5 * std::sin(0.02 * k), 4 * std::sin(0.015 * k)}};
      require(filter->predict(step));
      for (int i = 0; i < 8; ++i) {
        const Vector anchor{{12 * std::cos(i * std::numbers::pi / 4), 12 * std::sin(i * std::numbers::pi / 4)}};
        const double error = 0.1 * random.normal() + (i == 2 && k > 400 && k <= 430 ? burst : 0);
        require(filter->update(i, {.y = Vector{{(place - anchor).norm() + error}}, .range = {anchor}}));
      }
      largest_scale = std::max(largest_scale, k > 400 ? filter->sensor_scales(5)[0] : 0);
      squares += k > 440 ? (filter->estimate().x.head(2) - place).squaredNorm() : 0;
    }
    return std::pair(std::sqrt(squares), largest_scale);
  };
  const auto calm = run(0);
  const auto after = run(GENERATE(1.0, 3.0, 10.0));
  CHECK(after.first < 1.2 * calm.first);
  CHECK(after.second < 1.5 * calm.second);
}

TEST_CASE("A sensor that turns noisy among three, all with outliers, costs little", "[situations]") {
  const auto rmse = [](bool ideal) {
    Random random(2);
    const auto filter = support::make_engine({.kind = ideal ? support::Kind::kalman : support::Kind::self_tuning},
                                             {{.x = {0, 0}, .P = 10 * Matrix::Identity(2, 2)}, 2, true});
    const std::array sd{1.0, 3.0, 0.3};
    for (std::size_t i = 0; i < 3; ++i)
      require(filter->add_sensor({i < 2 ? Matrix{{1, 0}} : Matrix{{0, 1}}, Matrix{{sd[i]}}}));
    const support::Process step = hvkf::ConstantVelocity<hvkf::Dynamic>{1, 1}.discretise(0.1);
    Vector truth = Vector::Zero(2);
    double squares = 0;
    for (int k = 0; k < 8000; ++k) {
      truth = Vector(step.A * truth) + step.B * random.normal(2);
      require(filter->predict(step));
      for (int i = 0; i < 3; ++i) {
        const double factor = (i == 0 && std::abs(k % 1000 - 500) < 200 ? 30 : 1) * (random.chance(0.02) ? 30 : 1);
        if (ideal) require(filter->set_sensor_scales(i, Vector{{factor * factor}}));
        require(
            filter->update(i, {Vector{{truth[i / 2] + factor * sd[static_cast<std::size_t>(i)] * random.normal()}}}));
      }
      squares += std::pow(filter->estimate().x[0] - truth[0], 2);
    }
    return std::sqrt(squares);
  };
  CHECK(rmse(false) < 1.25 * rmse(true));
}

}  // namespace
}  // namespace test::sensors
