#pragma once

#include <cmath>

#include "hvkf/detail/number.hpp"
#include "hvkf/detail/packet.hpp"
#include "hvkf/self_tuning/constants.hpp"

namespace hvkf::detail {

/// What a channel has learned of its slow error, a Gauss-Markov process: the variance and the time constant.
template <class T>
struct SlowError {
  static constexpr T kFirstSamples = 2;

  T autocovariance = 0;  // of the residuals after each update. White noise drops out, and whatever the state follows.
  T white_square = 1;    // the mean of r², which gives that mean's standard error
  T white_share = 0;     // the mean of the realised white error over the floor of the whole error
  T samples = kFirstSamples;                  // in those means
  T residual = 0;                             // the latest
  T time_constant = T(kTuning.slow_samples);  // in samples
  T sensitivity = 0;                          // of the prediction to the time constant
  T shown = 0;                                // the autocovariance, less what chance would give
  T variance = 0;                             // in use
  T value = 0;                                // at the latest sample

  /// The share of the floor that has not shown as white. It may be a slow error that the state has followed.
  /// The mean began with samples that were not white at all. With `benefit` at 1 they count as wholly white.
  T hidden_share(T benefit) const {
    return at_least(1 - (white_share + benefit * kFirstSamples / samples) * T(1 / kTuning.all_white), T(0));
  }

  /// The variance that the error should have. `pooled` is what the filter's channels show on average. It counts for
  /// more than the channel's own, or one that is distrusted would show ever more, and be distrusted more. The hidden
  /// part rises and falls with the white level.
  T wanted(const ProcessPrior<T>& prior, T pooled, T white) const {
    const T hidden = prior.hidden_slow * hidden_share(0);
    return prior.slow_share * square_root(pooled) * square_root(at_least(shown, pooled)) +
           (hidden > 0 ? hidden * white / at_least(white_share, T(kTuning.least_white)) : T(0));
  }
  /// The variance of a constant offset that no sample could show.
  T unseen(const ProcessPrior<T>& prior, T pooled, T floor) const {
    return prior.unseen * (floor * hidden_share(1) + at_least(shown, pooled));
  }

  /// The variance changes slowly, so a burst of wild residuals counts for little.
  void learn_variance(T latest, T white, T realised, T floor) {
    const T limit_square = T(kTuning.slow_clip * kTuning.slow_clip) * at_least(autocovariance, floor);
    if (latest * latest > limit_square) latest = std::copysign(square_root(limit_square), latest);
    samples = at_most(samples + 1, T(kTuning.long_memory));
    const T rate = 1 / samples;
    const T counted = at_most(white, at_most(limit_square, kHuge<T>));
    autocovariance += rate * (latest * residual - autocovariance);
    white_square += rate * (counted * counted - white_square);
    white_share += rate * (at_most(realised / floor, T(kTuning.tail)) - white_share);
    residual = latest;
    shown = at_least(autocovariance - T(kTuning.slow_margin) * square_root(white_square * rate), T(0));
  }

  /// Recursive maximum likelihood. Innovations z, of variance S, that keep their sign or are too large call for a
  /// faster error. `weight` is the probability that this one was no outlier.
  void learn_time_constant(T z, T S, T white, T weight) {
    const T usual = T(kTuning.slow_samples);
    const T limit = std::sqrt(T(kTuning.tail));
    const T normalised = weight * clamped(z / square_root(S), -limit, limit);
    const T share = at_most(2 * variance / (time_constant * S), T(1));  // of S, that one step of the error adds
    const T score = normalised * sensitivity * square_root(share) + share * (normalised * normalised - 1) / 2;
    const T back = T(2 / kTuning.long_memory) * (usual - time_constant) / (usual + time_constant);
    time_constant = clamped(time_constant * (1 - score * T(1 / kTuning.memory) + back), usual / T(kTuning.step),
                            usual * T(kTuning.step));
    sensitivity = sensitivity * white / S + normalised;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(autocovariance, white_square, white_share, samples, residual, time_constant, sensitivity, shown, variance,
            value);
  }
};

}  // namespace hvkf::detail
