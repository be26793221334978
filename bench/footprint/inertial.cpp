// The same for the inertial filters. The made-up measurements shake an IMU, and the fixes follow it.
#include <algorithm>
#include <hvkf/inertial.hpp>
#include <optional>

#if !defined(FILTER)
#define FILTER NavigationFilter
#define STATES 4
#define MEASUREMENTS 6
#endif
#include "firmware.hpp"

namespace {

using Filter = hvkf::FILTER<float>;
using Eigen::Vector3f;

std::optional<Filter> filter;
Vector3f velocity = Vector3f::Zero();
int samples = 0;

Vector3f tamed(const float* y) {
  return Vector3f::Map(y).unaryExpr([](float value) { return std::abs(value) < 6 ? value : 0; });
}

template <class Any>
bool take(Any& any, const float* y, float* x) {
  constexpr float kStep = 0.1F;
  const Vector3f push = 2 * tamed(y + 3);
  const Vector3f gyro = tamed(y) / 1000;
  const Vector3f force = push + Vector3f(0, 0, 9.8F);
  velocity += push * kStep;
  if constexpr (requires { any.aligned(); }) {
    const bool ok =
        any.add_imu(kStep, gyro, force).ok() &&
        (++samples % 2 != 0 ||
         any.add_fix({.position = Vector3f::Zero(), .velocity = velocity, .position_sd = Vector3f::Constant(100)})
             .ok());
    std::copy_n(any.state().attitude.coeffs().data(), 4, x);
    return ok && (samples < 200 || any.aligned());
  } else {
    const bool ok = any.add_imu(kStep, gyro, force, {5, 20, -40}).ok();
    std::copy_n(any.attitude().coeffs().data(), 4, x);
    return ok;
  }
}

}  // namespace

bool filter_start(const Matrices& /*model*/) { return filter.emplace().status().ok(); }
bool filter_step(const float* y, float* x) { return take(*filter, y, x); }
unsigned filter_bytes() { return sizeof(Filter); }
