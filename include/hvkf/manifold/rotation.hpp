#pragma once

#include <Eigen/Geometry>
#include <cmath>
#include <type_traits>

#include "hvkf/matrix_arg.hpp"

// Rotations as Eigen's unit quaternions. These functions take any mix of plain numbers and those with which a model is
// differentiated, and have the right slope at no rotation.
namespace hvkf::inline HVKF_LAYOUT {

/// The rotation by |angles| radians about `angles`: the exponential map.
template <class Derived, class Number = typename Derived::Scalar>
Eigen::Quaternion<Number> rotation_of(const Eigen::MatrixBase<Derived>& angles) {
  using std::cos, std::sin, std::sqrt;
  const Number x = angles[0], y = angles[1], z = angles[2];  // NOLINT(readability-isolate-declaration)
  const Number square = (x * x + y * y + z * z) * Number(0.25);
  const auto with = [&](const Number& w, const Number& sinc) {
    const Number half = sinc * Number(0.5);
    return Eigen::Quaternion<Number>(w, x * half, y * half, z * half);
  };
  if (square < Number(2.5e-3)) {  // The series are then exact to 1e-15.
    return with(Number(1) + square * (Number(-0.5) + square * (Number(1.0 / 24) - square * Number(1.0 / 720))),
                Number(1) + square * (Number(-1.0 / 6) + square * (Number(1.0 / 120) - square * Number(1.0 / 5040))));
  }
  const Number half_angle = sqrt(square);
  return with(cos(half_angle), sin(half_angle) / half_angle);
}

/// Its inverse, the short way round.
template <class Number>
Vector<3, Number> rotation_vector(const Eigen::Quaternion<Number>& q) {
  using std::abs, std::atan2, std::sqrt;
  const Number square = q.x() * q.x() + q.y() * q.y() + q.z() * q.z();
  const Number w = abs(q.w());
  const Number ratio = square < Number(1e-8) * w * w ? (Number(1) - square / (Number(3) * w * w)) / w
                                                     : atan2(sqrt(square), w) / sqrt(square);
  return q.vec() * (q.w() < Number(0) ? Number(-2) * ratio : Number(2) * ratio);
}

/// q v: the vector, turned by q.
template <class Number, class Derived, class Both = std::common_type_t<Number, typename Derived::Scalar>>
Vector<3, Both> rotated(const Eigen::Quaternion<Number>& q, const Eigen::MatrixBase<Derived>& vector) {
  return q.template cast<Both>() * Vector<3, Both>(vector.template cast<Both>());
}

/// q rotation_of(angles): the attitude after a turn about its own axes.
template <class Number, class Derived, class Both = std::common_type_t<Number, typename Derived::Scalar>>
Eigen::Quaternion<Both> turned(const Eigen::Quaternion<Number>& q, const Eigen::MatrixBase<Derived>& angles) {
  return q.template cast<Both>() * rotation_of(angles).template cast<Both>();
}

/// The matrix that gives the cross product of this vector with another.
template <class Derived, class Number = typename Derived::Scalar>
Matrix<3, 3, Number> cross_matrix(const Eigen::MatrixBase<Derived>& vector) {
  const Vector<3, Number> v = vector;
  Matrix<3, 3, Number> out;
  out << Number(0), -v.z(), v.y(), v.z(), Number(0), -v.x(), -v.y(), v.x(), Number(0);
  return out;
}

namespace detail {

/// Of length 1. Zeros give NaN, and so are refused.
template <class Number>
Eigen::Quaternion<Number> unit(const Eigen::Quaternion<Number>& q) {
  using std::sqrt;
  return Eigen::Quaternion<Number>(q.coeffs() * (Number(1) / sqrt(q.coeffs().dot(q.coeffs()))));
}

/// J in rotation_of(angles + e) = rotation_of(angles) rotation_of(J e).
template <class T>
Matrix<3, 3, T> right_jacobian(const Vector<3, T>& angles) {
  const T square = angles.squaredNorm();
  const T angle = std::sqrt(square);
  const bool by_series = square < T(1e-3);
  const T first = by_series ? T(0.5) - square / 24 + square * square / 720 : (1 - std::cos(angle)) / square;
  const T second =
      by_series ? T(1) / 6 - square / 120 + square * square / 5040 : (angle - std::sin(angle)) / (angle * square);
  const Matrix<3, 3, T> cross = cross_matrix(angles);
  return Matrix<3, 3, T>::Identity() - first * cross + second * cross * cross;
}

}  // namespace detail
}  // namespace hvkf::inline HVKF_LAYOUT
