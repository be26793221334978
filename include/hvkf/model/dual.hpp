#pragma once

#include <Eigen/Core>
#include <cmath>
#include <compare>
#include <type_traits>

#include "hvkf/detail/build.hpp"

namespace hvkf::detail {

/// A value with its slope along one direction: forward-mode differentiation that needs no heap at any size.
/// Its functions are found by argument-dependent lookup, so a model calls sin(x), never std::sin(x).
template <class T>
struct Dual {
  T value = 0;
  T slope = 0;

  Dual() = default;
  template <class Number>
  requires std::is_arithmetic_v<Number> Dual(Number constant) : value(static_cast<T>(constant)) {}
  Dual(T at, T derivative) : value(at), slope(derivative) {}

  friend Dual operator+(Dual a) { return a; }
  friend Dual operator-(Dual a) { return {-a.value, -a.slope}; }
  friend Dual operator+(Dual a, Dual b) { return {a.value + b.value, a.slope + b.slope}; }
  friend Dual operator-(Dual a, Dual b) { return {a.value - b.value, a.slope - b.slope}; }
  friend Dual operator*(Dual a, Dual b) { return {a.value * b.value, a.slope * b.value + a.value * b.slope}; }
  friend Dual operator/(Dual a, Dual b) {
    return {a.value / b.value, (a.slope - a.value / b.value * b.slope) / b.value};
  }
  Dual& operator+=(Dual other) { return *this = *this + other; }
  Dual& operator-=(Dual other) { return *this = *this - other; }
  Dual& operator*=(Dual other) { return *this = *this * other; }
  Dual& operator/=(Dual other) { return *this = *this / other; }
  friend bool operator==(Dual a, Dual b) { return a.value == b.value; }
  friend std::partial_ordering operator<=>(Dual a, Dual b) { return a.value <=> b.value; }

  friend Dual abs(Dual a) { return a.value < 0 ? -a : a; }
  friend Dual fabs(Dual a) { return abs(a); }
  friend Dual floor(Dual a) { return {std::floor(a.value), 0}; }
  friend Dual ceil(Dual a) { return {std::ceil(a.value), 0}; }
  friend Dual sqrt(Dual a) { return a.chain(std::sqrt(a.value), 1 / (2 * std::sqrt(a.value))); }
  friend Dual cbrt(Dual a) { return a.chain(std::cbrt(a.value), std::cbrt(a.value) / (3 * a.value)); }
  friend Dual exp(Dual a) { return a.chain(std::exp(a.value), std::exp(a.value)); }
  friend Dual log(Dual a) { return a.chain(std::log(a.value), 1 / a.value); }
  friend Dual log10(Dual a) { return a.chain(std::log10(a.value), 1 / (a.value * std::log(T(10)))); }
  friend Dual sin(Dual a) { return a.chain(std::sin(a.value), std::cos(a.value)); }
  friend Dual cos(Dual a) { return a.chain(std::cos(a.value), -std::sin(a.value)); }
  friend Dual tan(Dual a) { return a.chain(std::tan(a.value), 1 + std::tan(a.value) * std::tan(a.value)); }
  friend Dual asin(Dual a) { return a.chain(std::asin(a.value), 1 / std::sqrt(1 - a.value * a.value)); }
  friend Dual acos(Dual a) { return a.chain(std::acos(a.value), -1 / std::sqrt(1 - a.value * a.value)); }
  friend Dual atan(Dual a) { return a.chain(std::atan(a.value), 1 / (1 + a.value * a.value)); }
  friend Dual sinh(Dual a) { return a.chain(std::sinh(a.value), std::cosh(a.value)); }
  friend Dual cosh(Dual a) { return a.chain(std::cosh(a.value), std::sinh(a.value)); }
  friend Dual tanh(Dual a) { return a.chain(std::tanh(a.value), 1 - std::tanh(a.value) * std::tanh(a.value)); }
  friend Dual atan2(Dual y, Dual x) {
    return {std::atan2(y.value, x.value),
            (x.value * y.slope - y.value * x.slope) / (x.value * x.value + y.value * y.value)};
  }
  friend Dual hypot(Dual a, Dual b, Dual c = {}) { return sqrt(a * a + b * b + c * c); }
  friend Dual pow(Dual base, Dual exponent) {
    const T power = std::pow(base.value, exponent.value);
    return {power, base.chain(0, exponent.value * std::pow(base.value, exponent.value - 1)).slope +
                       exponent.chain(0, power * std::log(base.value)).slope};
  }
  friend Dual wrap_angle(Dual a) { return {std::atan2(std::sin(a.value), std::cos(a.value)), a.slope}; }

 private:
  /// What does not move has no slope, even where the derivative is infinite, as for a distance of zero.
  Dual chain(T result, T derivative) const { return {result, slope == 0 ? T(0) : slope * derivative}; }
};

}  // namespace hvkf::detail

// NOLINTBEGIN(readability-identifier-naming): Eigen's names
template <class T>
struct Eigen::NumTraits<hvkf::detail::Dual<T>> : Eigen::NumTraits<T> {
  using Real = hvkf::detail::Dual<T>;
  using NonInteger = Real;
  using Nested = Real;
  using Literal = Real;
  enum { RequireInitialization = 1 };
};

template <class T, class Operation>
struct Eigen::ScalarBinaryOpTraits<hvkf::detail::Dual<T>, T, Operation> {
  using ReturnType = hvkf::detail::Dual<T>;
};

template <class T, class Operation>
struct Eigen::ScalarBinaryOpTraits<T, hvkf::detail::Dual<T>, Operation> {
  using ReturnType = hvkf::detail::Dual<T>;
};
// NOLINTEND(readability-identifier-naming)
