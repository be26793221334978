#pragma once

#include "hvkf/core/channels.hpp"
#include "hvkf/core/prepared_sensor.hpp"

namespace hvkf {
namespace detail {

/// The filters' way in to what a sensor keeps from users.
struct SensorAccess {
  template <class AnySensor>
  static auto& channels(AnySensor& sensor) {
    return sensor.channels_;
  }
  template <class AnySensor>
  static const auto& prepared(const AnySensor& sensor) {
    return sensor.prepared_;
  }
};

template <class PolicyType, int Size, class T, bool IsSensor>
struct OptionsOfPolicy {
  static_assert(
      requires { typename PolicyType::template Options<Size, T, IsSensor>; },
      "hvkf: this is not a policy; use one from hvkf::policy, or hvkf::Policy<Loss, Tracker>");
  using Type = typename PolicyType::template Options<Size, T, IsSensor>;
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
  [[nodiscard]] Result status() const { return status_; }

  const Model& model() const { return prepared_.model(); }

  /// Changes C, D or the function from the next update on, and keeps the learned scales.
  [[nodiscard]] Result set_model(const Model& model) {
    if (status_ != Status::ok) return status_;
    const detail::PreparedSensor<Model> prepared(model);
    if (prepared.status() != Status::ok) return prepared.status();
    if (prepared.size() != prepared_.size()) return Status::wrong_size;
    prepared_ = prepared;
    if constexpr (requires { channels_.note_new_model(); }) channels_.note_new_model();
    return Status::ok;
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
    return to_eigen(gram(prepared_.whitening().D, channels_.scales()));
  }

  /// Each channel's white and slow error, as a SensorErrors. Only policy::Auto tells them apart.
  auto errors() const {
    static_assert(
        requires { channels_.ladder(); }, "hvkf: only a sensor with policy::Auto tells white from slow error");
    using Units = detail::Small<Scalar, kSize>;
    return channels_.errors(status_ == Status::ok ? prepared_.whitening().unit : Units(channels_.count()));
  }

  /// Forgets what was learned.
  void reset() { channels_.reset(); }

 private:
  friend detail::SensorAccess;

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

}  // namespace hvkf
