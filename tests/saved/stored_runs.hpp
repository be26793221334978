#pragma once

#include <hvkf/hvkf.hpp>
#include <hvkf/manifold.hpp>
#include <vector>

#include "saved/busy_run.hpp"

// Further runs that release 1.1 saved at step kSaved. Beside each file of bytes is one of what it then reported.
namespace test {

inline double exact_noise(int k) { return (k * k * 7 % 23 - 11) / 8.0; }

/// The busy run before its jump, when both sensors have slow errors, and just as the jump is in doubt.
template <int Step>
struct EarlierBusyRun : BusyRun<hvkf::policy::Auto> {
  static constexpr int kSaved = Step;
};

/// In float, driven, with a shared white level, a known slow error, a fixed channel and limits to the scales.
struct DrivenFloatRun {
  static constexpr int kSaved = 150;
  using Filter = hvkf::AutoFilter<2, 2, 2, float>;

  Filter filter{{.A = {{1, 0.5F}, {0, 1}}, .B = {{0.1F, 0}, {0, 0.1F}}, .C = {{1, 0}, {1, 0}}, .D = {{1, 0}, {0, 2}}},
                {.P = {{4, 0}, {0, 1}}},
                {.process = {.active = {1}, .max_scale = 1e4F}, .sensor = {.min_scale = 0.25F, .groups = 0}}};
  std::vector<Filter::OwnSensor> others{
      Filter::OwnSensor({.C = {{1, 0}, {0, 1}}, .D = {{1, 0}, {0, 1}}},
                        {.active = {0}, .slow_sd = {3, 0}, .slow_time_constant = {20, 0}})};

  bool run(int from, int to) {
    bool ok = true;
    for (int k = from; k < to; ++k) {
      const auto noise = [k](int shift) { return static_cast<float>(exact_noise(k + shift)); };
      ok = filter.predict(Eigen::Vector2f(0, noise(5) / 16)).ok() && ok;
      ok = filter.update({3 * noise(0) + 2, 6 * noise(1) - 5}).ok() && ok;
      ok = filter.update(others[0], {noise(2) + 4, noise(3)}).ok() && ok;
    }
    return ok;
  }
};

/// A rotation under a trusted model, with little room for slow errors.
struct TrustedRotationRun {
  static constexpr int kSaved = 80;
  struct Turn {
    template <class Rotation>
    Rotation operator()(const Rotation& attitude, double dt) const {
      using Number = typename Rotation::Scalar;
      return hvkf::plus(attitude, hvkf::vector_of(Number(0), Number(0), Number(dt / 8)));
    }
  };
  struct Up {
    auto operator()(const auto& attitude) const { return hvkf::vector_of(attitude.x(), attitude.y()); }
  };
  using Seer = hvkf::Sensor<hvkf::NonlinearSensor<3, 2, Up>, hvkf::policy::Auto>;

  hvkf::ManifoldFilter<Eigen::Quaterniond, 3, hvkf::policy::AutoWithRoom<1>> filter{
      {.P = 0.01 * Eigen::Matrix3d::Identity()}, {.process = {.trust_model = true}}};
  std::vector<Seer> others{Seer({{}, 0.05 * Eigen::Matrix2d::Identity()})};

  bool run(int from, int to) {
    const auto motion = hvkf::nonlinear_process<3, 3>(Turn{}, 0.01 * Eigen::Matrix3d::Identity());
    bool ok = true;
    for (int k = from; k < to; ++k) {
      ok = filter.update(others[0], {exact_noise(k) / 64, exact_noise(k + 1) / 8}).ok() && ok;
      ok = filter.predict(motion, 0.25).ok() && ok;
    }
    return ok;
  }
};

/// The time, the state, the covariance, the process's scales, and each sensor's scales and errors.
template <class Run>
std::vector<double> reported_by(const Run& run) {
  std::vector<double> values{run.filter.template time<double>()};
  const auto add = [&](const auto& matrix) {
    values.insert(values.end(), matrix.data(), matrix.data() + matrix.size());
  };
  const auto add_sensor = [&](const auto& sensor) {
    const auto errors = sensor.errors();
    for (const auto& vector : {sensor.scales(), errors.white_sd, errors.slow_sd, errors.slow}) add(vector);
  };
  if constexpr (requires { run.filter.sensor(); }) {
    add(run.filter.state());
    add_sensor(run.filter.sensor());
  } else {
    add(run.filter.state().coeffs());
  }
  add(run.filter.covariance());
  add(run.filter.process_scales());
  add_sensor(run.others[0]);
  return values;
}

}  // namespace test
