#pragma once

#include <cmath>
#include <numbers>

#include "hvkf/core/update_path.hpp"
#include "hvkf/sensor.hpp"

namespace hvkf::inline HVKF_LAYOUT {

/// How well a candidate fits. One that was refused has the largest `nis`, so that it passes no gate.
template <class T = double>
struct [[nodiscard]] Score : Result {
  T nis = detail::kLargest<T>;
  T log_likelihood = -detail::kLargest<T>;
  int observed = 0;  ///< The entries that were present: the degrees of freedom of `nis`.
};

/// What a filter expects of a sensor's next measurement. It is a value, and holds all the work that candidates share.
template <int M, class T = double>
class [[nodiscard]] Expectation : public Result {
  using Square = detail::Small<T, M, M>;

 public:
  Expectation(Status status) : Result(status) {}
  explicit Expectation(Result refusal) : Result(refusal) {}
  Expectation(const detail::Small<T, M>& mean, const Square& covariance, const detail::Buffer<bool, M>& present,
              Wrap<M, T> wrap)
      : mean_(mean), covariance_(covariance), present_(present), wrap_(wrap), whole_(density_over(present)) {}

  Vector<M, T> measurement() const { return to_eigen(mean_); }
  /// With the sensor's noise as learned.
  Matrix<M, M, T> covariance() const { return to_eigen(covariance_); }

  /// The nis() and log_likelihood() that an update with y would give. NaN entries are missing.
  Score<T> score(const VectorArg<M, T>& y) const {
    const int m = mean_.rows();
    if (!ok() || !y.has_size(m, 1)) return {ok() ? Status::wrong_size : status()};
    auto seen = present_;
    int count = 0;
    for (int i = 0; i < m; ++i) {
      seen[i] = seen[i] && !detail::is_nan(y[i]);
      count += seen[i] ? 1 : 0;
    }
    if (count == 0) return {Status::missing};
    const auto r =
        wrapped(wrap_, detail::Small<T, M>::from(m, [&](int i) { return seen[i] ? y[i] - mean_(i) : T(0); }));
    if (!all_finite(r)) return {Status::non_finite};
    return count == whole_.count ? whole_.score(r) : density_over(seen).score(r);
  }

 private:
  friend detail::Access;

  /// Becomes the mixture of this and `other`, which has this share of it.
  void absorb(const Expectation& other, T share) {
    if (!ok()) return;
    if (!other.ok() || share >= 1) return void(*this = other);
    const auto away = wrapped(wrap_, other.mean_ - mean_);
    const auto between = [&](int /*j*/) { return share * (1 - share); };
    *this = {mean_ + away * share, gram(away, between, covariance_ * (1 - share) + other.covariance_ * share), present_,
             wrap_};
  }

  struct Density {
    Square factor;
    T log_height = 0;
    int count = 0;

    Score<T> score(const detail::Small<T, M>& r) const {
      auto z = detail::Small<T, 1, M>::from(1, r.rows(), transposed(r));
      divide_by_transposed(z, factor);
      T nis = 0;
      for (int i = 0; i < z.cols(); ++i) nis += z(0, i) * z(0, i);
      if (!detail::is_finite(nis)) return {Status::overflow};
      return {Status::ok, nis, log_height - nis / 2, count};
    }
  };

  Density density_over(const detail::Buffer<bool, M>& seen) const {
    const int m = mean_.rows();
    Density out{
        cholesky(Square::from(m, m, [&](int i, int j) { return seen[i] && seen[j] ? covariance_(i, j) : T(0); }))};
    for (int i = 0; i < m; ++i) {
      out.count += seen[i] ? 1 : 0;
      if (out.factor(i, i) > 0) out.log_height -= std::log(out.factor(i, i) * std::sqrt(2 * std::numbers::pi_v<T>));
    }
    return out;
  }

  detail::Small<T, M> mean_;
  Square covariance_;
  detail::Buffer<bool, M> present_{0, false};
  Wrap<M, T> wrap_ = nullptr;
  Density whole_;
};

namespace detail {

/// The way of a measurement as far as the core, for one that is just what the model predicts.
template <class Filter, class Prepared, class Channels, class T, int M>
Expectation<M, T> expect(const Filter& filter, const Prepared& sensor, const Channels& channels,
                         const Sample<M, T>& sample) {
  using Square = Small<T, M, M>;
  const int m = sensor.size();
  SampleNoise<T, M> own_noise;
  Reading<T, M> reading(sensor.noise());
  if (const Status status = reading.check_noise(sample, own_noise); status != Status::ok) return status;
  const auto present = std::exchange(reading.seen, Buffer<bool, M>(m, true));
  const auto fit = sensor.linearise(filter, filter.core.mean());
  if (!fit.fits) return Status::wrong_size;
  const auto z = Sighting<Filter, Prepared>{filter, sensor, reading}.whitened(fit, Small<T, M>(m));
  for (int i = 0; i < m; ++i) {
    if (present[i] && filter.diffuse.meets(fit.slope.column(i))) return Status::not_started;
  }
  const PredictedResidual<T, M> residual = filter.core.predicted_residual(z, channels, filter.clock);
  const Square D = reading.whitening.D();
  const auto mean = fit.value - product<Small<T, M>>(D, 1, residual.innovation);
  const auto covariance =
      mirrored(product<Square>(product<Square>(D, m, mirrored(residual.covariance)), m, transposed(D)));
  if (!all_finite(mean) || !all_finite(covariance)) return Status::non_finite;
  return {mean, covariance, present, sensor.model().wrap_residual};
}

}  // namespace detail
}  // namespace hvkf::inline HVKF_LAYOUT
