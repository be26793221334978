#pragma once

#include "hvkf/core/reading.hpp"
#include "hvkf/inertial/aiding/source.hpp"
#include "hvkf/manifold.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// The standard deviations of the constant errors that a navigation_sensor() learns, for each of its channels: it reads
/// (1 + scale) h + offset. 0 says that there is none. One that is left out may be none, or as large as sensors' errors
/// commonly are: 30 times the sensor's own sd, and 2%.
template <class T = double>
struct SensorCalibration {
  std::optional<T> offset_sd{};
  std::optional<T> scale_sd{};
};

namespace detail {

template <class Function, class T>
struct Calibrating {
  Function h;
  SensorCalibration<T> calibration;
};

/// The users' own sensors. Each keeps its learned noise, and the key to its errors, in its channels.
template <class T>
class OwnSensors {
  using State = InsState<T>;
  static constexpr int kStates = NavigationState<T>::kDimension;

 public:
  /// Checks a sample and puts it in linear form about the state `at`. That changes nothing.
  template <class Model, int M>
  static Status linearise(const Model& model, const Reading<T, M>& reading, const NavigationState<T>& at,
                          Measurement<T, kStates, M>& z, Small<T, M>& predicted) {
    const auto& h = function_of(model.h);
    const auto value = as_value(h(at));
    const auto slope =
        typename ManifoldChart<NavigationState<T>>::template Sensing<std::decay_t<decltype(h)>>{h, at}.slope_at(at);
    if (value.size() != reading.size() || slope.rows() != reading.size()) return Status::wrong_size;
    predicted = Small<T, M>::of(value);
    z.Ct = Mat<T, kStates, M>::from(kStates, reading.size(), transposed(slope));
    z.r = wrapped(model.wrap_residual, Small<T, M>::from(reading.size(), [&](int i) {
                    return reading.seen[i] ? reading.y(i) - predicted(i) : T(0);
                  }));
    if (!all_finite(z.Ct) || !all_finite(z.r)) return Status::non_finite;
    const auto calibration = calibration_of(model.h);
    const T least = at_most(calibration.offset_sd.value_or(0), calibration.scale_sd.value_or(0));
    return least >= 0 && is_finite(squared(calibration.offset_sd.value_or(0) + calibration.scale_sd.value_or(0)))
               ? Status::ok
               : Status::invalid_model;
  }

  template <class Function>
  static SensorCalibration<T> calibration_of(const Function& h) {
    if constexpr (requires { h.calibration.offset_sd; }) return h.calibration;
    return {};
  }

  /// z is whitened, and linear about `at`.
  template <int M>
  void take(Ins<T>& ins, AutoChannels<T, M>& sensor, const SensorCalibration<T>& calibration,
            const NavigationState<T>& at, const Measurement<T, kStates, M>& z, const Small<T, M>& predicted,
            UpdateReport<T, M>& report) {
    State origin{at.attitude};
    origin.values.template head<kStates>() << at.position, at.velocity, Vector<3, T>::Zero(), at.gyro_bias,
        at.accel_bias, at.velocity_lag;
    SampleFault<T> fault;
    report.scale = report.variance = sensor.white_scales();
    report.covariance = Small<T, M, M>::identity(z.rows());
    report.passes = 1;
    for (int i = 0; i < z.rows(); ++i) {
      if (!z.seen[i]) continue;
      ChannelNoise<T>& channel = sensor.noises()[i];
      typename State::Column c = State::Column::Zero();
      for (int j = 0; j < kStates; ++j) c[j] = z.Ct(j, i);
      start(ins, c, z.r(i));
      const Errors errors = find(ins, sensor.rule(i), channel, calibration, z.unit(i), report.lacked_room);
      const auto row_of = [&](const InsBelief<T>& belief) {
        AidingRow<T> row{z.r(i) - c.dot(belief.x.minus(origin)), c};
        row.add_error(belief.x, errors.offset, 1 / z.unit(i));
        row.add_error(belief.x, errors.scale, predicted(i) / z.unit(i));
        return row;
      };
      ChannelNoise<T>& group = sensor.noises()[sensor.white_holder(i)];
      const Fused<T> fused = Fusion<T>(ins.hypotheses(), sensor.rule(i), channel, group,
                                       z.y(i) != 0 ? std::optional(z.y(i)) : std::nullopt)
                                 .take({row_of, 1}, fault);
      if (sensor.rule(i).active()) group.reported = clamped(group.white.reported(), sensor.floor(), sensor.ceiling());
      const State& best = ins.hypotheses().best().x;
      channel.slow.value = (best.error(errors.offset) + best.error(errors.scale) * predicted(i)) /
                           (sensor.rule(i).learns_slow ? z.unit(i) : T(1));
      report.whitened.set(i, fused.innovation);
      report.covariance.set(i, i, fused.variance + report.scale(i));
      report.variance.set(i, fused.noise);
      report.outlier.set(i, fused.outlier);
    }
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.count(count_, static_cast<int>(known_.size()));
    for (Errors& errors : std::span(known_).first(static_cast<std::size_t>(count_))) {
      transfer_slot(archive, errors.offset);
      transfer_slot(archive, errors.scale);
    }
  }

 private:
  struct Errors {
    int offset = -1;
    int scale = -1;
  };

  template <class Function>
  static const auto& function_of(const Function& h) {
    if constexpr (requires { h.calibration.offset_sd; }) {
      return h.h;
    } else {
      return h;
    }
  }

  /// The first sensor to see an axis of the position places it, and the first to see the horizontal motion opens the
  /// velocity.
  static void start(Ins<T>& ins, const typename State::Column& c, T innovation) {
    constexpr T kLoose = 30;  // standard deviations
    if (!c.template head<2>().isZero(0)) ins.note_position();
    if (!c.template head<2>().isZero(0) || !c.template segment<2>(State::kVelocity).isZero(0)) ins.open_velocity();
    for (int axis = 0; axis < 3; ++axis) {
      if (c[axis] == 0 || ins.placed(axis)) continue;
      const T variance = (squared(innovation) + squared(kLoose)) / c.template head<3>().squaredNorm();
      ins.place(axis, ins.hypotheses().best().x.position()[axis], variance);
    }
  }

  /// A channel's key is 1 + its place among the known ones.
  Errors find(Ins<T>& ins, const AutoChannelRule<T>& rule, ChannelNoise<T>& channel, const SensorCalibration<T>& given,
              T sd, bool& lacked_room) {
    constexpr T kUsualOffset = 30;  // standard deviations
    constexpr T kUsualScale = T(0.02);
    if (channel.slow_key > 0 && channel.slow_key <= static_cast<std::uint32_t>(count_))
      return known_[channel.slow_key - 1];
    const T usual = rule.learns_slow ? 1 : 0;
    AidingError<T> offset{.sd = given.offset_sd.value_or(usual * kUsualOffset * sd), .may_be_none = !given.offset_sd};
    if (rule.known_slow > 0) offset = {std::sqrt(rule.known_slow), rule.slow_time_constant};
    const AidingError<T> scale{.sd = given.scale_sd.value_or(usual * kUsualScale), .may_be_none = !given.scale_sd};
    const int needed = (offset.sd > 0 ? 1 : 0) + (scale.sd > 0 ? 1 : 0);
    lacked_room = lacked_room || needed > ins.room();
    if (needed == 0 || needed > ins.room() || count_ == static_cast<int>(known_.size())) return {};
    channel.slow_key = static_cast<std::uint32_t>(++count_);
    return known_[channel.slow_key - 1] = {offset.sd > 0 ? ins.add_error(offset) : -1,
                                           scale.sd > 0 ? ins.add_error(scale) : -1};
  }

  std::array<Errors, State::kDimension - kStates> known_{};
  int count_ = 0;
};

}  // namespace detail

/// A sensor of your own for NavigationFilter::update(): y = h(NavigationState) + D v. It serves one filter.
template <int M, class T = double, class Function>
auto navigation_sensor(Function h, const std::type_identity_t<MatrixArg<M, M, T>>& D,
                       const AutoSensorOptions<M, T>& options = {}) {
  return make_sensor<policy::Auto>(nonlinear_sensor<NavigationState<T>::kDimension, M, T>(std::move(h), D), options);
}
/// The same, with what is known of its offset and its scale.
template <int M, class T = double, class Function>
auto navigation_sensor(Function h, const std::type_identity_t<MatrixArg<M, M, T>>& D,
                       const AutoSensorOptions<M, T>& options, const SensorCalibration<T>& calibration) {
  return navigation_sensor<M, T>(detail::Calibrating<Function, T>{std::move(h), calibration}, D, options);
}

}  // namespace hvkf::inline HVKF_LAYOUT
