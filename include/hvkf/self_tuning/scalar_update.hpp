#pragma once

#include <type_traits>

#include "hvkf/self_tuning/imm.hpp"

namespace hvkf::detail {

/// What one measured value did.
template <class T>
struct RowOutcome {
  T outlier = 0;              // its probability
  T noise = 1;                // the variance with which a Kalman filter would have had the same gain
  T innovation = 0;           // over all modes
  T prediction_variance = 0;  // cᵀPc, over all modes
  T slow = 0;                 // what the slow error is now thought to add to the value
  T unseen = 0;               // the variance of an offset that no sample shows
  int confirmed = 0;          // the channel's earlier samples that were suspect, and are now believed
  bool is_new = false;        // and not a repeat, or a value of a fixed channel
  bool lacked_room = false;   // for the slow error
};

/// Takes one entry of a measurement into every mode of the IMM, and lets its channel learn from it.
template <class T, int N, int Room, int M>
class ScalarUpdate {
  using View = typename Mixture<T, N, Room>::View;

 public:
  /// Entry i of z, whose rows are independent. Moves the channel on to `now`, and will fill in `out`.
  ScalarUpdate(Imm<T, N, Room>& imm, const AutoChannels<T, M>& sensor, typename AutoChannels<T, M>::Noises& noises,
               const Measurement<T, N, M>& z, int i, const Clock<T>& now, RowOutcome<T>& out)
      : imm_(imm),
        sensor_(sensor),
        rule_(sensor.rule(i)),
        channel_(noises[i]),
        group_(noises[sensor.white_holder(i)]),
        row_{z.Ct.column(i), z.r(i)},
        out_(out) {
    const bool has_past = channel_.update >= 0;
    if (has_past && channel_.update < imm.jumped_at && rule_.active()) rarely([&] { unlearn_jump(); });
    // A sensor that also serves another filter may just have given that one the same value.
    if (channel_.update == imm.updates) channel_.repeats.count = -1;
    channel_.repeats.note(z.y(i));
    const T elapsed = has_past ? at_least(now.since(channel_.seen), T(0)) : T(0);
    const T steps = channel_.interval.count(elapsed);
    if (rule_.active()) predict_noise(elapsed, steps, &channel_ == &group_ || !z.seen[sensor.white_holder(i)]);
    if (rule_.learns_slow || rule_.known_slow > 0) predict_slow_error(elapsed, steps, z.unit(i), now);
    channel_.seen = now;
    channel_.update = imm.updates;
  }

  /// `Q` is the scaled process noise of the latest interval. curvature(shift), unless null, is how far the sensor
  /// departs from the row at that shift of the mean.
  template <class Curvature>
  void take(const Mat<T, N, N>& Q, const SampleFault<T>& fault, const Curvature& curvature) {
    look();
    if (!rule_.active()) {
      apart([&] { take_fixed(); });
    } else if (channel_.repeats.count > 0) {
      apart([&] { take_repeat(); });
    } else {
      if constexpr (!std::is_null_pointer_v<Curvature>) allow_for_curvature(curvature);
      if (imm_.intervals <= 1) rarely([&] { widen_prior(); });
      if (excess_variance(view_.innovation[kLeapt], view_.variance[kLeapt]) > 0) apart([&] { widen_leap(Q, fault); });
      take_new(fault);
    }
    finish();
  }

  /// A value that cannot be judged against a prediction: Gaussian, and nothing learns from it.
  /// K is its gain where it fixes an unknown direction of the state, and null otherwise.
  void take_on_trust(const Mat<T, N>* K) {
    look();
    if (K == nullptr) {
      take_gaussian(noise());
    } else {
      imm_.modes.correct_with(view_, *K, noise());
      imm_.slow.correct(row_.c, *K, row_.slow);
      out_.noise = noise();
    }
    finish();
  }

  /// The gain over all modes, once the value has been taken.
  Mat<T, N> gain() const { return imm_.modes.gain(view_, gains_); }

 private:
  const Quad<T>& modes() const { return imm_.probabilities(); }
  const ProcessPrior<T>& prior() const { return imm_.process.prior(); }
  /// The variance of the noise that is not a state.
  T noise() const { return group_.white.level() + extra_; }
  Innovation<T> innovation() const { return {out_.innovation, out_.prediction_variance, noise()}; }

  /// The channel took a jump of the state for noise of its own.
  void unlearn_jump() {
    group_.white = {group_.reported = at_least(sensor_.floor(), T(1)), rule_.range};
    channel_.slow = {};
    channel_.outliers.acquit();
  }

  void predict_noise(T elapsed, T steps, bool first_of_group) {
    const bool mixed = channel_.update < imm_.mixed_at;
    if (mixed) channel_.outliers.mix(imm_.mixing);
    if (mixed && first_of_group) group_.white.mix(imm_.mixing);
    if (!first_of_group || channel_.repeats.count > 0) return;
    const T rise = prior().sensor_rise;
    const bool timed = sensor_.time_constant() > 0 && elapsed > 0;
    if (timed) steps = elapsed / (sensor_.time_constant() * (rise + T(kTuning.sensor_fall)));
    group_.white.predict(at_most(steps, timed ? kHuge<T> : T(kTuning.short_memory)), rise, rule_.range);
  }

  /// Puts the slow error into the row: as a state if it matters, or as white noise if there is no room.
  void predict_slow_error(T elapsed, T steps, T unit, const Clock<T>& now) {
    SlowError<T>& error = channel_.slow;
    error.variance = rule_.known_slow;
    if (rule_.learns_slow) {
      const T pooled = imm_.pooled_slow += T(1 / kTuning.short_memory) * (error.shown - imm_.pooled_slow);
      if (pooled < kEpsilon<T> * sensor_.floor()) imm_.pooled_slow = 0;
      error.variance = error.wanted(prior(), pooled, group_.white.level());
      out_.unseen = error.unseen(prior(), pooled, sensor_.floor());
    }
    row_.slow = imm_.slow.find(channel_.slow_key);
    row_.slope = rule_.learns_slow ? T(1) : 1 / unit;
    const T least = rule_.learns_slow ? T(kTuning.slow_least) * group_.white.level() : T(0);
    const bool matters = error.variance + out_.unseen > (row_.slow < 0 ? least : least / T(kTuning.tail));
    if (!matters && row_.slow >= 0) rarely([&] { imm_.slow.remove(std::exchange(row_.slow, -1), imm_.modes); });
    if (matters && row_.slow < 0) row_.slow = rarely([&] { return imm_.slow.add(imm_.modes); });
    out_.lacked_room = matters && row_.slow < 0;
    if (out_.lacked_room) extra_ = error.variance * row_.slope * row_.slope;
    if (row_.slow < 0) return;

    const bool timed = rule_.slow_time_constant > 0;
    const T age = timed ? elapsed / rule_.slow_time_constant : steps / error.time_constant;
    const bool young = error.samples < T(kTuning.memory) && error.shown > sensor_.floor();
    imm_.slow.predict(row_.slow, imm_.modes, timed ? decay(age) : 1 / (1 + age * (1 + age / 2)), error.variance, young);
    auto& entry = imm_.slow[row_.slow];
    entry.seen = now;
    entry.interval = at_least(channel_.interval.length(), rule_.slow_time_constant / T(kTuning.short_memory));
    entry.slope = row_.slope;
    entry.unseen = out_.unseen;
    error.variance = entry.variance;
    channel_.slow_key = imm_.slow.renew(row_.slow, channel_.repeats.value);
  }

  void look() {
    imm_.modes.view(row_, view_);
    out_.innovation = (modes() * view_.innovation).sum();
    out_.prediction_variance = (modes() * view_.variance).sum();
  }

  /// A step that goes further than the row holds for counts the miss as noise.
  template <class Curvature>
  void allow_for_curvature(const Curvature& curvature) {
    const T pull = out_.innovation / (out_.prediction_variance + noise());
    const T miss = curvature(imm_.mean() + imm_.modes.gain(view_, modes() * pull));
    if (is_finite(miss)) extra_ += at_most(miss * miss, kHuge<T>);
  }

  /// How much more variance a prediction would need to bring the innovation to the start of the tail.
  T excess_variance(T innovation, T variance) const {
    return innovation * innovation * T(1 / kTuning.tail) - variance - noise();
  }

  /// The prior has heavy tails: the wider it is beside the sensor's noise, the more it is only a guess.
  void widen_prior() {
    const T variance = out_.prediction_variance;
    const T added = at_most(excess_variance(out_.innovation, variance), variance * (variance / noise()));
    if (!(added > 0)) return;
    imm_.modes.widen(view_, view_.variance * (added / variance));
    look();
  }

  /// So has a leap: that mode takes as much process noise as the innovation calls for, in the direction that it shows.
  void widen_leap(const Mat<T, N, N>& Q, const SampleFault<T>& fault) {
    const auto Qc = product<Mat<T, N>>(Q, 1, row_.c);
    const T unit = dot(row_.c, 0, Qc, 0);
    const T scale = imm_.process.scales()[kLeapt];
    if (!(unit > 0)) return;
    const T added = at_most(excess_variance(view_.innovation[kLeapt], view_.variance[kLeapt]) / unit,
                            imm_.process.ceiling() - scale);
    if (!(added > 0)) return;
    if (modes()[kLeapt] > T(kTuning.first_chance)) {  // The mode is in use, and must not be spent on a likely outlier.
      const Quad<T> square = view_.innovation * view_.innovation;
      const T as_leap = InnovationDensity<T>(square, square * T(1 / kTuning.tail)).density[kLeapt];
      const T as_outlier = channel_.outliers.density(channel_.outliers.chance(fault), innovation(), fault)[kLeapt];
      if (as_outlier > as_leap * scale / (scale + added)) return;
    }
    imm_.modes.add_noise(Qc * (1 / square_root(unit)), Quad<T>::only(kLeapt, added));
    imm_.process.extend_leap(scale + added);
    look();
  }

  /// The value has one of four levels of white noise, or is an outlier. Each mode is moment-matched over those cases.
  void take_new(const SampleFault<T>& fault) {
    const T white = group_.white.level();
    const Innovation<T> before = innovation();
    const Quad<T> square = view_.innovation * view_.innovation;
    const Quad<T> chance = channel_.outliers.chance(fault);
    const InlierLikelihood<T> inlier = group_.white.likelihood(square, view_.variance, extra_);
    const Quad<T> outlier = channel_.outliers.judged_density(chance, before, fault, square, view_.variance);

    const Quad<T> likelihood = (T(1) - chance) * inlier.total + outlier;
    const Quad<T> inverse = T(1) / likelihood;
    const Quad<T> as_inlier = (T(1) - chance) * inverse;
    const Quad<T> as_outlier = outlier * inverse;
    const Quad<T> joint = modes() * likelihood;
    imm_.process.learn(joint / joint.total(), out_.prediction_variance / white);

    // The covariance of the means over the cases adds z² var(1/S) P c cᵀP, which in Joseph's form is a larger noise.
    const Quad<T> gain = inlier.gain * as_inlier;
    const Quad<T> between = inlier.between_cases(gain);
    const bool unjudged = view_.variance[kFallen] > noise() * T(kTuning.leap / kTuning.negligible);  // At any level.
    correct(gain, (unjudged ? gain * noise() : inlier.noise_share * as_inlier) + as_outlier, square * between);

    group_.white.learn(inlier, as_inlier, as_outlier, modes());
    out_.confirmed = channel_.outliers.learn(as_outlier, modes(), before);
    out_.outlier = channel_.outliers.latest();
    out_.is_new = true;
    learn_from_residual(white);
  }

  void learn_from_residual(T white) {
    SlowError<T>& error = channel_.slow;
    const T S = out_.prediction_variance + white + extra_;
    const auto realised_at = [&](T r) {  // E[v²], if r was expected
      const T variance = out_.prediction_variance + r + extra_;
      const T share = r / variance;
      return r + (1 - out_.outlier) * share * share * (out_.innovation * out_.innovation - variance);
    };
    const T realised = realised_at(white);
    group_.white.realise(realised, white);
    group_.white.report(realised_at(group_.white.reported()));
    group_.reported = clamped(group_.white.reported() + (rule_.learns_slow ? error.variance : T(0)), sensor_.floor(),
                              sensor_.ceiling());
    if (!rule_.learns_slow) return;
    error.learn_variance((modes() * imm_.modes.innovation({row_.c, row_.value})).sum(), white, realised,
                         sensor_.floor());
    if (row_.slow >= 0) error.learn_time_constant(out_.innovation, S, white, 1 - out_.outlier);
  }

  /// A channel with one level and no outliers still tells the modes apart.
  void take_fixed() {
    const Quad<T> square = view_.innovation * view_.innovation;
    const Quad<T> joint = modes() * InnovationDensity<T>(square, view_.variance + noise()).density;
    if (joint.sum() > kTiny<T>) imm_.process.learn(joint / joint.total(), out_.prediction_variance / noise());
    take_gaussian(noise());
  }

  /// A repeat is no evidence of the noise, and each says less than the one before. One that the state has left behind
  /// is stale.
  void take_repeat() {
    if (channel_.repeats.is_ramp) imm_.process.note_evidence();
    const int count = channel_.repeats.count - channel_.repeats.held;
    if (count <= 0) return take_gaussian(noise(), 0);
    const T variance = at_least(noise(), sensor_.floor()) * at_most(T(count), T(kTuning.short_memory));
    const T lag = out_.innovation * out_.innovation / (T(2 * kTuning.tail) * (out_.prediction_variance + variance));
    const T weight = (1 - channel_.outliers.latest()) / (1 + lag * lag);
    out_.outlier = 1 - weight;
    take_gaussian(variance, weight);
  }

  void take_gaussian(T variance, T weight = 1) {
    const Quad<T> gain = weight / (view_.variance + variance);
    correct(gain, (1 - weight) + gain * variance);
  }

  /// K = P c gain. `noise_share` is 1 - cᵀK.
  void correct(const Quad<T>& gain, const Quad<T>& noise_share, const Quad<T>& between = T(0)) {
    imm_.modes.correct(row_, view_, gain, noise_share + between);
    gains_ = modes() * gain;
    if (imm_.slow.size() > 0) apart([&] { imm_.slow.correct(row_.c, this->gain(), row_.slow); });
    const T left = (modes() * noise_share).sum();
    out_.noise = left / at_least(gains_.sum(), left * (1 / kHuge<T>));
  }

  void finish() {
    channel_.slow.value = row_.slow < 0 ? T(0) : imm_.modes.mean(modes(), imm_.modes.states() + row_.slow);
    out_.slow = channel_.slow.value * row_.slope;
  }

  Imm<T, N, Room>& imm_;
  const AutoChannels<T, M>& sensor_;
  const AutoChannelRule<T>& rule_;
  ChannelNoise<T>& channel_;
  ChannelNoise<T>& group_;  // which holds the white noise
  Row<T, N> row_;
  T extra_ = 0;  // noise on top of the white level
  View view_;
  Quad<T> gains_;  // each mode's, times its probability
  RowOutcome<T>& out_;
};

}  // namespace hvkf::detail
