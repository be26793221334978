#pragma once

#include "hvkf/manifold/slope.hpp"
#include "hvkf/sensor.hpp"
#include "hvkf/update.hpp"

// Measurements that lie on a manifold themselves, such as an attitude or a pose.
namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

/// h(x) ⊟ y, which is measured as zero.
template <class Function, class Value>
struct Observed {
  Function h;
  Value y = neutral<Value>();

  template <class State>
  requires std::is_invocable_v<const Function&, const State&>
  auto operator()(const State& x) const { return error_from(as_value(h(x)), y); }
};

}  // namespace detail

/// The model of a sensor whose h(x) is a manifold, as its measurements are. D is the noise of their error.
template <Manifold State, class Function, class Linearisation = Extended,
          class Value = decltype(detail::as_value(std::declval<const Function&>()(std::declval<const State&>())))>
auto manifold_sensor(
    Function h, const std::type_identity_t<MatrixArg<kDimensionOf<Value>, kDimensionOf<Value>, ScalarIn<State>>>& D,
    Linearisation linearisation = {}) {
  return nonlinear_sensor<kDimensionOf<State>, kDimensionOf<Value>, ScalarIn<State>>(
      detail::Observed<Function, Value>{std::move(h)}, D, linearisation);
}

/// That model for the measurement y, to be updated with zeros. This is for Reordering::update_with().
template <class Model>
Model observing(Model model, const decltype(model.h.y)& y) {
  model.h.y = y;
  return model;
}

/// The update with a measurement y of a manifold_sensor().
template <class AnyFilter, class Model, class PolicyType>
Update<Model::kSize, typename Model::Scalar> observe(
    AnyFilter& filter, Sensor<Model, PolicyType>& sensor, const decltype(sensor.model().h.y)& y,
    const std::type_identity_t<Sample<Model::kSize, typename Model::Scalar>>& sample = {}) {
  auto changed = sensor;
  if (const Result result = changed.set_model(observing(sensor.model(), y)); !result.ok()) return result.status();
  auto update = filter.update(changed, Vector<Model::kSize, typename Model::Scalar>::Zero(), sample);
  if (update.ok()) sensor = changed;
  return update;
}

}  // namespace hvkf::inline HVKF_LAYOUT
