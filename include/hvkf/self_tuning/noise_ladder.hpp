#pragma once

#include <cmath>
#include <numbers>

#include "hvkf/detail/buffer.hpp"
#include "hvkf/detail/quad.hpp"
#include "hvkf/self_tuning/constants.hpp"

namespace hvkf::detail {

/// What each mode makes of one measured value, summed over the levels of its noise.
/// With S = cᵀPc + τ² at each level, the sums are of the weight times 1, 1/S, 1/S² and τ²/S.
template <class T>
struct Evidence {
  Quad<T> likelihood = T(0);
  Quad<T> gain = T(0);
  Quad<T> gain_squared = T(0);
  Quad<T> noise_share = T(0);
};

/// (1 + z² / 31 S)⁻¹⁶ from `base` = S / (S + z² / 31). Over √S it is Student's t with 31 degrees of freedom, in units
/// of kBellHeight, as is every density here. It stands in for the Gaussian and needs no exponential.
template <class U>
HVKF_INLINE U bell(const U& base) {
  const U square = base * base;
  const U fourth = square * square;
  const U eighth = fourth * fourth;
  return eighth * eighth;
}
inline constexpr double kBellDof = 31;
inline constexpr double kBellHeight = 0.39574;

/// The scales that a sensor's channel may have: up to 16 levels in equal ratios, 1 among them where it is in range.
template <class T>
class NoiseLadder {
 public:
  static constexpr int kRoom = 16;
  using Odds = Buffer<T, kRoom>;
  using Weights = Buffer<Quad<T>, kRoom>;

  HVKF_COLD void configure(T floor, T ceiling) {
    ceiling = at_most(ceiling, kHuge<T>);
    floor = at_most(floor, ceiling);
    const T ratio = at_least(T(tuning::kLevelRatio), std::exp((std::log(ceiling) - std::log(floor)) / T(kRoom - 2)));
    T level = at_most(at_least(T(1), floor), ceiling);
    for (home_ = 0; level > floor * T(1.5); ++home_) level /= ratio;
    for (count_ = 0; count_ < kRoom && (count_ <= home_ || level < ceiling * ratio / T(1.5));
         ++count_, level *= ratio) {
      levels_[count_] = at_most(at_least(level, floor), ceiling);
      inverses_[count_] = 1 / levels_[count_];
    }
  }

  /// The chance of a change in one usual step.
  T rate() const { return leaving() + T(tuning::kLevelUp + tuning::kLevelDown); }

  /// Most of the probability on the level nearest to `scale`.
  HVKF_COLD Odds around(T scale) const {
    int nearest = 0;
    while (nearest + 1 < count_ && scale / levels_[nearest] > levels_[nearest + 1] / scale) ++nearest;
    Odds odds(kRoom, 0);
    const T doubt = T(tuning::kLevelDoubt);
    for (int i = 0; i < count_; ++i) odds[i] = i == nearest ? 1 - T(count_ - 1) * doubt : doubt;
    return odds;
  }

  /// Moves the probabilities on by `steps` usual steps.
  HVKF_INLINE void predict(Odds& odds, T steps) const {
    const T kept = 1 - steps * leaving();
    const T up = steps * T(tuning::kLevelUp);
    const T down = steps * T(tuning::kLevelDown);
    T from_below = 0;
    HVKF_ROLLED
    for (int i = 0; i < count_; ++i) {
      const T to_above = i + 1 < count_ ? odds[i] * up - odds[i + 1] * down : T(0);
      odds[i] = odds[i] * kept + steps * T(tuning::kLevelLeap) + (from_below - to_above);
      from_below = to_above;
    }
    odds[home_] += steps * T(tuning::kLevelReturn);
  }

  /// Weighs innovations whose variance is `spread` plus the level. Each level's weight goes to `weights`.
  HVKF_INLINE Evidence<T> weigh(const Odds& odds, const Quad<T>& spread, const Quad<T>& square,
                                Weights& weights) const {
    const Quad<T> tail = square * T(1 / kBellDof);
    const int count = count_;
    Weights heights;
    HVKF_ROLLED
    for (int i = 0; i < count; ++i) {  // A loop of its own keeps the divider busy.
      const Quad<T> variance = spread + levels_[i];
      const Quad<T> sd = variance.root();
      const Quad<T> both = T(1) / (sd * (variance + tail));
      heights[i] = both * (variance + tail);
      weights[i] = both * (sd * variance);
    }
    Evidence<T> sums;
    HVKF_ROLLED
    for (int i = 0; i < count; ++i) {
      const Quad<T> gain = heights[i] * heights[i];
      weights[i] = heights[i] * odds[i] * bell(weights[i]);
      const Quad<T> weighted_gain = weights[i] * gain;
      sums.likelihood = sums.likelihood + weights[i];
      sums.gain = sums.gain + weighted_gain;
      sums.gain_squared = sums.gain_squared + weighted_gain * gain;
      sums.noise_share = sums.noise_share + weighted_gain * levels_[i];
    }
    return sums;
  }

  /// Bayes' rule. `modes` and `stray`, the weight of an outlier, have been divided by the total.
  /// Returns the harmonic mean of the levels, which a small chance of a huge one does not move.
  HVKF_INLINE T learn(Odds& odds, const Weights& weights, const Quad<T>& modes, T stray) const {
    T precision = 0;
    HVKF_ROLLED
    for (int i = 0; i < count_; ++i) {
      odds[i] = (weights[i] * modes).sum() + odds[i] * stray;
      precision += odds[i] * inverses_[i];
    }
    return at_least(1 / precision, levels_[0]);
  }

 private:
  T leaving() const { return T(count_) * T(tuning::kLevelLeap) + T(tuning::kLevelReturn); }

  Odds levels_{kRoom, 1};
  Odds inverses_{kRoom, 1};
  int count_ = 1;
  int home_ = 0;
};

/// What is believed of one channel's noise.
template <class T>
struct NoiseBelief {
  typename NoiseLadder<T>::Odds odds{};
  T scale = 1;
  T outlier = 0;       // the probability that the latest sample was one
  T outlier_rate = 0;  // how often one has followed a good sample

  /// The probability that the next sample is an outlier. `beside` is that of the sample's other entries.
  T outlier_prior(T beside) const {
    const T onset = T(tuning::kOutlierFloor) + outlier_rate;
    const T own = onset + outlier * (T(tuning::kOutlierStay) - onset);
    return own + (1 - own) * T(tuning::kOutlierShared) * beside;
  }

  void note_outlier(T probability) {
    outlier_rate += T(tuning::kOutlierLearning) * (1 - outlier) * (at_most(probability, T(0.9)) - outlier_rate);
    outlier = probability;
  }
};

/// An outlier's density: Cauchy, wide beside the `variance` of a good sample's innovation.
template <class T>
HVKF_INLINE T outlier_density(T square, T variance) {
  const T width = T(tuning::kOutlierWidth) * std::sqrt(variance);
  return width * T(std::numbers::inv_pi / kBellHeight) / (width * width + square);
}

}  // namespace hvkf::detail
