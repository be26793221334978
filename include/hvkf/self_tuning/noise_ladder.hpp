#pragma once

#include <cmath>

#include "hvkf/self_tuning/constants.hpp"
#include "hvkf/self_tuning/mixture.hpp"

namespace hvkf::detail {

/// (1 + z² / 15 S)⁻⁸ from `base` = S / (S + z² / 15). Over √S it is Student's t with 15 degrees of freedom, in units
/// of kBellHeight, as is every density here. It stands in for the Gaussian and needs no exponential.
template <class U>
inline U bell(const U& base) {
  const U square = base * base;
  const U fourth = square * square;
  return fourth * fourth;
}
inline constexpr double kBellDof = 15;
inline constexpr double kBellHeight = 0.39235;

inline constexpr int kMostLevels = 16;

/// What is believed of the level of a channel's white noise.
template <class T>
struct WhiteLevel {
  Buffer<T, kMostLevels> odds{kMostLevels, 0};
  T scale = 1;  // the median, which a small chance of a far level does not move
};

/// What each mode makes of one measured value. With S = cᵀPc + τ² at each level, the sums over the levels are of the
/// weight times 1, 1/S, 1/S² and τ²/S.
template <class T>
struct LevelSums {
  Modes<T> likelihood = T(0);
  Modes<T> gain = T(0);
  Modes<T> gain_squared = T(0);
  Modes<T> noise_share = T(0);
};
template <class T>
struct Evidence : LevelSums<T> {
  Buffer<Modes<T>, kMostLevels> weights;
};

/// The levels that a sensor's white noise may have, in equal ratios, with 1 among them where it is in range.
/// Those below the floor are for channels that may hold the rest of their error as a slow one.
template <class T>
class NoiseLadder {
 public:
  void configure(T floor, T ceiling) {
    ceiling = at_most(ceiling, kHuge<T>);
    floor_ = at_most(floor, ceiling);
    const T ratio = at_least(T(4), std::exp((std::log(ceiling) - std::log(floor_)) / T(kMostLevels - kBelow - 2)));
    T level = at_most(at_least(T(1), floor_), ceiling);
    for (home_ = kBelow; level > floor_ * T(1.5); ++home_) level /= ratio;
    levels_[0] = floor_ / 16;
    levels_[1] = floor_ / 4;
    for (count_ = kBelow; count_ < kMostLevels && (count_ <= home_ || level < ceiling * ratio / T(1.5)); level *= ratio)
      levels_[count_++] = at_most(at_least(level, floor_), ceiling);
    T leap = 2 * T(kTuning.level_leap);
    leaving_ = 0;
    for (int l = 0; l < count_; ++l) {
      leaps_[l] = l < home_ ? T(0) : leap;
      leaving_ += leaps_[l];
      rises_[l] = l < home_ ? T(kTuning.level_back) : T(kTuning.level_up);
      leap /= l < home_ ? 1 : 2;
    }
    bend_ = (std::sqrt(ratio) - 1) / (std::sqrt(ratio) + 1);
  }

  int count() const { return count_; }
  T floor() const { return floor_; }
  /// The chance of a change from nominal in one usual interval.
  T rate() const { return leaving_ + T(kTuning.level_up + kTuning.level_down); }
  /// The first level in use.
  static int lowest(bool may_be_slow) { return may_be_slow ? 0 : kBelow; }

  /// Most of the probability on the level nearest to `scale`.
  WhiteLevel<T> around(T scale, int lowest) const {
    int nearest = lowest;
    while (nearest + 1 < count_ && scale / levels_[nearest] > levels_[nearest + 1] / scale) ++nearest;
    const T doubt = T(kTuning.level_doubt);
    WhiteLevel<T> white{.scale = scale};
    for (int l = lowest; l < count_; ++l)
      white.odds[l] = (l == nearest ? 1 : doubt) / (1 + T(count_ - lowest - 1) * doubt);
    return white;
  }

  /// Moves the probabilities on by `steps` usual intervals.
  void predict(WhiteLevel<T>& white, int lowest, T steps) const {
    steps = at_most(steps, T(0.2) / (rate() + T(kTuning.level_back)));
    auto& odds = white.odds;
    T from_below = 0;
    const auto move = [&, leaving = leaving_](int l, T to_above) {
      odds[l] += steps * (leaps_[l] - leaving * odds[l] + from_below - to_above);
      from_below = to_above;
    };
    const int top = count_ - 1;
    for (int l = lowest; l < top; ++l) move(l, odds[l] * rises_[l] - odds[l + 1] * T(kTuning.level_down));
    move(top, 0);
  }

  /// Weighs innovations whose variance is `spread` plus the level.
  void weigh(Evidence<T>& sums, const WhiteLevel<T>& white, int lowest, const Modes<T>& spread,
             const Modes<T>& square) const {
    LevelSums<T> total;
    const Modes<T> tail = square * T(1 / kBellDof);
    for (int l = lowest; l < count_; ++l) {
      const Modes<T> variance = spread + levels_[l];
      const Modes<T> sd = variance.root();
      const Modes<T> both = T(1) / (sd * (variance + tail));  // One division serves two.
      const Modes<T> height = both * (variance + tail);
      const Modes<T> gain = height * height;
      const Modes<T> weight = sums.weights[l] = height * white.odds[l] * bell(both * (sd * variance));
      const Modes<T> weighted_gain = weight * gain;
      total.likelihood = total.likelihood + weight;
      total.gain = total.gain + weighted_gain;
      total.gain_squared = total.gain_squared + weighted_gain * gain;
      total.noise_share = total.noise_share + weighted_gain * levels_[l];
    }
    static_cast<LevelSums<T>&>(sums) = total;
  }

  /// Bayes' rule. `modes` is their prior over the total likelihood, and `outlier` the probability of one.
  void learn(WhiteLevel<T>& white, int lowest, const Evidence<T>& sums, const Modes<T>& modes, T outlier) const {
    for (int l = lowest; l < count_; ++l) white.odds[l] = (sums.weights[l] * modes).sum() + white.odds[l] * outlier;
    int l = lowest;
    T rest = T(0.5);
    for (; l + 1 < count_ && rest > white.odds[l]; ++l) rest -= white.odds[l];
    const T across = bend_ * (2 * rest / at_least(white.odds[l], rest) - 1);  // From one end of the level to the other.
    white.scale = at_most(at_least(levels_[l] * (1 + across) / (1 - across), levels_[lowest]), levels_[count_ - 1]);
  }

 private:
  static constexpr int kBelow = 2;

  Buffer<T, kMostLevels> levels_{kMostLevels, 1};
  Buffer<T, kMostLevels> leaps_{kMostLevels, 0};
  Buffer<T, kMostLevels> rises_{kMostLevels, 0};
  T leaving_ = 0;
  T floor_ = 1;
  T bend_ = 0;
  int count_ = 1;
  int home_ = 0;
};

}  // namespace hvkf::detail
