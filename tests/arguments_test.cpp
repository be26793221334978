#include "support/helpers.hpp"

namespace test {
namespace {

struct ToPlace {
  template <class State>
  auto operator()(const State& x, const Eigen::Vector2d& place) const {
    return hvkf::Range<2>{place}(x);
  }
};
using Ranger = hvkf::NonlinearSensor<Dynamic, Dynamic, ToPlace>;

Eigen::Vector2d anchor_at(int id) { return {10 * std::cos(id), 10 * std::sin(id)}; }

TEMPLATE_TEST_CASE("Arguments for each sample equal a model that is set for each", "[sensor]", policy::Hvkf,
                   policy::Auto) {
  using Filter = hvkf::Filter<Dynamic, Dynamic, TestType>;
  using Fixed = hvkf::NonlinearSensor<Dynamic, Dynamic, hvkf::Range<2>>;
  const hvkf::RandomWalk<Dynamic> motion{.density = 0.01, .axes = 2};
  Filter filter(at_origin(2));
  Filter wanted = filter;
  auto anchors = hvkf::by_id<3>(hvkf::make_sensor<TestType>(Ranger{.h = {}, .D = 0.1}));
  std::vector own(3, hvkf::make_sensor<TestType>(Fixed{.h = {}, .D = 0.1}));
  Random random(3);
  for (int k = 0; k < 90; ++k) {
    const int id = k % 3;
    auto& sensor = own[static_cast<std::size_t>(id)];
    const double y = 10 + (id == 1 ? 1 : 0.1) * random.normal();
    REQUIRE((filter.predict(motion, 1).ok() && wanted.predict(motion, 1).ok()));
    REQUIRE(sensor.set_model({.h = {anchor_at(id)}}).ok());
    const double nis = filter.expect(std::as_const(anchors)[-id].with(anchor_at(id))).score(y).nis;
    REQUIRE(filter.update(anchors[-id].with(anchor_at(id)), y).ok());
    REQUIRE(std::abs(wanted.update(sensor, y).nis() - nis) < 1e-9 * (1 + nis));
  }
  CHECK(estimate_gap(filter.estimate(), wanted.estimate()) < 1e-9);
  CHECK(anchors[-1].scales()[0] > 5 * anchors[0].scales()[0]);

  CHECK(filter.update(anchors[0].with(Eigen::Vector2d(kNaN, 0)), 1.0).status() == Status::non_finite);
  CHECK(filter.update(anchors[7].with(anchor_at(7)), 1.0).status() == Status::no_room);
  const auto bytes = hvkf::to_bytes(filter, anchors);
  anchors.erase(0);
  CHECK(filter.update(anchors[7].with(anchor_at(7)), 10.0).ok());
  REQUIRE(hvkf::restore(bytes, filter, anchors).ok());
  CHECK((anchors.contains(0) && !anchors.contains(7) && gap(anchors[-1].scales(), own[1].scales()) < 1e-6));
}

TEST_CASE("A history replays arguments and inputs, and is saved with them", "[reordering]") {
  using Filter = hvkf::Filter<Dynamic, Dynamic, policy::Hvkf>;
  const hvkf::ContinuousLinear<Dynamic> motion{.F = identity(2, 0), .density = identity(2, 0.01), .G = {1, 0}};
  const auto anchors = hvkf::by_id<3>(hvkf::make_sensor<policy::Hvkf>(Ranger{.h = {}, .D = 0.1}));
  const auto fresh = hvkf::reordering<8>(Filter(at_origin(2)), hvkf::with_inputs(motion, 0.0), 5,
                                         hvkf::with_arguments<Eigen::Vector2d>(anchors));
  const auto take = [](auto& history, int k) {
    if (k % 5 == 0) return history.predict_to(k, 0.01 * k).ok();
    const hvkf::Sample<Dynamic> sample{.sd = 0.1 * (k % 2 + 1)};
    return history
        .template update_member<0>(100 + static_cast<std::size_t>(k % 3), k, 10 + 0.1 * std::sin(k), sample,
                                   anchor_at(k % 3))
        .ok();
  };
  auto sorted = fresh;
  auto shuffled = fresh;
  for (int k = 0; k < 20; ++k) {
    REQUIRE((take(sorted, k) && take(shuffled, k ^ 3)));
    const auto bytes = hvkf::to_bytes(shuffled);
    shuffled = fresh;
    REQUIRE(hvkf::restore(bytes, shuffled).ok());
  }
  CHECK(estimate_gap(shuffled.filter().estimate(), sorted.filter().estimate()) == 0);
  CHECK(shuffled.sensor<0>()[101].scales() == sorted.sensor<0>()[101].scales());
  CHECK(shuffled.update_member<0>(100, 2, 10, {}, anchor_at(0)).status() == Status::beyond_horizon);

  auto with_models =
      hvkf::reordering<8>(Filter(at_origin(2)), motion, 5, AnySensor<policy::Hvkf>({.C = {{1, 0}}, .D = 1}));
  REQUIRE(with_models.update_with<0>({.C = {{0, 1}}}, 1, 0.5).ok());
  CHECK(hvkf::save({}, with_models).status() == Status::unsupported);
}

TEST_CASE("A matrix that is missing, or of the wrong size, is named with its size", "[status]") {
  const auto message = [](const auto& object) { return std::string(object.status().message()); };
  hvkf::Kalman<2, 1, 1> filter({.B = {0, 1}, .D = 1});
  CHECK(message(filter) == "C is missing or has the wrong size: it must be measured values by states, here 1 by 2");
  CHECK(filter.update(1.0).message() == message(filter));
  CHECK(filter.predict().status() == Status::wrong_size);
  CHECK(message(hvkf::Kalman<2, 1, 1>({.A = identity(3), .C = {1, 0}, .D = 1})).starts_with("A is"));
  CHECK(message(Any<policy::Kalman>({.B = 1, .D = 1})).starts_with("C is"));
  CHECK(message(Any<policy::Kalman>(random_walk(), {.P = identity(2)})).starts_with("P is"));
}

}  // namespace
}  // namespace test
