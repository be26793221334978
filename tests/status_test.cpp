#include <set>

#include "support/helpers.hpp"

namespace test {
namespace {

TEMPLATE_LIST_TEST_CASE("A bad model or prior is named before the first step", "[status]", EveryPolicy) {
  const auto fault = [](const Model& model, const Prior& prior) {
    Any<TestType> filter(model, prior);
    CHECK(filter.predict().status() == filter.status().status());
    CHECK(filter.update(1).status() == filter.status().status());
    return filter.status().status();
  };
  const Model good = constant_velocity(1);
  CHECK(fault(good, at_origin(2)) == Status::ok);
  CHECK(fault(good, {.P = {{1, 2}, {2, 1}}}) == Status::indefinite_covariance);
  CHECK(fault(good, {.P = {{1, 0.5}, {0, 1}}}) == Status::asymmetric_covariance);
  CHECK(fault(good, {.P = {{1, 0}, {0}}}) == Status::wrong_size);
  CHECK(fault(good, at_origin(3)) == Status::wrong_size);
  CHECK(fault(good, {.x = {kNaN, 0}, .P = identity(2)}) == Status::non_finite);
  CHECK(fault(good, {.P = identity(2), .unknown = {2}}) == Status::invalid_channel);
  CHECK(fault({.A = identity(3), .B = good.B, .C = good.C, .D = 1}, {}) == Status::wrong_size);
  CHECK(fault({.A = good.A, .B = good.B, .C = good.C, .D = identity(2)}, {}) == Status::wrong_size);
  CHECK(fault({.A = good.A, .B = good.B, .C = good.C, .D = 0}, {}) == Status::singular_noise);
  CHECK(fault({.A = good.A, .B = good.B, .C = {{kInf, 0}}, .D = 1}, {}) == Status::non_finite);
  CHECK(fault({}, {}) == Status::wrong_size);
}

template <class Policy>
Status option_fault(const typename Any<Policy>::Options& options) {
  return Any<Policy>(random_walk(), at_origin(1), options).status().status();
}

TEST_CASE("A bad option is named before the first step", "[status]") {
  for (const double rho : {0.0, -0.5, 1.5, kNaN})
    CHECK(option_fault<policy::Hvkf>({.sensor = {.rho = rho}}) == Status::invalid_forgetting);
  CHECK(option_fault<policy::Hvkf>({.sensor = {.rho = {0.9, 0.9}}}) == Status::wrong_size);
  CHECK(option_fault<policy::Hvkf>({.sensor = {.active = {1}}}) == Status::invalid_channel);
  CHECK(option_fault<policy::Hvkf>({.sensor = {.time_constant = -1}}) == Status::invalid_forgetting);
  CHECK(option_fault<policy::Hvkf>({.sensor = {.min_scale = 2, .max_scale = 1}}) == Status::invalid_scale);
  CHECK(option_fault<policy::Hvkf>({.solver = {.max_iterations = 0}}) == Status::invalid_solver);
  CHECK(option_fault<policy::Hvkf>({.solver = {.reweighted_covariance = true}}) == Status::invalid_solver);
  CHECK(option_fault<policy::Mmap>({.sensor = {.loss = {.nu = 0}}}) == Status::invalid_loss);
  CHECK(option_fault<policy::HoHvkf>({.sensor = {.tracker = {{2.5, -1.5}}}}) == Status::unstable_tracker);
  CHECK(option_fault<policy::SwHvkf>({.sensor = {.tracker = {.length = 17}}}) == Status::invalid_window);
  CHECK(option_fault<policy::Auto>({.sensor = {.min_scale = 0}}) == Status::invalid_scale);
  CHECK(option_fault<policy::Auto>({.process = {.jump_samples = -1}}) == Status::invalid_window);
}

TEMPLATE_LIST_TEST_CASE("A refused step changes nothing", "[status]", EveryPolicy) {
  using Filter = Any<TestType>;
  const hvkf::ConstantVelocity<Dynamic> motion{.axes = 1};
  typename Filter::Options options;
  options.process.active = true;
  Filter filter(constant_velocity(1), at_origin(2), options);
  Filter untouched = filter;
  Random random(1);
  for (int k = 0; k < 12; ++k) {
    const double bad = k % 2 == 0 ? kInf : kNaN;
    CHECK(filter.predict(Process{.A = {{1, bad}, {0, 1}}}).status() == Status::non_finite);
    CHECK(filter.predict(Process{.B = {{1, 0}, {0, bad}}}).status() == Status::non_finite);
    CHECK(filter.predict(Process{.A = identity(2, 1e200)}).status() == Status::overflow);
    CHECK(filter.predict(Process{.A = identity(3)}).status() == Status::wrong_size);
    CHECK(filter.predict(column({bad, 0})).status() == Status::non_finite);
    CHECK(filter.predict(motion, bad).status() == Status::non_finite);
    CHECK(filter.predict(motion, -1).status() == Status::too_late);
    CHECK(filter.predict(hvkf::ConstantVelocity<Dynamic>{.density = -1, .axes = 1}, 1).status() ==
          Status::invalid_model);
    filter.predict();
    untouched.predict();
    CHECK(filter.update(-kInf).status() == Status::non_finite);
    CHECK(filter.update(1e300).status() == Status::overflow);
    CHECK(filter.update(kNaN).status() == Status::missing);
    CHECK(filter.update({1, 2}).status() == Status::wrong_size);
    CHECK(filter.update(1, {.sd = 0}).status() == Status::singular_noise);
    CHECK(filter.update(1, {.sd = bad}).status() == (bad > 0 ? Status::missing : Status::non_finite));
    CHECK(filter.sensor().set_model({.C = {{bad, 0}}, .D = 1}).status() == Status::non_finite);
    CHECK(filter.sensor().set_scales(-1).status() == Status::invalid_scale);
    CHECK(filter.set_state({bad, 0}).status() == Status::non_finite);
    CHECK(filter.reset({.P = {{1, 2}, {2, 1}}}).status() == Status::indefinite_covariance);
    const double y = 3 * random.normal();
    REQUIRE(filter.update(y).ok());
    REQUIRE(untouched.update(y).ok());
    REQUIRE(same(filter, untouched));
  }
}

TEMPLATE_LIST_TEST_CASE("A huge but finite measurement leaves a filter that goes on", "[status]", EveryPolicy) {
  const double huge = GENERATE(1e6, 1e20, 1e70);
  typename Any<TestType>::Options options;
  options.process.active = GENERATE(false, true);
  Any<TestType> filter(constant_velocity(1), at_origin(2), options);
  for (int k = 0; k < 12; ++k) step(filter, k == 3 ? huge : 0.0);
  CHECK(filter.state().allFinite());
  CHECK(filter.covariance()(0, 0) > 0);
}

TEMPLATE_LIST_TEST_CASE("A late sample is refused", "[status]", EveryPolicy) {
  const hvkf::RandomWalk<Dynamic> motion{.axes = 1};
  Any<TestType> filter(random_walk(), at_origin(1));
  REQUIRE(filter.predict_to(motion, 1).ok());
  REQUIRE(filter.predict_to(motion, 3).ok());
  const auto before = filter;
  CHECK(filter.predict_to(motion, 2).status() == Status::too_late);
  CHECK(same(filter, before));
  CHECK(filter.time() == 3);
}

TEST_CASE("Every status has its own name", "[status]") {
  std::set<std::string> names;
  for (int i = 0; i <= static_cast<int>(Status::mismatched); ++i)
    CHECK(names.insert(name(static_cast<Status>(i))).second);
  CHECK(name(Status::too_late) == std::string("too_late"));
  CHECK(name(Status::mismatched) == std::string("mismatched"));
  CHECK(name(Status::unsupported) == std::string("unsupported"));
}

}  // namespace
}  // namespace test
