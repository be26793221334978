#pragma once

#include <optional>

#include "hvkf/inertial/hypotheses.hpp"
#include "hvkf/self_tuning/sensor_channels.hpp"

namespace hvkf::detail {

/// One measured value in linear form about a state.
template <class T>
struct AidingRow {
  T innovation = 0;
  typename InsState<T>::Column c = InsState<T>::Column::Zero();
  T extra = 0;  // a variance on top of the channel's, as from the curvature

  /// The value includes this much of an aiding error, if that has a slot.
  void add_error(const InsState<T>& x, int slot, T slope) {
    if (slot >= 0) innovation -= slope * x.values[slot], c[slot] += slope;
  }

  /// The length of a vector of the state, whose errors begin at `first`. Its errors across it lengthen it on average.
  static AidingRow of_length(T measured, const Vector<3, T>& vector, const InsBelief<T>& belief, int first) {
    const T length = at_least(vector.norm(), kEpsilon<T>);
    const Vector<3, T> along = vector / length;
    const Matrix<3, 3, T> P = belief.P.template block<3, 3>(first, first);
    const T across = at_least(P.trace() - along.dot(P.lazyProduct(along)), T(0));
    AidingRow row{measured - length};
    row.c.template segment<3>(first) = along;
    row.extra = across * across / (2 * (length * length + across));
    return row;
  }
};

/// Refers to any function that makes a row from a belief, so that the fusion is compiled once for all sources.
template <class T>
class RowMaker {
 public:
  template <class Function>
  RowMaker(const Function& function, T sd)
      : function_(&function),
        call_([](const void* any, const InsBelief<T>& belief) -> AidingRow<T> {
          return (*static_cast<const Function*>(any))(belief);
        }),
        factor_(1 / sd) {}

  /// Whitened.
  AidingRow<T> operator()(const InsBelief<T>& belief) const {
    const T most = std::sqrt(std::sqrt(kHuge<T>)) * 1000;
    const AidingRow<T> row = call_(function_, belief);
    return {clamped(row.innovation * factor_, -most, most), row.c * factor_, row.extra * factor_ * factor_};
  }

 private:
  const void* function_;
  AidingRow<T> (*call_)(const void*, const InsBelief<T>&);
  T factor_;
};

/// What one value did, whitened, to the likeliest hypothesis.
template <class T>
struct Fused {
  T innovation = 0;
  T variance = 0;  // of the prediction
  T outlier = 0;   // its probability
  T noise = 1;     // the variance with which a Kalman filter would have had the same gain
};

/// Takes one value into every hypothesis, four at a time, under AutoFilter's model of a channel: four levels of white
/// noise, or an outlier. The channel learns from the four that include the likeliest.
template <class T>
class Fusion {
  static constexpr int kLanes = Hypotheses<T>::kModes;

 public:
  /// `group` holds the channel's white noise. A `value` that is given is checked for repeats.
  Fusion(Hypotheses<T>& hypotheses, const AutoChannelRule<T>& rule, ChannelNoise<T>& channel, ChannelNoise<T>& group,
         std::optional<T> value)
      : hypotheses_(hypotheses), rule_(rule), channel_(channel), group_(group) {
    if (value) channel.repeats.note(*value);
    repeats_ = value ? channel.repeats.count : 0;
    if (std::exchange(channel.update, hypotheses.mixings()) != hypotheses.mixings()) mix(hypotheses.mixing());
    if (learns() && &channel == &group) group.white.predict(1, T(kNavigationTuning.sensor_rise), rule.range);
  }

  Fused<T> take(const RowMaker<T>& row_of, SampleFault<T>& fault) {
    const int best = hypotheses_.likeliest();
    const AidingRow<T> row = row_of(hypotheses_[best]);
    const T white = group_.white.level();
    // Each repeat says less than the one before, and a sample that is only passed in again says nothing.
    extra_ = row.extra + white * at_most(T(repeats_), T(kTuning.short_memory));
    overall_ = {row.innovation, hypotheses_[best].view(row.c).variance, white + extra_};
    Fused<T> fused{overall_.value, overall_.variance, 0, kHuge<T>};
    if ((repeats_ > 0 && repeats_ <= channel_.repeats.held) || !is_finite(overall_.variance + extra_)) return fused;
    Vector<2 * Hypotheses<T>::kHeadings, T> likelihoods = decltype(likelihoods)::Zero();
    for (int group = 1; group <= hypotheses_.count() / kLanes; ++group) {  // It ends with the likeliest's.
      const int first = (best / kLanes + group) * kLanes % hypotheses_.count();
      const Quad<T> own = take_lanes(first, row_of, fault, first == best / kLanes * kLanes ? &fused : nullptr);
      for (int lane = 0; lane < kLanes; ++lane) likelihoods[first + lane] = own[lane];
    }
    hypotheses_.reweight(likelihoods, overall_.variance / white);
    if (learns()) channel_.outliers.add_to(fault);
    return fused;
  }

 private:
  bool learns() const { return rule_.active() && repeats_ == 0; }
  void mix(const Mixing<T>& mixing) {
    channel_.outliers.mix(mixing);
    if (&channel_ == &group_) group_.white.mix(mixing);
  }

  /// Returns their likelihoods.
  Quad<T> take_lanes(int first, const RowMaker<T>& row_of, const SampleFault<T>& fault, Fused<T>* fused) {
    typename InsBelief<T>::View views[kLanes];
    T innovations[kLanes];
    for (int lane = 0; lane < kLanes; ++lane) {
      const AidingRow<T> row = row_of(hypotheses_[first + lane]);
      views[lane] = hypotheses_[first + lane].view(row.c);
      innovations[lane] = row.innovation;
    }
    const auto lanes = [](const auto& of) { return Quad<T>(of(0), of(1), of(2), of(3)); };
    const Quad<T> square = lanes([&](int lane) { return squared(innovations[lane]); });
    const Quad<T> variance = lanes([&](int lane) { return views[lane].variance; });
    const auto correct = [&](const Quad<T>& gain, const Quad<T>& shrink) {
      for (int lane = 0; lane < kLanes; ++lane)
        hypotheses_[first + lane].correct(views[lane], gain[lane] * innovations[lane], shrink[lane]);
    };
    if (!rule_.active()) {
      const InnovationDensity<T> at(square, variance + overall_.noise);
      correct(at.inverse, at.inverse);
      if (fused) fused->noise = overall_.noise;
      return at.density;
    }

    const Quad<T> chance = channel_.outliers.chance(fault);
    const InlierLikelihood<T> inlier = group_.white.likelihood(square, variance, extra_);
    const Quad<T> outlier = channel_.outliers.judged_density(chance, overall_, fault, square, variance);
    const Quad<T> likelihood = ((T(1) - chance) * inlier.total + outlier).above(kTiny<T>);
    const Quad<T> as_inlier = (T(1) - chance) / likelihood;
    const Quad<T> as_outlier = outlier / likelihood;
    const Quad<T> gain = inlier.gain * as_inlier;
    const Quad<T> between = inlier.between_cases(gain);
    correct(gain, gain * (T(1) - square * between));
    if (fused == nullptr) return likelihood;

    const Quad<T> joint =
        (lanes([&](int lane) { return hypotheses_.probability(first + lane); }) * likelihood).above(kTiny<T>);
    const Quad<T> posterior = joint / joint.total();
    const T left = (posterior * (inlier.noise_share * as_inlier + as_outlier)).sum();
    fused->outlier = (posterior * as_outlier).sum();
    fused->noise = left / at_least((posterior * gain).sum(), left * (1 / kHuge<T>));
    if (!learns()) return likelihood;
    const T white = group_.white.level();
    const T share = white / (overall_.variance + overall_.noise);
    const T realised = share * (share * squared(overall_.value) + overall_.variance + extra_);
    group_.white.learn(inlier, as_inlier, as_outlier, posterior);
    const T counted = white + (1 - fused->outlier) * (realised - white);
    group_.white.realise(counted, white);
    group_.white.report(counted);
    channel_.outliers.learn(as_outlier, posterior, overall_);
    if (hypotheses_.searching()) mix({T(0), posterior});  // The lanes will stand for other hypotheses.
    return likelihood;
  }

  Hypotheses<T>& hypotheses_;
  const AutoChannelRule<T>& rule_;
  ChannelNoise<T>& channel_;
  ChannelNoise<T>& group_;
  Innovation<T> overall_{};
  T extra_ = 0;
  int repeats_ = 0;
};

}  // namespace hvkf::detail
