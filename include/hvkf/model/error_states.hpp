#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <string_view>

#include "hvkf/detail/number.hpp"
#include "hvkf/status.hpp"

// Offsets and scale errors, for with_errors(). A reading is (1 + scale error) · the true value + offset.
namespace hvkf::inline HVKF_LAYOUT {

/// How an error behaves: with `sd` alone a constant, with `walk` a random walk, and with `time_constant` a
/// Gauss-Markov process. It starts at 0.
struct ErrorModel {
  double sd = 0;             ///< At the start, and for a Gauss-Markov process ever after.
  double walk = 0;           ///< Per √s.
  double time_constant = 0;  ///< In seconds.
};

namespace detail {

/// One added state.
struct AddedState {
  ErrorModel model;
  std::string_view sensor;  // empty for an input's
  int entry = 0;
  bool is_scale = false;

  Status check() const {
    const auto allowed = [](double figure) { return figure == 0 || is_positive(figure); };
    const bool valid = allowed(model.sd) && allowed(model.walk) && allowed(model.time_constant) &&
                       (model.walk == 0 || model.time_constant == 0);
    return valid ? Status::ok : Status::invalid_noise;
  }

  /// A step is e = kept · e + noise.
  template <class T>
  T kept(T dt) const {
    return model.time_constant > 0 ? std::exp(-dt / static_cast<T>(model.time_constant)) : T(1);
  }
  template <class T>
  T noise(T dt) const {
    if (model.time_constant == 0) return static_cast<T>(model.walk) * std::sqrt(dt);
    return static_cast<T>(model.sd) * std::sqrt(-std::expm1(-2 * dt / static_cast<T>(model.time_constant)));
  }
};

/// The errors of some entries of the inputs, or of a sensor.
template <bool OfInputs, int... Entries>
struct NamedErrors {
  static_assert(sizeof...(Entries) > 0 && ((Entries >= 0) && ...),
                "hvkf: list the entries that have the error, as in input_offset<0> or sensor_scale<0, 1>");
  static constexpr int kCount = sizeof...(Entries);
  /// How many entries of the inputs it takes to reach them all.
  static constexpr int kInputs = [] {
    int end = 0;
    for (const int entry : {0, (Entries + 1)...}) end = OfInputs && entry > end ? entry : end;
    return end;
  }();

  std::array<AddedState, sizeof...(Entries)> states;

  NamedErrors(const ErrorModel& model, std::string_view sensor, bool is_scale)
      : states{AddedState{model, sensor, Entries, is_scale}...} {}
};

}  // namespace detail

/// An offset of each of these inputs. Each number that predict() is given counts as one, as does each entry of a
/// vector.
template <int... Entries>
detail::NamedErrors<true, Entries...> input_offset(const ErrorModel& model) {
  return {model, {}, false};
}
template <int... Entries>
detail::NamedErrors<true, Entries...> input_scale(const ErrorModel& model) {
  return {model, {}, true};
}

/// An offset of each of these values of the sensor with this name, whose text must outlive the model.
template <int... Entries>
detail::NamedErrors<false, Entries...> sensor_offset(std::string_view sensor, const ErrorModel& model) {
  return {model, sensor, false};
}
template <int... Entries>
detail::NamedErrors<false, Entries...> sensor_scale(std::string_view sensor, const ErrorModel& model) {
  return {model, sensor, true};
}

}  // namespace hvkf::inline HVKF_LAYOUT
