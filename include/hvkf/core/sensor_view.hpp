#pragma once

#include <tuple>

#include "hvkf/core/prepared_sensor.hpp"

namespace hvkf::detail {

/// A PreparedSensor with the arguments that its function takes for one sample.
template <class ModelType, class... Arguments>
struct SensorView {
  using Model = ModelType;

  const PreparedSensor<Model>& sensor;
  const std::tuple<Arguments...>& arguments;

  const Model& model() const { return sensor.model(); }
  int size() const { return sensor.size(); }
  const auto& noise() const { return sensor.noise(); }

  template <class Filter, class Mean>
  auto linearise(const Filter& filter, const Mean& at) const {
    return std::apply([&](const auto&... each) { return sensor.linearise(filter, at, each...); }, arguments);
  }
};

template <class Model, class... Arguments>
SensorView<Model, Arguments...> view_of(const PreparedSensor<Model>& sensor,
                                        const std::tuple<Arguments...>& arguments) {
  return {sensor, arguments};
}

/// What Sensor::with() returns.
template <class AnySensor, class... Arguments>
struct SensorWith {
  using Scalar = typename AnySensor::Scalar;
  static constexpr int kSize = AnySensor::kSize;

  AnySensor& sensor;
  std::tuple<Arguments...> arguments;

  Result status() const { return sensor.status(); }
};

}  // namespace hvkf::detail
