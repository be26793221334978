#pragma once

#include <limits>

#include "hvkf/self_tuning/hypotheses.hpp"
#include "hvkf/self_tuning/sensor_channels.hpp"

namespace hvkf::detail {

/// What one measured value did.
template <class T>
struct RowOutcome {
  T outlier = 0;
  T variance = 1;    // the noise with which a Kalman filter would have had the same gain
  T innovation = 0;  // over all modes
  T spread = 0;      // cᵀPc, over all modes
  T slow = 0;        // what the slow error is now thought to add to the value
  T unseen = 0;      // the variance of the slow error that no sample shows
  bool fresh = false;
};

/// One channel's value, taken into the hypotheses and the channel's memory.
template <class T, int N, int Room, int M>
class ChannelUpdate {
  using Mix = Mixture<T, N, Room>;
  using Number = Modes<T>;

 public:
  /// `row` is whitened. `y` is the value as it was measured, and `unit` its nominal standard deviation.
  ChannelUpdate(Hypotheses<T, N, Room>& all, const AutoChannels<T, M>& sensor,
                typename AutoChannels<T, M>::Memory& memory, int channel, const Row<T, N>& row, T y, T unit)
      : all_(all),
        sensor_(sensor),
        rule_(sensor.rule(channel)),
        own_(memory[channel]),
        keeper_(memory[sensor.keeper(channel)]),
        row_(row),
        y_(y),
        unit_(unit) {}

  /// Moves the channel's slow error on to `now`, and returns the row with that error in it.
  const Row<T, N>& prepare(const Clock<T>& now) {
    elapsed_ = own_.ever_seen ? at_least(now.since(own_.seen), T(0)) : T(0);
    steps_ = own_.pace.count(elapsed_);
    own_.seen = now;
    own_.ever_seen = true;
    slot_ = all_.slow.find(own_.ticket);
    // A sensor that has since served another filter may have given that one the same value.
    repeat_ = rule_.leader >= 0 && own_.repeats.is_repeat(y_) && (slot_ >= 0 || own_.ticket.slot < 0);
    if (rule_.has_slot()) age_slow_error(now);
    return row_;
  }

  /// The variance of the noise that is not a state.
  T noise() const { return keeper_.white.scale + extra_; }

  /// `first` is false where the white level has been moved on for this sample already. bend(shift) is how far the
  /// sensor departs from the row there.
  template <class Bend>
  RowOutcome<T> absorb(const Siblings<T>& beside, bool first, const Bend& bend) {
    if (repeat_ && own_.repeats.note_repeat(own_.outliers.latest > T(0.5))) rarely([&] { follow_staircase(); });
    const typename Mix::View seen = all_.mixture.view(row_);
    out_.innovation = (all_.odds() * seen.innovation).sum();
    out_.spread = (all_.odds() * seen.variance).sum();
    if (rule_.leader < 0) {
      apart([&] { take_fixed(seen); });
    } else if (repeat_) {
      apart([&] { take_repeat(seen); });
    } else {
      if constexpr (!std::is_null_pointer_v<Bend>) allow_for_bend(seen, bend);
      take_fresh(seen, beside, first);
    }
    return finish();
  }

  /// A value that cannot be judged against a prediction: Gaussian, and nothing learns from it.
  /// K is its gain where it fixes an unknown direction of the state, and null otherwise.
  RowOutcome<T> take_on_trust(const Mat<T, N>* K) {
    const typename Mix::View seen = all_.mixture.view(row_);
    own_.repeats.note_change(y_, unit_);
    if (K == nullptr) {
      take_gaussian(seen, noise());
    } else {
      all_.mixture.correct_with(seen, *K, noise());
      all_.slow.correct(row_.c, *K, slot_);
      out_.variance = noise();
    }
    return finish();
  }

  /// The mean gain, once the value has been taken.
  const Mat<T, N>& gain() const { return K_; }

 private:
  T floor() const { return sensor_.ladder().floor(); }

  void age_slow_error(const Clock<T>& now) {
    if (slot_ < 0) slot_ = all_.slow.claim(all_.mixture.states());
    own_.ticket = slot_ < 0 ? Ticket{} : all_.slow.renew(slot_, y_);
    if (slot_ >= 0 && all_.slow[slot_].jumped) rarely([&] { unlearn_jump(); });
    // The pool counts for more than the channel, or one that is doubted would show ever more, and be doubted more.
    pooled_ = all_.slow.pooled();
    const T learned = T(kTuning.slow_share) * std::sqrt(pooled_) * std::sqrt(at_least(own_.evidence.shown, pooled_));
    const T wanted = rule_.learns_slow ? learned : rule_.known_slow;
    row_.slope = rule_.learns_slow ? T(1) : 1 / unit_;
    // Beside a trusted model the error is averaged out, as white noise of about the same power at low frequencies.
    const bool as_white = all_.trusts_model && rule_.learns_slow;
    if (slot_ < 0 || as_white) extra_ = wanted * row_.slope * row_.slope * (as_white ? T(kTuning.trusted_power) : T(1));
    own_.slow_variance = wanted;
    if (slot_ < 0) return;
    auto& slot = all_.slow[slot_];
    const bool timed = rule_.slow_time_constant > 0;
    const T age = timed ? elapsed_ / rule_.slow_time_constant : steps_ / T(kTuning.slow_samples);
    const T keep = timed ? decay(age) : 1 / (1 + age * (1 + age / 2));
    if (!as_white)
      all_.slow.age(slot, all_.mixture, keep, wanted,
                    rule_.learns_slow ? T(kTuning.slow_least) * keeper_.white.scale : 0);
    slot.seen = now;
    slot.patience = timed ? 40 * rule_.slow_time_constant : T(kTuning.slow_samples) * own_.pace.usual();
    slot.slope = row_.slope;
    row_.slow = slot.place;
    if (!as_white) own_.slow_variance = slot.variance;
  }

  /// The channel took a jump of the state for noise of its own.
  void unlearn_jump() {
    auto& slot = all_.slow[slot_];
    forget_jump(sensor_, rule_, own_, keeper_, slot.misled);
    slot.jumped = slot.misled = false;
  }

  /// The repeats that pinned the state were steps of a staircase, and said less than was thought.
  void follow_staircase() {
    own_.outliers.latest = 0;
    const typename Mix::View seen = all_.mixture.view(row_);
    for (int i = 0; i < all_.mixture.states(); ++i) {
      const Number move = seen.Pc[i] * seen.innovation / seen.variance.above(kTiny<T>);
      all_.mixture.at(i, i) = all_.mixture.at(i, i) + T(4) * move * move;
    }
  }

  /// A step that goes further than the row holds for counts the miss as noise.
  template <class Bend>
  void allow_for_bend(const typename Mix::View& seen, const Bend& bend) {
    const T pull = out_.innovation / (out_.spread + noise());
    const T miss = bend(Mat<T, N>::from(all_.mixture.states(), [&](int i) {
      return all_.mixture.mean(all_.odds(), i) + (all_.odds() * seen.Pc[i]).sum() * pull;
    }));
    if (is_finite(miss)) extra_ += at_most(miss * miss, kHuge<T>);
  }

  void take_gaussian(const typename Mix::View& seen, T noise, T weight = 1) {
    const Number gain = weight / (seen.variance + noise);
    correct(seen, gain, (1 - weight) + gain * noise);
  }

  /// A channel with one level and no outliers still tells the modes apart.
  void take_fixed(const typename Mix::View& seen) {
    const Number variance = seen.variance + noise();
    const Number bases = variance / (variance + seen.innovation * seen.innovation * T(1 / kBellDof));
    // Relative to the best mode, they cannot all underflow.
    const Number weights = all_.odds() * bell(bases / bases.largest()) / variance.root();
    all_.chain.learn(weights / weights.sum(), out_.spread / noise());
    take_gaussian(seen, noise());
  }

  /// A repeat moves the state, but is no evidence about the noise. One that the state has left behind is stale.
  void take_repeat(const typename Mix::View& seen) {
    const T variance = own_.repeats.variance(noise(), floor());
    const T lag = out_.innovation * out_.innovation / (9 * (out_.spread + variance));
    const T weight = (1 - own_.outliers.latest) / (1 + lag * lag);
    out_.outlier = 1 - weight;
    take_gaussian(seen, variance, weight);
  }

  /// The noise has one of the ladder's levels, or the value is an outlier that says nothing of the state.
  /// Each mode is moment-matched over those cases, and the channel learns from all the modes.
  void take_fresh(const typename Mix::View& seen, const Siblings<T>& beside, bool first) {
    const NoiseLadder<T>& ladder = sensor_.ladder();
    const T white = keeper_.white.scale;
    own_.repeats.note_change(y_, unit_);
    const bool timed = sensor_.time_constant() > 0 && elapsed_ > 0;
    if (first)
      ladder.predict(keeper_.white, rule_.lowest_level(),
                     timed ? elapsed_ / (sensor_.time_constant() * ladder.rate()) : steps_);

    const T usual = at_least(white, T(kTuning.least_white) * floor()) + extra_;
    const T width = T(kTuning.outlier_width) * std::sqrt(usual);
    const T stray =
        own_.outliers.prior_odds(beside) * own_.outliers.density(out_.innovation, out_.spread + usual, width, beside);
    const Number square = seen.innovation * seen.innovation;
    Evidence<T> evidence;
    ladder.weigh(evidence, keeper_.white, rule_.lowest_level(), seen.variance + extra_, square);

    const Number likelihood = evidence.likelihood + stray;
    const Number share = all_.odds() / (all_.odds() * likelihood).sum();
    out_.outlier = at_most(share.sum() * stray, T(1));
    out_.fresh = true;
    all_.chain.learn(share * likelihood, out_.spread / white);
    moment_match(seen, square, evidence, likelihood, stray);

    ladder.learn(keeper_.white, rule_.lowest_level(), evidence, share, out_.outlier);
    own_.outliers.learn(out_.outlier, std::abs(out_.innovation) / width, white / (out_.spread + white));
    if (rule_.learns_slow) learn_slow_error(white);
    keeper_.whole = at_least(keeper_.white.scale + (rule_.learns_slow ? own_.slow_variance : T(0)), floor());
  }

  /// Doubt about the gain adds z² var(1/S) P c cᵀP, which in Joseph's form is a larger noise. A mode whose prediction
  /// is too wide to judge the value takes it at the usual level instead: after a gap, the estimate is the fix.
  void moment_match(const typename Mix::View& seen, const Number& square, const Evidence<T>& evidence,
                    const Number& likelihood, T stray) {
    const Number inverse = T(1) / likelihood;
    const Number gain = evidence.gain * inverse;
    const Number doubt = (evidence.gain_squared / evidence.gain.above(kTiny<T>) - gain).above(T(0));
    const Number noise_share = (evidence.noise_share + evidence.gain * extra_ + stray) * inverse;
    const Number limit = (square * T(1.0 / 9)).above(T(kTuning.blind_ratio) * noise());
    const Number blind_gain = T(1) / (seen.variance + noise());
    correct(seen, Number::where_less(limit, seen.variance, blind_gain, gain),
            Number::where_less(limit, seen.variance, blind_gain * noise(), noise_share),
            Number::where_less(limit, seen.variance, T(0), square * doubt));
  }

  void correct(const typename Mix::View& seen, const Number& gain, const Number& noise_share,
               const Number& doubt = T(0)) {
    all_.mixture.correct(row_, seen, gain, noise_share + doubt);
    const Number weights = all_.odds() * gain;
    K_ = Mat<T, N>::from(all_.mixture.states(), [&](int i) { return (weights * seen.Pc[i]).sum(); });
    all_.slow.correct(row_.c, K_, slot_);
    const T left = (all_.odds() * noise_share).sum();
    out_.variance = left / at_least(weights.sum(), left * (1 / kHuge<T>));
  }

  void learn_slow_error(T white) {
    const Row<T, N> bare{row_.c, row_.value};
    own_.evidence.learn((all_.odds() * all_.mixture.innovation(bare)).sum(), white, own_.slow_variance, floor());
  }

  RowOutcome<T> finish() {
    own_.slow_value = row_.slow < 0 ? T(0) : all_.mixture.mean(all_.odds(), row_.slow);
    out_.slow = own_.slow_value * row_.slope;
    if (rule_.learns_slow) out_.unseen = own_.evidence.unseen(floor(), pooled_);
    if (slot_ >= 0 && rule_.learns_slow) {
      all_.slow[slot_].shown = own_.evidence.shown;
      all_.slow[slot_].unseen = out_.unseen;
    }
    return out_;
  }

  Hypotheses<T, N, Room>& all_;
  const AutoChannels<T, M>& sensor_;
  const AutoChannelRule<T>& rule_;
  ChannelMemory<T>& own_;
  ChannelMemory<T>& keeper_;
  Row<T, N> row_;
  T y_;
  T unit_;
  T elapsed_ = 0;
  T steps_ = 1;
  T extra_ = 0;  // noise on top of the white level
  T pooled_ = 0;
  int slot_ = -1;
  bool repeat_ = false;
  Mat<T, N> K_;
  RowOutcome<T> out_;
};

}  // namespace hvkf::detail
