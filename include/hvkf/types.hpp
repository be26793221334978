#pragma once

#include <optional>

#include "hvkf/channel_lists.hpp"
#include "hvkf/detail/clock.hpp"
#include "hvkf/matrix_arg.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// An optional time, which keeps the digits that the scalar has no room for.
template <class T>
class OptionalTime : public std::optional<T> {
 public:
  OptionalTime() noexcept = default;  // Without noexcept, GCC 12 crashes on a filter that is a member of a template.
  OptionalTime(std::nullopt_t /*none*/) {}
  template <class Time>
  requires std::is_arithmetic_v<Time> OptionalTime(Time time)
      : std::optional<T>(static_cast<T>(time)), exact_(detail::Clock<T>::at(time)) {}
  template <class Time>
  OptionalTime(const std::optional<Time>& time) : OptionalTime(time ? OptionalTime(*time) : OptionalTime()) {}

  detail::Clock<T> clock() const {
    const T time = this->value_or(0);
    return {time, time == exact_.coarse ? exact_.fine : T(0)};
  }

 private:
  detail::Clock<T> exact_;
};

/// What is known before the first step. With P left out nothing is, and the filter starts from its first measurements.
template <int N, class T = double>
struct Prior {
  /// The prior of K more states.
  template <int K>
  using Extended = Prior<N + K, T>;

  VectorArg<N, T> x{};     ///< The mean. For an unknown state, only where a nonlinear model is first linearised.
  MatrixArg<N, N, T> P{};  ///< Symmetric and semi-definite. An infinite variance makes that state unknown.
  Subset<N> unknown{};     ///< States of which nothing is known although P is given.
  OptionalTime<T> time{};  ///< When it holds. Left out, the first predict_to() sets the clock.
};

template <int N, class T = double>
struct Estimate {
  Vector<N, T> x;
  Matrix<N, N, T> P;
};

/// What may come with one measurement.
template <int M, class T = double>
struct Sample {
  VectorArg<M, T> sd{};    ///< Standard deviations that stand in for D. The learned scales apply on top.
  Subset<M> missing{};     ///< Entries to leave out, beside those that are NaN or have an infinite variance.
  MatrixArg<M, M, T> R{};  ///< In place of `sd`, a whole covariance.
};

/// Brings the angles in a state, or in a difference of states or measurements, into range, in place.
template <int Size, class T = double>
using Wrap = void (*)(Vector<Size, T>&);

}  // namespace hvkf::inline HVKF_LAYOUT
