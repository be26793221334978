#pragma once

#include <cmath>

#include "hvkf/model/kinematic.hpp"
#include "hvkf/model/nonlinear.hpp"

namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

/// The exact arc at a constant speed and rate of turn.
struct Arc {
  template <class State, class T>
  auto operator()(const State& s, T dt) const {
    using std::abs, std::cos, std::sin;
    using Number = typename State::Scalar;
    const Number half = s[4] * dt / 2;
    const Number square = half * half;
    const Number sine = sin(half);
    const Number cosine = cos(half);
    const Number chord = dt * (abs(half) < T(0.01) ? 1 - square / 6 * (1 - square / 20) : sine / half);
    const Number east = cosine * s[2] - sine * s[3];  // The velocity half way.
    const Number north = sine * s[2] + cosine * s[3];
    return vector_of(s[0] + chord * east, s[1] + chord * north, cosine * east - sine * north,
                     sine * east + cosine * north, s[4]);
  }
};

struct ArcNoise {
  double density = 1;
  double turn_density = 0;

  Status check() const {
    return ConstantVelocity<2>{density}.valid() && RandomWalk<1>{turn_density}.valid() ? Status::ok
                                                                                       : Status::invalid_noise;
  }

  template <class State, class T>
  Matrix<5, 5, T> operator()(const State& /*s*/, T dt) const {
    Matrix<5, 5, T> B = Matrix<5, 5, T>::Zero();
    B.template topLeftCorner<4, 4>() = ConstantVelocity<2, T>{static_cast<T>(density)}.discretise(dt).B;
    B(4, 4) = std::sqrt(static_cast<T>(turn_density) * dt);
    return B;
  }
};

}  // namespace detail

/// Motion in a plane at a steady speed and rate of turn. The state is that of ConstantVelocity<2>, and then the rate,
/// anticlockwise in rad/s. `density` is as for that model, and `turn_density` the rate's, in rad²/s³.
template <class Linearisation = Extended>
NonlinearProcess<5, 5, detail::Arc, detail::ArcNoise, Linearisation> coordinated_turn(
    double density, double turn_density, Linearisation linearisation = {}) {
  return {{}, {density, turn_density}, linearisation};
}

}  // namespace hvkf::inline HVKF_LAYOUT
