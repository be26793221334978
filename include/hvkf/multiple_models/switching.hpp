#pragma once

#include <cmath>
#include <tuple>

#include "hvkf/model/continuous_linear.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// How the motion switches among K modes: give one of the two.
template <int K>
struct Switching {
  VectorArg<K> mean_durations{};  ///< How long each mode lasts as a rule. The next is any other, with equal chance.
  MatrixArg<K, K> transition{};   ///< Entry (i, j) is the probability that mode j follows mode i, at each predict.
};

namespace detail {

/// Whether these are probabilities that sum to 1.
template <class Values>
bool is_distribution(const Values& values) {
  return all_finite(values) && !(values.array() < 0).any() && std::abs(values.sum() - 1) < 1e-6;
}

template <class... Models>
struct SwitchingProcess {
  static constexpr int kModes = sizeof...(Models);

  Switching<kModes> switching;
  std::tuple<Models...> models;

  Status check() const {
    const auto& [durations, matrix] = switching;
    bool valid = durations.given() != matrix.given();
    for (int i = 0; i < kModes; ++i)
      valid = valid && (durations.given() ? is_positive(durations[i]) : is_distribution(matrix.row(i)));
    return first_fault(durations.fault(kModes, 1), matrix.fault(kModes, kModes),
                       valid ? Status::ok : Status::invalid_switching);
  }

  /// Over dt. From durations, it is the exponential of the chain's rates, so two steps equal one of their joint length.
  Small<double, kModes, kModes> transition(double dt) const {
    using Square = Mat<double, kModes, kModes>;
    if (switching.transition.given()) return Small<double, kModes, kModes>::of(switching.transition);
    const auto rates = Square::from(kModes, kModes, [&](int i, int j) {
      return (i == j ? -1.0 : 1.0 / (kModes - 1)) / switching.mean_durations[i];
    });
    return Small<double, kModes, kModes>::of(ExactStep<double, kModes>::over(dt, rates, {}, {}).A);
  }
};

}  // namespace detail

/// The process of an ImmFilter: a process model for each of its modes, in their order.
template <class... Models>
detail::SwitchingProcess<Models...> switching(const Switching<sizeof...(Models)>& how, const Models&... models) {
  return {how, {models...}};
}

}  // namespace hvkf::inline HVKF_LAYOUT
