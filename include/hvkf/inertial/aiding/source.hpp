#pragma once

#include "hvkf/inertial/ins.hpp"

// Every aiding source has the same life:
//   check     whether a sample is sound, which changes nothing
//   start     at its first sample, and at the first after a time-out: it takes slots for its errors, and sets them
//   fuse      each sample, learning its noise
//   reset     where its samples have stayed far out, in one place, for long: either it or the state has jumped
namespace hvkf::detail {

/// The learned noise of a source of M values, and where it is in its life.
template <class T, int M>
class Life {
 public:
  Life() { channels_.configure({.white = true}, M); }

  /// Call once for each sample. Whether the source must start: it has been silent for long, or the position was placed
  /// anew.
  bool must_start(const Ins<T>& ins) {
    constexpr T kTimeOut = 60;  // s
    elapsed_ = ins.now().since(std::exchange(heard_, ins.now()));
    const bool starts = std::exchange(placings_, ins.placings()) != ins.placings() || elapsed_ > kTimeOut;
    age_ = starts ? T(0) : age_ + elapsed_;
    samples_ = starts ? 0 : at_most(samples_ + 1, kFewestSamples);
    if (std::exchange(questions_, ins.questions()) != ins.questions()) channels_.reset(), misfit_ = 1;
    fault_ = {};
    miss_.setZero();
    return starts;
  }
  /// The source itself has placed the position.
  void note_placing(const Ins<T>& ins) { placings_ = ins.placings(); }
  T elapsed() const { return elapsed_; }

  /// row_of(belief) is entry i. A `value` that is given is checked for repeats.
  template <class Row>
  void fuse(Ins<T>& ins, int i, std::optional<T> value, T sd, const Row& row_of) {
    ChannelNoise<T>& channel = channels_.noises()[i];
    const Fused<T> fused =
        Fusion<T>(ins.hypotheses(), channels_.rule(i), channel, channel, value).take({row_of, sd}, fault_);
    miss_[i] = fused.innovation / std::sqrt(1 + fused.variance);
  }

  /// How many times their stated variance the first two values have lately been off by, as noise or as outliers.
  T misfit() const {
    return at_least(misfit_,
                    at_least(channels_.noises()[0].white.level(), channels_.noises()[M > 1 ? 1 : 0].white.level()));
  }
  /// Of the latest sample's innovations since the one before, in standard deviations.
  Vector<M, T> change() const { return miss_ - miss_before_; }
  /// Whether the latest sample was, by its stated noise.
  bool is_far_out() const { return miss_.cwiseAbs().maxCoeff() > T(kNavigationTuning.far_out); }

  /// Call after a sample's entries. A young source is reset sooner, as its first sample may have been the wrong one.
  bool must_reset() {
    constexpr T kWeight = T(0.3);
    constexpr T kMostSquare = 50;
    misfit_ +=
        kWeight * (at_most(miss_.template head<(M > 1 ? 2 : 1)>().cwiseAbs2().maxCoeff(), kMostSquare) - misfit_);
    constexpr T kSteady = T(1.0 / 3);  // the change of the miss, over its size
    const bool steady = (miss_ - std::exchange(miss_before_, miss_)).norm() < kSteady * miss_.norm();
    const bool far_out = steady && is_far_out();
    const T needed = at_most(at_least(age_ / 2, elapsed_), T(kNavigationTuning.reset_time));
    if (samples_ < kFewestSamples || !far_out_.lasts(far_out, elapsed_, needed) || !far_out) return false;
    channels_.reset();
    return true;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(channels_.noises(), far_out_, heard_, miss_, miss_before_, age_, misfit_, placings_, questions_, samples_);
  }

 private:
  static constexpr int kFewestSamples = 3;

  AutoChannels<T, M> channels_;
  Persistence<T> far_out_;
  Clock<T> heard_;
  SampleFault<T> fault_;
  Vector<M, T> miss_ = Vector<M, T>::Zero();  // in standard deviations, by the stated noise
  Vector<M, T> miss_before_ = Vector<M, T>::Zero();
  T elapsed_ = 0;  // since the sample before
  T age_ = 0;
  T misfit_ = 1;
  int placings_ = -1;
  int questions_ = 0;
  int samples_ = 0;
};

/// One value and its standard deviation. NaN is missing.
template <class T>
Status check_value(T value, T sd) {
  if (is_nan(value)) return Status::missing;
  if (!is_finite(value * value) || !is_finite(sd * sd)) return Status::non_finite;
  return sd > 0 && sd * sd > kTiny<T> ? Status::ok : Status::singular_noise;
}

/// Whether there is room for `count` errors, unless they have their `slot` already.
template <class T>
Status check_room(const Ins<T>& ins, int slot, int count) {
  return slot >= 0 || ins.room() >= count ? Status::ok : Status::no_room;
}

/// Carries the first of `count` slots, which must lie within the state.
template <class Archive>
void transfer_slot(Archive& archive, int& slot, int count = 1) {
  archive(slot);
  if (!archive.require(slot <= InsState<float>::kDimension - count)) slot = -1;
}

/// The velocity along an axis of the IMU.
template <class T>
AidingRow<T> body_velocity_row(T measured, const InsState<T>& x, const Vector<3, T>& axis) {
  const Vector<3, T> world = x.attitude * axis;
  AidingRow<T> row{measured - world.dot(x.velocity())};
  row.c.template segment<3>(InsState<T>::kVelocity) = world;
  row.c.template segment<3>(InsState<T>::kAttitude) = world.cross(x.velocity());
  return row;
}

}  // namespace hvkf::detail
