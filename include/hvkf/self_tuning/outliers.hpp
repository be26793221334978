#pragma once

#include <cmath>
#include <numbers>

#include "hvkf/self_tuning/scale_chain.hpp"

namespace hvkf::detail {

/// What the entries of a sample that were taken so far say of the rest: one fault often spoils them all, by like sizes.
template <class T>
struct SampleFault {
  Quad<T> probability = T(0);  // the largest of an outlier, in each mode
  T size = 0;                  // the largest innovation times that probability
};

/// Whether a channel's samples are outliers, which say nothing of the state: a Markov chain whose onset rate is
/// learned.
template <class T>
class Outliers {
 public:
  Outliers() = default;
  explicit Outliers(T rate) : rate_(rate) {}

  /// The probability that the latest sample was one.
  T latest() const { return latest_; }
  void mix(const Mixing<T>& mixing) {
    given_mode_ = mixing(given_mode_);
    if (doubted_ > 0) good_ = mixing(good_);
  }

  /// The chance, in each mode, that the next value is one.
  Quad<T> chance(const SampleFault<T>& fault) const {
    const T onset = rate_ + T(kTuning.leap_chance);
    const Quad<T> own = onset + given_mode_ * (T(kTuning.outlier_stay) - onset);
    return own + (T(1) - own) * (fault.probability * T(kTuning.outlier_shared));
  }

  /// The joint density of being one and having the innovation z. A fresh outlier is Cauchy. Its width is the sensor's
  /// noise or the size of earlier ones, and not the prediction's, or a manoeuvre would always pass for one. A held
  /// outlier is the one before plus two samples' noise, under Student's t with 3 degrees of freedom.
  Quad<T> density(const Quad<T>& chance, T z, T variance, T noise, const SampleFault<T>& fault) const {
    const auto cauchy = [&](T width) {
      return std::numbers::inv_pi_v<T> * width / (width * width + variance + noise + z * z);
    };
    const T width = std::sqrt(noise);
    const T fresh = (cauchy(width) + cauchy(at_least(at_least(size_, fault.size), width))) / 2;
    const T near = 4 * noise / (4 * noise + variance + (z - innovation_) * (z - innovation_));
    const T held = std::numbers::inv_pi_v<T> * near * near / width;
    return chance * fresh + given_mode_ * (T(kTuning.outlier_stay * kTuning.outlier_held) * (held - fresh));
  }

  /// Takes the posterior in each mode, and the modes'. Returns how many samples before this one were doubted at the
  /// time, and are now seen to have been good.
  int learn(const Quad<T>& given_mode, const Quad<T>& modes, T innovation) {
    const T probability = at_most((modes * given_mode).sum(), T(1));
    const T hindsight = (modes * given_mode_).sum();  // that the sample before was one
    size_ += hindsight * (1 - probability) * (std::abs(innovation_) - size_) / 2;
    const bool in_doubt = probability > T(kTuning.first_chance);
    const int confirmed =
        doubted_ > 0 && !in_doubt ? static_cast<int>(clamped((modes * good_).sum() + T(0.5), T(0), T(doubted_))) : 0;
    if (in_doubt) good_ = (T(1) - given_mode) * (doubted_ > 0 ? good_ + T(1) : T(1));
    doubted_ = in_doubt ? at_most(doubted_ + 1, int(kTuning.memory)) : 0;
    rate_ += T(1 / kTuning.memory) * (1 - latest_) * (at_most(probability, T(kTuning.outlier_stay)) - rate_);
    given_mode_ = given_mode;
    latest_ = probability;
    innovation_ = innovation;
    return confirmed;
  }

  /// Tells the sample's further entries of the latest one.
  void add_to(SampleFault<T>& fault) const {
    fault = {fault.probability.above(given_mode_), at_least(fault.size, latest_ * std::abs(innovation_))};
  }

  /// The latest samples were none: the state had jumped.
  void acquit() { given_mode_ = latest_ = 0, doubted_ = 0; }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(given_mode_, good_, latest_, rate_, size_, innovation_, doubted_);
  }

 private:
  Quad<T> given_mode_ = T(0);  // the probability that the latest sample was one
  Quad<T> good_ = T(0);        // the expected number of good samples at the end of those in doubt
  T latest_ = 0;
  T rate_ = T(kTuning.first_chance);  // of onsets
  T size_ = 0;                        // of those that a good sample has followed
  T innovation_ = 0;                  // the latest
  int doubted_ = 0;                   // the latest samples, in a row
};

}  // namespace hvkf::detail
