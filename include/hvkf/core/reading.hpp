#pragma once

#include <memory>

#include "hvkf/core/whitening.hpp"
#include "hvkf/types.hpp"

namespace hvkf::detail {

/// A measurement that came with nothing else.
struct NoSample {};

/// Room for the noise factor that a sample may bring. Only a sample that does so pays for it.
template <class T, int M>
class SampleNoise {
 public:
  SampleNoise() {}  // NOLINT(modernize-use-equals-default): that would clear the room
  SampleNoise(const SampleNoise&) = delete;
  SampleNoise& operator=(const SampleNoise&) = delete;
  ~SampleNoise() {
    if (taken_) std::destroy_at(&factor_);
  }

  /// At most once.
  NoiseFactor<T, M>& take() {
    std::construct_at(&factor_);
    taken_ = true;
    return factor_;
  }

 private:
  union {
    NoiseFactor<T, M> factor_;
  };
  bool taken_ = false;
};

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
  template <class Given, class Room>
  Status check(const VectorArg<M, T>& values, const Given& sample, Room& room) {
    if (!values.has_size(size(), 1)) return Status::wrong_size;
    y = Small<T, M>::of(values);
    if (kFavoursSpeed && is_finite(sum_of(y)) && take_plain_noise(sample)) [[likely]]
      return Status::ok;
    return apart_on(*this, [&sample, &room](Reading& copy) { return copy.check_each_entry(sample, room); });
  }

  /// The same for a sample that brings at most a positive sd for each of its independent values; otherwise false.
  /// The values are not looked at.
  template <class Given>
  bool take_usual(const VectorArg<M, T>& values, const Given& sample) {
    y = Small<T, M>::of(values);
    return values.has_size(M, 1) && take_plain_noise(sample) && !whitening.correlated;
  }

  Status check_noise(NoSample /*none*/, NoSample /*room*/) { return Status::ok; }

  Status check_noise(const Sample<M, T>& sample, SampleNoise<T, M>& room) {
    if (!sample.missing.fits(size())) return Status::invalid_channel;
    each<M>(size(), [&](int i) { seen[i] = seen[i] && !sample.missing.contains(i); });
    if (sample.R.given()) return sample.sd.given() ? Status::invalid_model : take_covariance(sample, room);
    return sample.sd.given() ? take_deviations(sample.sd) : Status::ok;
  }

 private:
  /// False unless the sample has at most a finite, positive sd for each value.
  static bool take_plain_noise(NoSample /*none*/) { return true; }
  bool take_plain_noise(const Sample<M, T>& sample) {
    if (!sample.missing.unset() || sample.R.given()) return false;
    if (!sample.sd.given()) return true;
    if (!sample.sd.has_size(size(), 1)) return false;
    const auto sd = Small<T, M>::of(sample.sd);
    T least = sd(0);
    each<M>(size(), [&](int i) { least = at_most(least, sd(i)); });
    if (!is_finite(sum_of(sd)) || least < kTiny<T>) return false;
    whitening = {sd, Small<T, M>::from(size(), [&](int i) { return 1 / sd(i); })};
    return true;
  }

  template <class Given, class Room>
  Status check_each_entry(const Given& sample, Room& room) {
    each<M>(size(), [&](int i) { seen[i] = !is_nan(y(i)); });
    if (const Status status = check_noise(sample, room); status != Status::ok) return status;
    bool any_seen = false;
    bool finite = true;
    each<M>(size(), [&](int i) {
      any_seen = either(any_seen, seen[i]);
      finite = both(finite, !seen[i] || is_finite(y(i)));
    });
    return !finite ? Status::non_finite : any_seen ? Status::ok : Status::missing;
  }

  static bool is_infinite(T sd) { return !is_finite(sd) && !is_nan(sd) && sd > 0; }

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

  /// R is factored before a NaN in y is looked at, as a sensor's own noise is, so each channel keeps its meaning. Where
  /// that fails, the rows of such entries are left out too: they need not be numbers.
  Status take_covariance(const Sample<M, T>& sample, SampleNoise<T, M>& room) {
    const auto& R = sample.R;
    if (!R.has_size(size(), size())) return Status::wrong_size;
    auto kept = seen;
    for (int i = 0; i < size(); ++i) {
      kept[i] = !sample.missing.contains(i) && !is_infinite(R(i, i));
      seen[i] = seen[i] && kept[i];
    }
    NoiseFactor<T, M>& noise = room.take();
    Status status = Status::ok;
    for (const auto* rows : {&kept, &seen}) {
      const auto part = Small<T, M, M>::from(
          size(), size(), [&](int i, int j) { return (*rows)[i] && (*rows)[j] ? R(i, j) : T(i == j ? 1 : 0); });
      Small<T, M, M> factor;
      status = checked_factor(part, factor);
      if (status == Status::ok && !noise.set(cholesky(part))) status = Status::singular_noise;
      if (status == Status::ok) return whitening = Whitening<T, M>::by(noise), status;
    }
    return status;
  }
};

}  // namespace hvkf::detail
