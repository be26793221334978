#pragma once

#include <cmath>
#include <limits>
#include <utility>

#include "hvkf/core/prepared_sensor.hpp"
#include "hvkf/core/variational_core.hpp"

namespace hvkf::detail {

/// Stands between Filter and a core, and does what is the same for every core: the clock, the start without a prior,
/// missing entries, linearisation, whitening and angles.
template <class T, int N, int P, class Core, class Recorder>
class Stepper {
 public:
  Core core;
  Diffuse<T, N> diffuse;
  Mat<T, N, P> latest_B;
  Clock<T> clock;
  bool clock_set = false;
  Wrap<N, T> wrap = nullptr;
  [[no_unique_address]] Recorder recorder;

  int states() const { return core.mean().rows(); }
  int noises() const { return core.process().count(); }

  HVKF_COLD void begin(const Belief<T, N>& belief, const Diffuse<T, N>& unknown, const std::optional<T>& time) {
    core.begin(belief, unknown);
    diffuse = unknown;
    keep_B(Mat<T, N, P>(states(), noises()), false);
    clock = {time.value_or(0), 0};
    clock_set = time.has_value();
    if constexpr (Recorder::kRecords) recorder.began(belief, diffuse, wrap, noises());
  }

  /// A `Standing` step is the same each time, so its B need not be copied again.
  template <bool Standing = false>
  HVKF_INLINE Status predict(const Transition<T, N, P>& step, const Mat<T, N>& drive, const Clock<T>& then) {
    if (const Status status = core.predict(step, drive, then, recorder); status != Status::ok) [[unlikely]]
      return status;
    if (diffuse.any()) [[unlikely]]
      forget_through(step.A);
    if (!Standing || !holds_standing_B_) keep_B(step.B, Standing);
    clock = then;
    clock_set = true;
    settle();
    return Status::ok;
  }

  /// A step of no length.
  void pause(const Clock<T>& then) {
    clock = then;
    clock_set = true;
    if constexpr (Recorder::kRecords) recorder.paused();
  }

  void set_mean(const Mat<T, N>& x) {
    core.set_mean(x);
    settle();
  }

  /// The common case runs inline: a linear sensor, a whole measurement, and nothing else in play.
  template <class Model, class SensorChannels, int M>
  HVKF_INLINE Update<M, T> update(const PreparedSensor<Model>& sensor, SensorChannels& channels,
                                  const VectorArg<M, T>& y) {
    if constexpr (kIsLinearSensor<Model> && Core::kTakesWhiteMeasurements && !Recorder::kRecords && kFavoursSpeed) {
      if (y.has_size(sensor.size(), 1) && sensor.rows().rows() == states() && !diffuse.any() &&
          !sensor.model().wrap_residual) [[likely]] {
        UpdateReport<T, M> report;
        report.innovation = sensor.innovation(y, core.mean());
        const WhiteMeasurement<T, M, const Mat<T, N, M>&> z{
            sensor.white_rows(), sensor.whitening().apply(report.innovation), Buffer<bool, M>(sensor.size(), true)};
        report.unit = sensor.whitening().unit;
        report.outlier = Small<T, M>(sensor.size());
        if (in_range(z.r) && core.correct_white(z, channels, clock, report)) [[likely]] {
          settle();
          return Update<M, T>(std::move(report));
        }
      }
    }
    return update_whole(sensor, channels, VectorArg<M, T>(y));
  }

  template <class Model, class SensorChannels, int M>
  HVKF_OUTLINE Update<M, T> update(const PreparedSensor<Model>& sensor, SensorChannels& channels,
                                   const VectorArg<M, T>& y, const Sample<M, T>& sample) {
    const int m = sensor.size();
    Measurement<T, N, M> z;
    Whitening<T, M> own_noise;
    Status status = find_present(z.seen, y, sample, m);
    if (status == Status::ok && sample.sd.given()) status = sample_noise(own_noise, sample.sd, z.seen);
    if (status != Status::ok) return status;
    const Whitening<T, M>& whitening = sample.sd.given() ? own_noise : sensor.whitening();

    UpdateReport<T, M> report;
    z.y = Small<T, M>::of(y);
    const auto linearise = [&](Measurement<T, N, M>& out, const Mat<T, N>& shift, bool first = false) {
      if (const Status fault = sensor.linearise(out, y, core, shift); fault != Status::ok) return fault;
      if (first)
        report.innovation =
            Small<T, M>::from(m, [&](int i) { return z.seen[i] ? z.r(i) : std::numeric_limits<T>::quiet_NaN(); });
      whiten<!kIsLinearSensor<Model>>(out, whitening);
      if (!all_finite(out.Ct) || !all_finite(out.r)) return Status::non_finite;
      return in_range(out.r) ? Status::ok : Status::overflow;
    };
    const auto curve = [&] {
      if constexpr (kIsLinearSensor<Model>) {
        return nullptr;
      } else {
        return linearise;
      }
    }();
    status = linearise(z, Mat<T, N>(states()), true);
    if constexpr (!kIsLinearSensor<Model>) {
      if (status == Status::ok) status = relinearise(sensor.model().linearisation, z, channels, linearise);
    }
    if (status != Status::ok) return status;
    report.unit = z.unit;
    report.outlier = Small<T, M>(m);
    status = meets_unknown(z) ? start(z, channels, report) : core.correct(z, curve, channels, clock, recorder, report);
    if (status != Status::ok) return status;
    settle();
    return Update<M, T>(std::move(report));
  }

 private:
  template <class Model, class SensorChannels, int M>
  HVKF_OUTLINE Update<M, T> update_whole(const PreparedSensor<Model>& sensor, SensorChannels& channels,
                                         const VectorArg<M, T>& y) {
    return update(sensor, channels, y, Sample<M, T>{});
  }

  /// False for NaN too.
  template <int M>
  HVKF_INLINE static bool in_range(const Small<T, M>& r) {
    return is_finite(dot(r, 0, r, 0) * (std::numeric_limits<T>::max() / kHuge<T>));
  }

  HVKF_INLINE void settle() {
    if (wrap) [[unlikely]]
      wrap_mean();
    if constexpr (Recorder::kRecords) recorder.reached(core.mean());
  }

  HVKF_OUTLINE void keep_B(const Mat<T, N, P>& B, bool standing) {
    latest_B = B;
    holds_standing_B_ = standing;
  }

  HVKF_COLD void forget_through(const Mat<T, N, N>& A) { diffuse = diffuse.through(A); }

  HVKF_OUTLINE void wrap_mean() {
    auto x = core.mean();
    apply_wrap(wrap, x);
    core.set_mean(x);
  }

  template <int M>
  static Status find_present(Buffer<bool, M>& seen, const VectorArg<M, T>& y, const Sample<M, T>& sample, int m) {
    if (!y.has_size(m, 1)) return Status::wrong_size;
    if (!sample.missing.fits(m)) return Status::invalid_channel;
    seen = Buffer<bool, M>(m, false);
    Status status = Status::missing;
    for (int i = 0; i < m; ++i) {
      if (sample.missing.contains(i) || is_nan(y[i])) continue;
      if (!is_finite(y[i])) return Status::non_finite;
      seen[i] = true;
      status = Status::ok;
    }
    return status;
  }

  template <int M>
  static Status sample_noise(Whitening<T, M>& noise, const VectorArg<M, T>& sd, const Buffer<bool, M>& seen) {
    if (!sd.has_size(seen.size(), 1)) return Status::wrong_size;
    Small<T, M, M> D = Small<T, M, M>::identity(seen.size());
    for (int i = 0; i < seen.size(); ++i) {
      if (!seen[i]) continue;
      if (!is_finite(sd[i])) return Status::non_finite;
      D.set(i, i, at_least(sd[i], T(0)));
    }
    return noise.set(D) ? Status::ok : Status::singular_noise;
  }

  /// Gauss-Newton steps: under Iterated, and under Extended where the mean is only a guess at an unknown state.
  template <class Method, int M, class SensorChannels, class Linearise>
  Status relinearise(const Method& method, Measurement<T, N, M>& z, SensorChannels& channels,
                     const Linearise& linearise) {
    const bool starts = meets_unknown(z);
    Iterated<T> limits{.max_iterations = starts && !kIsSigmaPoint<Method> ? 20 : 1};
    if constexpr (kIsIterated<Method>) limits = method;
    Mat<T, N> shift(states());
    for (int iteration = 1; iteration < limits.max_iterations; ++iteration) {
      auto unknown = diffuse;
      const auto next = starts ? from_start(z, channels.scales(), unknown).x : core.preview(z, channels, clock);
      const auto move = Small<T, M>::from(z.r.rows(), [&](int i) { return dot(z.Ct, i, next - shift, 0); });
      if (!(dot(move, 0, move, 0) > limits.tolerance * limits.tolerance)) break;
      shift = next;
      if (const Status status = linearise(z, shift); status != Status::ok) return status;
    }
    return Status::ok;
  }

  template <int M>
  bool meets_unknown(const Measurement<T, N, M>& z) const {
    for (int i = 0; diffuse.any() && i < z.r.rows(); ++i) {
      if (diffuse.meets(z.Ct.column(i))) return true;
    }
    return false;
  }

  /// The belief after a measurement of unknown directions, with the change of the mean for its mean.
  template <int M>
  Belief<T, N> from_start(const Measurement<T, N, M>& z, const Small<T, M>& scales, Diffuse<T, N>& unknown) const {
    const auto rows = independent_rows(z, scales);
    Belief<T, N> belief = core.belief();
    belief.x = Mat<T, N>(states());
    for (int i = 0; i < scales.rows(); ++i) {
      if (rows.seen[i]) unknown.observe(belief, rows.Ct.column(i), rows.r(i), scales(i));
    }
    return belief;
  }

  /// Such a measurement cannot be judged against a prediction, so it is taken as Gaussian, and nothing learns from it.
  template <int M, class SensorChannels>
  HVKF_COLD Status start(const Measurement<T, N, M>& z, SensorChannels& channels, UpdateReport<T, M>& report) {
    const auto scales = channels.scales();
    auto unknown = diffuse;
    if constexpr (requires { core.start(z, unknown, channels, clock, recorder); }) {
      if (const Status status = core.start(z, unknown, channels, clock, recorder); status != Status::ok) return status;
    } else {
      auto belief = from_start(z, scales, unknown);
      const auto shift = std::exchange(belief.x, core.mean() + belief.x);
      if (!belief.finite()) return Status::overflow;
      core.restart(belief);
      if constexpr (Recorder::kRecords) {
        recorder.corrected(
            Correction<T, N, P, M>{z, {scales, scales, scales, z.seen}, ChannelOutcome<T, P>::unseen(noises()), shift},
            channels);
      }
    }
    diffuse = unknown;
    report.whitened = Small<T, M>(scales.rows());
    report.spread = Small<T, M, M>::identity(scales.rows());
    report.scale = report.variance = scales;
    report.passes = 1;
    report.started = true;
    return Status::ok;
  }

  bool holds_standing_B_ = false;
};

}  // namespace hvkf::detail
