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

/// An innovation over all modes, with the two parts of its variance.
template <class T>
struct Innovation {
  T value;
  T variance;  // cᵀPc
  T noise;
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
    if (suspects_ > 0) good_ = mixing(good_);
  }

  /// The chance, in each mode, that the next value is one.
  Quad<T> chance(const SampleFault<T>& fault) const {
    const T onset = rate_ + T(kTuning.leap_chance);
    const Quad<T> own = onset + given_mode_ * (T(kTuning.outlier_stay) - onset);
    return own + (T(1) - own) * (fault.probability * T(kTuning.outlier_shared));
  }

  /// The joint density of being one and having the innovation z. A fresh outlier is Cauchy. Its width is the sensor's
  /// noise or the size of earlier ones, and not the prediction's, or a manoeuvre would always pass for one.
  Quad<T> density(const Quad<T>& chance, const Innovation<T>& z, const SampleFault<T>& fault) const {
    const T width = square_root(z.noise);
    const T fresh = (cauchy(z, width) + cauchy(z, at_least(at_least(size_, fault.size), width))) / 2;
    return chance * fresh + given_mode_ * (T(kTuning.outlier_stay) * held_chance_ * (held(z, width) - fresh));
  }

  /// The same, given each mode's z² and cᵀPc. A prediction that is too wide to judge the value takes it: after a gap,
  /// the estimate is the fix.
  Quad<T> judged_density(const Quad<T>& chance, const Innovation<T>& z, const SampleFault<T>& fault,
                         const Quad<T>& square, const Quad<T>& variance) const {
    const Quad<T> too_wide = (square * T(1 / (2 * kTuning.tail))).above(z.noise * T(1 / kTuning.negligible));
    return Quad<T>::where_less(too_wide, variance, T(0), density(chance, z, fault));
  }

  /// Takes the posterior in each mode, and the modes'. Returns how many samples before this one were suspect at the
  /// time, and are now seen to have been good.
  int learn(const Quad<T>& given_mode, const Quad<T>& modes, const Innovation<T>& z) {
    const T probability = at_most((modes * given_mode).sum(), T(1));
    const T hindsight = (modes * given_mode_).sum();  // that the sample before was one
    size_ += hindsight * (1 - probability) * (std::abs(innovation_) - size_) / 2;
    const bool suspect = probability > T(kTuning.first_chance);
    const T good = suspects_ > 0 && !suspect ? (modes * good_).sum() + T(0.5) : T(0);
    const int confirmed = good >= 1 ? static_cast<int>(at_most(good, T(suspects_))) : 0;  // NaN must not be cast.
    if (suspect) good_ = (T(1) - given_mode) * (suspects_ > 0 ? good_ + T(1) : T(1));
    held_chance_ = suspect && suspects_ > 0 ? next_held_chance(z, probability) : T(kTuning.outlier_held);
    suspects_ = suspect ? at_most(suspects_ + 1, int(kTuning.memory)) : 0;
    rate_ += T(1 / kTuning.memory) * (1 - latest_) * (at_most(probability, T(kTuning.outlier_stay)) - rate_);
    given_mode_ = given_mode;
    latest_ = probability;
    innovation_ = z.value;
    return confirmed;
  }

  /// Tells the sample's further entries of the latest one.
  void add_to(SampleFault<T>& fault) const {
    fault = {fault.probability.above(given_mode_), at_least(fault.size, latest_ * std::abs(innovation_))};
  }

  /// The latest samples were none: the state had jumped.
  void acquit() { given_mode_ = latest_ = 0, suspects_ = 0; }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(given_mode_, good_, latest_, rate_, size_, innovation_, held_chance_, suspects_);
  }

 private:
  static T cauchy(const Innovation<T>& z, T width) {
    return std::numbers::inv_pi_v<T> * width / (width * width + z.variance + z.noise + z.value * z.value);
  }
  /// A held outlier is the one before plus two samples' noise, under Student's t with 3 degrees of freedom.
  T held(const Innovation<T>& z, T width) const {
    const T closeness = 4 * z.noise / (4 * z.noise + z.variance + (z.value - innovation_) * (z.value - innovation_));
    return std::numbers::inv_pi_v<T> * closeness * closeness / width;
  }
  /// One that was held is likely to be held again.
  T next_held_chance(const Innovation<T>& z, T probability) const {
    const T width = square_root(z.noise);
    const T as_held = held_chance_ * held(z, width);
    const T was_held = probability * as_held / at_least(as_held + (1 - held_chance_) * cauchy(z, width), kTiny<T>);
    return T(kTuning.outlier_held) + T(kTuning.held_again - kTuning.outlier_held) * was_held;
  }

  Quad<T> given_mode_ = T(0);  // the probability that the latest sample was one
  Quad<T> good_ = T(0);        // the expected number of good samples at the end of the suspect ones
  T latest_ = 0;
  T rate_ = T(kTuning.first_chance);         // of onsets
  T size_ = 0;                               // of those that a good sample has followed
  T innovation_ = 0;                         // the latest
  T held_chance_ = T(kTuning.outlier_held);  // of the next outlier
  int suspects_ = 0;                         // the latest samples, in a row
};

}  // namespace hvkf::detail
