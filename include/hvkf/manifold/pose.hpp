#pragma once

#include <tuple>

#include "hvkf/manifold/rotation.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// A rigid motion: it takes a point p of the body to rotation p + position.
/// As a Manifold, its error is that of the position in the world's axes, then a turn about the body's.
template <class T = double>
struct Pose {
  Vector<3, T> position = Vector<3, T>::Zero();
  Eigen::Quaternion<T> rotation = Eigen::Quaternion<T>::Identity();

  auto parts() { return std::tie(position, rotation); }

  Pose inverse() const { return {-(rotation.conjugate() * position), rotation.conjugate()}; }

  template <class Derived>
  auto operator*(const Eigen::MatrixBase<Derived>& point) const {
    return (rotated(rotation, point) + position).eval();
  }
  template <class Other, class Both = std::common_type_t<T, Other>>
  Pose<Both> operator*(const Pose<Other>& then) const {
    return {*this * then.position, rotation.template cast<Both>() * then.rotation.template cast<Both>()};
  }
};

}  // namespace hvkf::inline HVKF_LAYOUT
