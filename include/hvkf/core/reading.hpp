#pragma once

#include <optional>

#include "hvkf/core/whitening.hpp"
#include "hvkf/types.hpp"

namespace hvkf::detail {

/// A measurement that came with nothing else.
struct NoSample {};

/// Room for the noise factor that a sample may bring.
template <class T, int M>
using SampleNoise = std::optional<NoiseFactor<T, M>>;

/// A measurement that has been checked: its values, which of them are present, and their noise.
template <class T, int M>
struct Reading {
  Small<T, M> y;
  Buffer<bool, M> seen;
  Whitening<T, M> whitening;

  /// All entries present, under the sensor's own noise.
  explicit Reading(const NoiseFactor<T, M>& noise)
      : y(noise.unit.rows()), seen(noise.unit.rows(), true), whitening(Whitening<T, M>::by(noise)) {}

  int size() const { return y.rows(); }

  /// NaN is missing, and so is an entry that the sample lists or gives an infinite variance.
  template <class Given>
  Status check(const VectorArg<M, T>& values, const Given& sample, SampleNoise<T, M>& room) {
    if (!values.has_size(size(), 1)) return Status::wrong_size;
    y = Small<T, M>::of(values);
    const bool whole = is_finite(sum_of(y));
    if (!whole) [[unlikely]]
      each<M>(size(), [&](int i) { seen[i] = !is_nan(y(i)); });
    if (std::is_same_v<Given, NoSample> && whole) return Status::ok;
    if (const Status status = check_noise(sample, room); status != Status::ok) return status;
    bool any_seen = false;
    bool finite = true;
    each<M>(size(), [&](int i) {
      any_seen = either(any_seen, seen[i]);
      finite = both(finite, !seen[i] || is_finite(y(i)));
    });
    return !finite ? Status::non_finite : any_seen ? Status::ok : Status::missing;
  }

  Status check_noise(NoSample /*none*/, SampleNoise<T, M>& /*room*/) { return Status::ok; }

  Status check_noise(const Sample<M, T>& sample, SampleNoise<T, M>& room) {
    if (!sample.missing.fits(size())) return Status::invalid_channel;
    each<M>(size(), [&](int i) { seen[i] = seen[i] && !sample.missing.contains(i); });
    if (sample.R.given()) {
      if (sample.sd.given()) return Status::invalid_model;
      return apart_on(*this, [&](Reading& copy) { return copy.take_covariance(sample.R, room); });
    }
    return sample.sd.given() ? take_deviations(sample.sd) : Status::ok;
  }

 private:
  static bool is_infinite(T spread) { return !is_finite(spread) && !is_nan(spread) && spread > 0; }

  Status take_deviations(const VectorArg<M, T>& sd) {
    if (!sd.has_size(size(), 1)) return Status::wrong_size;
    bool finite = true;
    bool positive = true;
    whitening.correlated = nullptr;
    each<M>(size(), [&](int i) {
      seen[i] = seen[i] && !is_infinite(sd[i]);
      whitening.unit.set(i, seen[i] ? sd[i] : T(1));
      whitening.factors.set(i, 1 / whitening.unit(i));
      finite = both(finite, is_finite(whitening.unit(i)));
      positive = both(positive, whitening.unit(i) >= kTiny<T>);
    });
    return !finite ? Status::non_finite : positive ? Status::ok : Status::singular_noise;
  }

  /// The factor is of the rows that are present, so the others need not be numbers.
  Status take_covariance(const MatrixArg<M, M, T>& R, SampleNoise<T, M>& room) {
    if (!R.has_size(size(), size())) return Status::wrong_size;
    for (int i = 0; i < size(); ++i) seen[i] = seen[i] && !is_infinite(R(i, i));
    const auto present = Small<T, M, M>::from(
        size(), size(), [&](int i, int j) { return seen[i] && seen[j] ? R(i, j) : T(i == j ? 1 : 0); });
    Small<T, M, M> factor;
    if (const Status status = checked_factor(present, factor); status != Status::ok) return status;
    if (!room.emplace().set(cholesky(present))) return Status::singular_noise;
    whitening = Whitening<T, M>::by(*room);
    return Status::ok;
  }
};

}  // namespace hvkf::detail
