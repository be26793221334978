#pragma once

#include <Eigen/Core>
#include <cmath>
#include <compare>
#include <type_traits>

#include "hvkf/detail/buffer.hpp"
#include "hvkf/detail/number.hpp"

namespace hvkf::detail {

/// A value with its slopes along several directions: forward-mode differentiation that needs no heap at any size.
/// Its functions are found by argument-dependent lookup, so a model calls sin(x), never std::sin(x).
template <class T, int Directions = 1>
struct Dual {
  T value = 0;
  Buffer<T, Directions> slopes{Directions, 0};

  Dual() = default;
  template <class Number>
  requires std::is_arithmetic_v<Number> Dual(Number constant) : value(static_cast<T>(constant)) {}

  /// The variable of this direction. One that is out of range gives a constant.
  static Dual along(int direction, T at) {
    return with_slopes(at, [&](int k) { return T(k == direction ? 1 : 0); });
  }

  friend Dual operator+(const Dual& a) { return a; }
  friend Dual operator-(const Dual& a) { return a.times(-a.value, -1); }
  friend Dual operator+(const Dual& a, const Dual& b) {
    return with_slopes(a.value + b.value, [&](int k) { return a.slopes[k] + b.slopes[k]; });
  }
  friend Dual operator-(const Dual& a, const Dual& b) {
    return with_slopes(a.value - b.value, [&](int k) { return a.slopes[k] - b.slopes[k]; });
  }
  friend Dual operator*(const Dual& a, const Dual& b) { return blend(a.value * b.value, a, b.value, b, a.value); }
  friend Dual operator/(const Dual& a, const Dual& b) {
    const T ratio = a.value / b.value;
    return blend(ratio, a, 1 / b.value, b, -ratio / b.value);
  }
  Dual& operator+=(const Dual& other) { return *this = *this + other; }
  Dual& operator-=(const Dual& other) { return *this = *this - other; }
  Dual& operator*=(const Dual& other) { return *this = *this * other; }
  Dual& operator/=(const Dual& other) { return *this = *this / other; }
  friend bool operator==(const Dual& a, const Dual& b) { return a.value == b.value; }
  friend std::partial_ordering operator<=>(const Dual& a, const Dual& b) { return a.value <=> b.value; }

  friend Dual abs(const Dual& a) { return a.value < 0 ? -a : a; }
  friend Dual fabs(const Dual& a) { return abs(a); }
  friend Dual fmax(const Dual& a, const Dual& b) { return a < b || std::isnan(a.value) ? b : a; }
  friend Dual fmin(const Dual& a, const Dual& b) { return b < a || std::isnan(a.value) ? b : a; }
  friend Dual clamp(const Dual& a, const Dual& lowest, const Dual& highest) { return fmin(fmax(a, lowest), highest); }
  friend Dual floor(const Dual& a) { return std::floor(a.value); }
  friend Dual ceil(const Dual& a) { return std::ceil(a.value); }
  friend Dual sqrt(const Dual& a) {
    const T root = std::sqrt(a.value);
    return a.chain(root, 1 / (2 * root));
  }
  friend Dual cbrt(const Dual& a) {
    const T root = std::cbrt(a.value);
    return a.chain(root, root / (3 * a.value));
  }
  friend Dual exp(const Dual& a) {
    const T power = std::exp(a.value);
    return a.chain(power, power);
  }
  friend Dual log(const Dual& a) { return a.chain(std::log(a.value), 1 / a.value); }
  friend Dual log10(const Dual& a) { return a.chain(std::log10(a.value), 1 / (a.value * std::log(T(10)))); }
  friend Dual sin(const Dual& a) { return a.times(std::sin(a.value), std::cos(a.value)); }
  friend Dual cos(const Dual& a) { return a.times(std::cos(a.value), -std::sin(a.value)); }
  friend Dual tan(const Dual& a) {
    const T ratio = std::tan(a.value);
    return a.chain(ratio, 1 + ratio * ratio);
  }
  friend Dual asin(const Dual& a) { return a.chain(std::asin(a.value), 1 / std::sqrt(1 - a.value * a.value)); }
  friend Dual acos(const Dual& a) { return a.chain(std::acos(a.value), -1 / std::sqrt(1 - a.value * a.value)); }
  friend Dual atan(const Dual& a) { return a.chain(std::atan(a.value), 1 / (1 + a.value * a.value)); }
  friend Dual sinh(const Dual& a) { return a.chain(std::sinh(a.value), std::cosh(a.value)); }
  friend Dual cosh(const Dual& a) { return a.chain(std::cosh(a.value), std::sinh(a.value)); }
  friend Dual tanh(const Dual& a) {
    const T ratio = std::tanh(a.value);
    return a.chain(ratio, 1 - ratio * ratio);
  }
  friend Dual atan2(const Dual& y, const Dual& x) {
    const T inverse = 1 / (x.value * x.value + y.value * y.value);
    return blend(std::atan2(y.value, x.value), y, x.value * inverse, x, -y.value * inverse);
  }
  friend Dual hypot(const Dual& a, const Dual& b) { return sqrt(a * a + b * b); }
  friend Dual hypot(const Dual& a, const Dual& b, const Dual& c) { return sqrt(a * a + b * b + c * c); }
  friend Dual pow(const Dual& base, const Dual& exponent) {
    const T power = std::pow(base.value, exponent.value);
    return base.chain(power, exponent.value * std::pow(base.value, exponent.value - 1)) +
           exponent.chain(0, power * std::log(base.value));
  }
  friend Dual wrap_angle(const Dual& a) { return a.times(std::atan2(std::sin(a.value), std::cos(a.value)), 1); }

 private:
  template <class Slope>
  static Dual with_slopes(T at, const Slope& slope) {
    Dual out(at);
    each<Directions>(Directions, [&](int k) { out.slopes[k] = slope(k); });
    return out;
  }
  static Dual blend(T at, const Dual& a, T by_a, const Dual& b, T by_b) {
    return with_slopes(at, [&](int k) { return a.slopes[k] * by_a + b.slopes[k] * by_b; });
  }
  Dual times(T at, T derivative) const {
    return with_slopes(at, [&](int k) { return slopes[k] * derivative; });
  }
  /// What does not move has no slope, even where the derivative is infinite, as for a distance of zero.
  Dual chain(T at, T derivative) const {
    if (is_finite(derivative)) return times(at, derivative);
    return with_slopes(at, [&](int k) { return slopes[k] == 0 ? T(0) : slopes[k] * derivative; });
  }
};

}  // namespace hvkf::detail

// NOLINTBEGIN(readability-identifier-naming): Eigen's names
template <class T, int Directions>
struct Eigen::NumTraits<hvkf::detail::Dual<T, Directions>> : Eigen::NumTraits<T> {
  using Real = hvkf::detail::Dual<T, Directions>;
  using NonInteger = Real;
  using Nested = Real;
  using Literal = Real;
  enum { RequireInitialization = 1 };
};

template <class T, int Directions, class Operation>
struct Eigen::ScalarBinaryOpTraits<hvkf::detail::Dual<T, Directions>, T, Operation> {
  using ReturnType = hvkf::detail::Dual<T, Directions>;
};

template <class T, int Directions, class Operation>
struct Eigen::ScalarBinaryOpTraits<T, hvkf::detail::Dual<T, Directions>, Operation> {
  using ReturnType = hvkf::detail::Dual<T, Directions>;
};
// NOLINTEND(readability-identifier-naming)
