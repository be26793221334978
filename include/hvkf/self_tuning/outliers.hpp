#pragma once

#include <cmath>
#include <numbers>

#include "hvkf/self_tuning/noise_ladder.hpp"

namespace hvkf::detail {

/// What the entries of a sample that were taken so far say of the rest: one fault often spoils them all, by like sizes.
template <class T>
struct Siblings {
  T outlier = 0;  // the largest probability of one
  T size = 0;     // the largest innovation times that probability

  void note(T probability, T innovation) {
    outlier = at_least(outlier, probability);
    size = at_least(size, probability * std::abs(innovation));
  }
};

/// What a channel has learned of its outliers: how often they start, and how far they reach.
template <class T>
struct Outliers {
  T latest = 0;  // the probability that the latest sample was one
  T onset = T(kTuning.outlier_doubt);
  T reach = 1;  // their size, in narrow widths
  T latest_size = 0;

  /// The odds that the next sample is one.
  T prior_odds(const Siblings<T>& beside) const {
    const T own = (T(kTuning.outlier_floor) + onset) * (1 - latest) + T(kTuning.outlier_stay) * latest;
    const T either = own + (1 - own) * T(kTuning.outlier_shared) * beside.outlier;
    return either / (1 - either);
  }

  /// Half a narrow Cauchy and half one of the learned reach, at the innovation z of a good sample's `variance`.
  /// The width goes by the sensor's noise and not the prediction's, or a manoeuvre would always pass for an outlier.
  T density(T z, T variance, T width, const Siblings<T>& beside) const {
    const T wide = at_least(width * reach, beside.size);
    const T base = variance + z * z;
    return T(std::numbers::inv_pi / 2 / kBellHeight) * (width / (width * width + base) + wide / (wide * wide + base));
  }

  /// `size` is the innovation in narrow widths. `sure` is near 1 where the prediction was good beside the noise: only
  /// then does a good sample show that the one before it was an outlier, and not the start of a manoeuvre.
  void learn(T probability, T size, T sure) {
    onset += T(kTuning.outlier_learning) * (1 - latest) * (at_most(probability, T(0.5)) - onset);
    const T shown = at_most(at_least(latest_size, T(1)), 10 * reach);
    reach += T(kTuning.reach_learning) * latest * (1 - probability) * sure * (shown - reach);
    latest = probability;
    latest_size = size;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(latest, onset, reach, latest_size);
  }
};

}  // namespace hvkf::detail
