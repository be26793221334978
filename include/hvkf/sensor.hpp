#pragma once

#include "hvkf/core/sensor_view.hpp"
#include "hvkf/solver/channels.hpp"

namespace hvkf::inline HVKF_LAYOUT {
namespace detail {

/// The library's way in to what filters and sensors keep from users.
struct Access {
  /// The sensor that an update is given, with or without arguments.
  template <class Given>
  static auto& sensor(Given& given) {
    if constexpr (requires { given.arguments; }) {
      return given.sensor;
    } else {
      return given;
    }
  }
  template <class Given>
  static auto& channels(Given& given) {
    return sensor(given).channels_;
  }
  template <class Given>
  static decltype(auto) prepared(const Given& given) {
    if constexpr (requires { given.arguments; }) {
      return view_of(given.sensor.prepared_, given.arguments);
    } else {
      return (given.prepared_);
    }
  }
  template <class AnySensor>
  static void note_fault(AnySensor& sensor, Status status) {
    sensor.status_ = first_fault(sensor.status_, status);
  }

  template <class AnyFilter>
  static auto& state(AnyFilter& filter) {
    return filter.state_;
  }
  /// Runs body(state, recorder) as a step of the filter.
  template <class AnyFilter, class Body>
  static Result step(AnyFilter& filter, const Body& body, int rows = 0) {
    return filter.step([&] { return body(filter.state_, filter.recorder_); }, rows);
  }

  template <class AnyExpectation, class T>
  static void absorb(AnyExpectation& into, const AnyExpectation& other, T share) {
    into.absorb(other, share);
  }
  template <class Archive, class Object>
  static void transfer(Archive& archive, Object& object) {
    object.transfer(archive);
  }
};

}  // namespace detail

/// One source of measurements: its model (a LinearSensor or a NonlinearSensor) and the noise that it has learned.
/// It is a copyable value, passed to each update, so a set known only at run time can live in any container.
template <class Model, class PolicyType>
class Sensor {
 public:
  using Scalar = typename Model::Scalar;
  static constexpr int kSize = Model::kSize;
  using Options = typename detail::OptionsOfPolicy<PolicyType, kSize, Scalar, true>::Type;

  explicit Sensor(const Model& model, const Options& options = {}) : prepared_(model) {
    status_ = detail::first_fault(prepared_.status(), channels_.configure(options, prepared_.size()));
  }

  /// Whether the model and options are sound. If not, every update returns this status.
  [[nodiscard]] Result status() const {
    return {status_, status_ == Status::wrong_size ? prepared_.misfit() : nullptr};
  }

  const Model& model() const { return prepared_.model(); }

  /// The sensor for one update() or expect(), in which its function takes these arguments after the state.
  template <class... Arguments>
  detail::SensorWith<Sensor, Arguments...> with(const Arguments&... arguments) {
    return {*this, {arguments...}};
  }
  template <class... Arguments>
  detail::SensorWith<const Sensor, Arguments...> with(const Arguments&... arguments) const {
    return {*this, {arguments...}};
  }

  /// Changes C, D or the function from the next update on, and keeps the learned scales. A C or D that is left out
  /// stays.
  [[nodiscard]] Result set_model(const Model& model) {
    const Status status = status_ == Status::ok ? prepared_.change(model) : status_;
    if (status == Status::ok) detail::note_new_model(channels_);
    return status;
  }

  /// Each channel's learned τ²; 1 is nominal.
  Vector<kSize, Scalar> scales() const { return to_eigen(channels_.scales()); }

  /// Starts learning afresh from these scales. A fixed channel keeps the scale that it is given.
  [[nodiscard]] Result set_scales(const VectorArg<kSize, Scalar>& scales) {
    if (status_ != Status::ok) return status_;
    return detail::set_checked_scales(channels_.count(), scales,
                                      [&](const auto& given) { return channels_.set_scales(given); });
  }

  /// The learned R = D diag(τ²) Dᵀ.
  Matrix<kSize, kSize, Scalar> covariance() const {
    if (status_ != Status::ok) return to_eigen(detail::Small<Scalar, kSize, kSize>());
    return to_eigen(gram(prepared_.noise().D, channels_.scales()));
  }

  /// Each channel's white and slow error, as a SensorErrors. Only policy::Auto tells them apart.
  auto errors() const {
    static_assert(
        requires { channels_.noises(); }, "hvkf: only a sensor with policy::Auto tells white from slow error");
    using Units = detail::Small<Scalar, kSize>;
    return channels_.errors(status_ == Status::ok ? prepared_.noise().unit : Units(channels_.count()));
  }

  /// Forgets what was learned.
  void reset() { channels_.reset(); }

 private:
  friend detail::Access;

  template <class Archive>
  void transfer(Archive& archive) {
    archive(prepared_, channels_);
  }

  detail::PreparedSensor<Model> prepared_;
  detail::Channels<Scalar, kSize, PolicyType> channels_;
  Status status_ = Status::ok;
};

/// A Sensor whose model's type is deduced: make_sensor<policy::Auto>(motion.position(3.0)).
template <class PolicyType, class Model>
Sensor<Model, PolicyType> make_sensor(const Model& model,
                                      const typename Sensor<Model, PolicyType>::Options& options = {}) {
  return Sensor<Model, PolicyType>(model, options);
}

}  // namespace hvkf::inline HVKF_LAYOUT
