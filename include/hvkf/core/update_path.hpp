#pragma once

#include <utility>

#include "hvkf/core/filter_state.hpp"
#include "hvkf/core/prepared_sensor.hpp"
#include "hvkf/core/reading.hpp"
#include "hvkf/core/start.hpp"
#include "hvkf/update.hpp"

// The way of a measurement: check, linearise, whiten, and then in the core, correct, learn, commit.
namespace hvkf::detail {
HVKF_STEP_CODE_BEGIN

/// Whether a sensor's linear form may leave something unexplained.
template <class Model>
inline constexpr bool kLeavesExtra = requires {
  requires kIsSigmaPoint<decltype(Model::linearisation)>;
};

/// A reading, as a filter and a sensor see it. The sensor is a PreparedSensor, or a view of one.
template <class Filter, class Prepared>
struct Sighting {
  using Model = typename Prepared::Model;
  using T = typename Model::Scalar;
  using Column = Mat<T, Filter::kStates>;
  using Values = Small<T, Model::kSize>;
  using Linear = Measurement<T, Filter::kStates, Model::kSize>;

  const Filter& filter;
  const Prepared& sensor;
  const Reading<T, Model::kSize>& reading;

  /// y - h(x), the short way round for angles. 0 where it is missing.
  Values innovation(const Values& predicted) const {
    auto r = Values::from(reading.size(), [&](int i) { return reading.seen[i] ? reading.y(i) - predicted(i) : T(0); });
    if (!sensor.model().wrap_residual) [[likely]]
      return r;
    return wrapped(sensor.model().wrap_residual, r);
  }

  template <class Fit>
  Linear whitened(const Fit& fit, const Values& r) const {
    Linear z{fit.slope, r, reading.seen, reading.y};
    whiten(z, reading.whitening, kLeavesExtra<Model> && fit.extra ? &*fit.extra : nullptr);
    return z;
  }

  /// Makes z anew, from the sensor linearised at the mean plus `shift`.
  Status operator()(Linear& z, const Column& shift) const {
    const auto fit = sensor.linearise(filter, filter.core.mean() + shift);
    if (!fit.fits) return Status::wrong_size;
    z = whitened(fit, innovation(fit.value) + Values::from(z.rows(), [&](int i) {
                        return reading.seen[i] ? dot(fit.slope, i, shift, 0) : T(0);
                      }));
    return fault_of(z);
  }

  static Status fault_of(const Linear& z) {
    if (in_range(z.r) && (kIsLinearSensor<Model> || is_finite(sum_of(z.Ct)))) return Status::ok;
    return rarely(
        [Ct = z.Ct, r = z.r] { return all_finite(Ct) && all_finite(r) ? Status::overflow : Status::non_finite; });
  }

  /// Whether the noise and the prediction are together finer than the scalar's spacing where the values lie.
  bool is_below_resolution(const Linear& z, const Values& predicted) const {
    const auto sizes = Values::from(z.rows(), [&](int i) { return predicted(i) * reading.whitening.factors(i); });
    if (dot(sizes, 0, sizes, 0) <= kResolved<T> * kResolved<T>) [[likely]]
      return false;
    return rarely([&filter = filter, Ct = z.Ct, y = reading.y, predicted, factors = reading.whitening.factors,
                   seen = reading.seen] {
      auto belief = filter.core.belief();
      for (int i = 0; !filter.diffuse.any() && i < y.rows(); ++i) {
        const T spacing = seen[i] ? whitened_resolution(y(i), predicted(i), factors(i)) : T(0);
        if (view_row(belief, Ct.column(i), T(0)).variance + 1 < spacing * spacing) return true;
      }
      return false;
    });
  }
};

/// Gauss-Newton steps: under Iterated, and wherever the mean is only a guess at an unknown state.
template <class Filter, class Prepared, class Channels, class Linear>
Status relinearise(const Sighting<Filter, Prepared>& sighting, const Channels& channels, Linear& z) {
  using Model = typename Prepared::Model;
  using T = typename Model::Scalar;
  const Filter& filter = sighting.filter;
  const bool starts = meets_unknown(filter.diffuse, z);
  Iterated<T> limits{.max_iterations = starts ? 20 : 1};
  if constexpr (kIsIterated<decltype(Model::linearisation)>) limits = sighting.sensor.model().linearisation;
  Mat<T, Filter::kStates> shift(filter.states());
  for (int iteration = 1; iteration < limits.max_iterations; ++iteration) {
    auto unknown = filter.diffuse;
    auto next = shift;
    if (starts) next = after_start(filter.core.belief(), unknown, z, channels.scales()).x;
    if constexpr (kIsIterated<decltype(Model::linearisation)>) {
      if (!starts) next = filter.core.preview(z, channels, filter.clock);
    }
    const auto move = Small<T, Model::kSize>::from(z.rows(), [&](int i) { return dot(z.Ct, i, next - shift, 0); });
    if (!(dot(move, 0, move, 0) > limits.tolerance * limits.tolerance)) break;
    shift = next;
    if (const Status status = sighting(z, shift); status != Status::ok) return status;
  }
  return Status::ok;
}

template <class Filter, class Recorder, class Channels, class T, int N, int M>
Status start(Filter& filter, Recorder& recorder, Channels& channels, const Measurement<T, N, M>& z,
             UpdateReport<T, M>& report) {
  report.whitened = Small<T, M>(z.rows());
  report.covariance = Small<T, M, M>::identity(z.rows());
  report.scale = report.variance = channels.scales();
  report.passes = 1;
  report.started = true;
  auto unknown = filter.diffuse;
  const Status status = filter.core.start(z, unknown, channels, filter.clock, recorder);
  if (status == Status::ok) filter.diffuse = unknown;
  return status;
}

/// Takes in a measurement y, with the Sample that came with it or NoSample.
template <class Filter, class Recorder, class Prepared, class Channels, class T, int M, class Given, class Report>
Status update(Filter& filter, Recorder& recorder, const Prepared& sensor, Channels& channels, const VectorArg<M, T>& y,
              const Given& sample, Report& report) {
  using Model = typename Prepared::Model;
  std::conditional_t<std::is_same_v<Given, NoSample>, NoSample, SampleNoise<T, M>> own_noise;
  Reading<T, M> reading(sensor.noise());
  if (const Status status = reading.check(y, sample, own_noise); status != Status::ok) return status;

  const Sighting<Filter, Prepared> sighting{filter, sensor, reading};
  const auto fit = sensor.linearise(filter, filter.core.mean());
  if (!fit.fits) return Status::wrong_size;
  const auto innovation = sighting.innovation(fit.value);

  auto z = sighting.whitened(fit, innovation);
  Status status = sighting.fault_of(z);
  if (status == Status::ok && sighting.is_below_resolution(z, fit.value)) status = Status::below_resolution;
  if constexpr (!kIsLinearSensor<Model>) {
    if (status == Status::ok && (kIsIterated<decltype(Model::linearisation)> || filter.diffuse.any()))
      status = apart_on(z, [&, reading](auto& copy) {
        return relinearise<Filter, Prepared>({filter, sensor, reading}, channels, copy);
      });
  }
  if (status != Status::ok) return status;

  report.open(innovation, z.r, z.unit, z.seen);
  const auto fixes_unknown = [&filter](const auto& rows) { return meets_unknown(filter.diffuse, rows); };
  if (filter.diffuse.any() && apart_with(fixes_unknown, z)) [[unlikely]] {
    status = apart_with([&](const auto& rows) { return start(filter, recorder, channels, rows, report); }, z);
  } else if constexpr (kIsLinearSensor<Model>) {
    status = filter.core.correct(z, nullptr, channels, filter.clock, recorder, report);
  } else {
    status = filter.core.correct(z, sighting, channels, filter.clock, recorder, report);
  }
  if (status == Status::ok) filter.settle(recorder);
  return status;
}

HVKF_STEP_CODE_END
}  // namespace hvkf::detail
