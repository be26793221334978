#pragma once

#include <cmath>
#include <numbers>

#include "hvkf/detail/product.hpp"
#include "hvkf/self_tuning/constants.hpp"

namespace hvkf::detail {

/// What one hypothesis about the state makes of one measured value, summed over the levels of its noise.
/// With S = cᵀPc + τ² at each level, the sums are of the weight times 1, 1/S, 1/S² and τ²/S.
template <class T>
struct Evidence {
  T likelihood = 0;
  T gain = 0;
  T gain_squared = 0;
  T noise_share = 0;
};

/// (1 + z² / 31 S)⁻¹⁶ from `base` = S / (S + z² / 31). Times kBellHeight / √S it is Student's t with 31 degrees of
/// freedom, which stands in for the Gaussian and needs no exponential.
template <class U>
HVKF_INLINE U bell(U base) {
  for (int squaring = 0; squaring < 4; ++squaring) base = base * base;
  return base;
}
inline constexpr double kBellDof = 31;
inline constexpr double kBellHeight = 0.39574;

/// The scales that a sensor's channel may have: up to 16 levels in equal ratios, with 1 among them where it is in
/// range.
template <class T>
class NoiseLadder {
 public:
  static constexpr int kRoom = 16;
  using Odds = Mat<T, kRoom, 1, packet_width<T>(8)>;
  using Pack = typename Odds::Pack;

  HVKF_COLD void configure(T floor, T ceiling) {
    ceiling = at_most(ceiling, kHuge<T>);
    floor = at_most(floor, ceiling);
    const T ratio = at_least(T(tuning::kLevelRatio), std::pow(ceiling / floor, T(1) / T(kRoom - 2)));
    T level = at_most(at_least(T(1), floor), ceiling);
    int home = 0;
    for (; level > floor * T(1.5); ++home) level /= ratio;
    count_ = 0;
    for (int i = 0; i < kRoom; ++i, level *= ratio) {
      if (i <= home || level < ceiling * ratio / T(1.5)) count_ = i + 1;
      levels_.set(i, at_most(at_least(level, floor), ceiling));
      inverses_.set(i, 1 / levels_(i));
    }
    packets_ = size_blocks(count_, Odds::kWidth);
    for (int i = 0; i < kRoom; ++i) {
      arrivals_.set(i, i < count_ ? T(tuning::kLevelLeap) + (i == home ? T(tuning::kLevelReturn) : T(0)) : T(0));
      ups_.set(i, i + 1 < count_ ? T(tuning::kLevelUp) : T(0));
      downs_.set(i, i > 0 && i < count_ ? T(tuning::kLevelDown) : T(0));
    }
    leaving_ = T(count_) * T(tuning::kLevelLeap) + T(tuning::kLevelReturn);
  }

  /// The chance of a change in one usual step.
  T rate() const { return leaving_ + T(tuning::kLevelUp + tuning::kLevelDown); }

  /// Most of the probability on the level nearest to `scale`.
  HVKF_COLD Odds around(T scale) const {
    int nearest = 0;
    while (nearest + 1 < count_ && scale / levels_(nearest) > levels_(nearest + 1) / scale) ++nearest;
    Odds odds;
    const T doubt = T(tuning::kLevelDoubt);
    for (int i = 0; i < count_; ++i) odds.set(i, i == nearest ? 1 - T(count_ - 1) * doubt : doubt);
    return odds;
  }

  /// The probabilities `steps` usual steps later.
  HVKF_INLINE Odds predict(const Odds& odds, T steps) const {
    Odds next;
    for (int i = 0; i < count_; ++i) {
      const T from_below = i > 0 ? odds(i - 1) * ups_(i - 1) : T(0);
      const T from_above = i + 1 < kRoom ? odds(i + 1) * downs_(i + 1) : T(0);
      next.set(i,
               odds(i) + steps * (from_below + from_above + arrivals_(i) - odds(i) * (ups_(i) + downs_(i) + leaving_)));
    }
    return next;
  }

  /// The harmonic mean, which a small chance of a huge level does not move.
  HVKF_INLINE T scale(const Odds& odds) const { return 1 / dot(odds, 0, inverses_, 0); }

  /// Weighs an innovation whose variance is `spread` plus the level. Adds each level's weight times `share` to `tally`.
  HVKF_INLINE Evidence<T> weigh(const Odds& odds, T spread, T square, T share, Odds& tally) const {
    Pack sums[4] = {Odds::zero(), Odds::zero(), Odds::zero(), Odds::zero()};
    for (int p = 0; p < packets_; ++p) {
      const Pack variance = levels_.packet(p) + spread;
      const Pack gain = T(1) / variance;
      const Pack weight = odds.packet(p) * T(kBellHeight) * packet_sqrt<T, Odds::kWidth>(gain) *
                          bell(variance / (variance + square * T(1 / kBellDof)));
      tally.packet(p) = tally.packet(p) + weight * share;
      sums[0] = sums[0] + weight;
      sums[1] = sums[1] + weight * gain;
      sums[2] = sums[2] + weight * gain * gain;
      sums[3] = sums[3] + weight * gain * levels_.packet(p);
    }
    const auto total = [&](int i) HVKF_LAMBDA { return packet_sum<T, Odds::kWidth>(sums[i]); };
    return {total(0), total(1), total(2), total(3)};
  }

 private:
  Odds levels_;
  Odds inverses_;
  Odds arrivals_;
  Odds ups_;
  Odds downs_;
  T leaving_ = 0;
  int count_ = 0;
  int packets_ = 0;
};

/// What is believed of one channel's noise.
template <class T>
struct NoiseBelief {
  typename NoiseLadder<T>::Odds odds;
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
  return width * std::numbers::inv_pi_v<T> / (width * width + square);
}

}  // namespace hvkf::detail
