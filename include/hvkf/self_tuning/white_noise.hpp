#pragma once

#include "hvkf/detail/buffer.hpp"
#include "hvkf/self_tuning/scale_chain.hpp"

namespace hvkf::detail {

/// The density of an innovation z of variance S, with 1 / S. It is Student's t with 15 degrees of freedom, which stands
/// in for the Gaussian and needs no exponential.
template <class T>
struct InnovationDensity {
  Quad<T> density;
  Quad<T> inverse;

  InnovationDensity(const Quad<T>& square, const Quad<T>& S) {
    constexpr T kHeight = T(0.39235);  // Γ(8) / (Γ(7.5) √(15 π))
    const Quad<T> sd = S.root();
    const Quad<T> widened = S + square * T(1.0 / 15);
    const Quad<T> both = T(1) / (sd * widened);  // One division serves two.
    const Quad<T> inverse_sd = both * widened;
    Quad<T> base = both * (sd * S);
    base = base * base, base = base * base;
    density = (inverse_sd * kHeight) * (base * base);
    inverse = inverse_sd * inverse_sd;
  }
};

/// What each mode makes of one value if it is no outlier. With S = cᵀPc + r at each level r of the noise, these are the
/// sums over the levels of the joint density times 1, 1/S, 1/S² and r/S.
template <class T>
struct InlierLikelihood {
  Buffer<Quad<T>, 4> at_level;
  Quad<T> total = T(0);
  Quad<T> gain = T(0);
  Quad<T> gain_squared = T(0);
  Quad<T> noise_share = T(0);

  /// var(1/S) over its mean, where `mean_gain` is that mean over all the cases, the outlier's too.
  Quad<T> between_cases(const Quad<T>& mean_gain) const {
    return (gain_squared / gain.above(kTiny<T>) - mean_gain).above(T(0));
  }
};

/// The scale r of a channel's white noise. Each mode has its own probabilities for r, so that "the target turned" and
/// "the sensor turned noisy" each gather their own evidence.
template <class T>
class WhiteNoise {
 public:
  WhiteNoise() = default;
  WhiteNoise(T scale, const ScaleRange<T>& range) : chain_(scale, range), level_(scale), reported_(scale) {
    for (int l = 0; l < 4; ++l) given_mode_[l] = chain_.probabilities()[l];
  }

  T level() const { return level_; }
  /// The level is nearly a geometric mean, and so runs low. This does not.
  T variance() const { return level_ * calibration_; }
  T reported() const { return kept_near(reported_, level_); }

  /// Follows the modes through their mixing.
  void mix(const Mixing<T>& mixing) {
    each<4>(4, [&](int l) { given_mode_[l] = mixing(given_mode_[l]); });
  }

  /// Moves on by `steps` usual intervals.
  void predict(T steps, T rise, const ScaleRange<T>& range) {
    const auto moves = ScaleChain<T>::moves(T(kTuning.sensor_fall), rise, T(kTuning.leap_chance), steps);
    each<4>(4, [&](int l) { given_mode_[l] = given_mode_[l] * moves.none + moves.each[l]; });
    chain_.predict(moves, range);
    chain_.relax(at_most(steps * T(1 / kTuning.long_memory), T(1)), range);  // For where the samples do not show r.
  }

  /// `variance` is each mode's cᵀPc, and `extra` is noise on top of r.
  InlierLikelihood<T> likelihood(const Quad<T>& square, const Quad<T>& variance, T extra) const {
    InlierLikelihood<T> sums;
    const Quad<T> noises = chain_.scales() + extra;
    each<4>(4, [&](int l) {
      const InnovationDensity<T> at(square, variance + noises[l]);
      const Quad<T> gain = (sums.at_level[l] = at.density * given_mode_[l]) * at.inverse;
      sums.total = sums.total + sums.at_level[l];
      sums.gain = sums.gain + gain;
      sums.gain_squared = sums.gain_squared + gain * at.inverse;
      sums.noise_share = sums.noise_share + gain * noises[l];
    });
    return sums;
  }

  /// Bayes' rule in each mode. `inlier` turns the joint densities into probabilities, and `outlier` is the rest.
  void learn(const InlierLikelihood<T>& sums, const Quad<T>& inlier, const Quad<T>& outlier, const Quad<T>& modes) {
    each<4>(4, [&](int l) { given_mode_[l] = sums.at_level[l] * inlier + given_mode_[l] * outlier; });
    chain_.set_probabilities(
        Quad<T>::sums(given_mode_[0] * modes, given_mode_[1] * modes, given_mode_[2] * modes, given_mode_[3] * modes));
    level_ = chain_.mean();
  }

  /// Takes the realised error E[v²] of a value that was expected at the level `expected`.
  void realise(T realised, T expected) {
    calibration_ += T(1 / kTuning.memory) * (at_most(realised / expected, T(kTuning.step)) - calibration_);
  }
  /// The same of one expected at the reported scale. A brief dip of the level leaves little trace.
  void report(T realised) {
    const T shown = reported();
    reported_ += T(1 / kTuning.memory) * (realised - shown) + T(1 / kTuning.short_memory) * (shown - reported_);
    reported_ = at_most(reported_, kHuge<T>);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(chain_, given_mode_, level_, calibration_, reported_);
  }

 private:
  ScaleChain<T> chain_;
  Buffer<Quad<T>, 4> given_mode_{4, T(0.25)};  // for each level, its probability in each mode
  T level_ = 1;
  T calibration_ = 1;
  T reported_ = 1;
};

}  // namespace hvkf::detail
