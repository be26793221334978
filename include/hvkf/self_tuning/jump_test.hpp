#pragma once

#include <cmath>

#include "hvkf/self_tuning/interval.hpp"
#include "hvkf/self_tuning/sensor_channels.hpp"

namespace hvkf::detail {

/// A sequential test of the hypothesis that the state has jumped. A sample that is far out by the nominal noise starts
/// a plain Kalman filter, which believes every sample. It takes over if a channel stays far out for a run of samples
/// that it explains far better. The learned noise counts for nothing here: it may have been learned from the jump.
template <class T, int N>
class JumpTest {
 public:
  /// `samples` is the length of that run, or 0 for no test. Unless it is `patient`, a young filter needs fewer.
  void configure(int samples, bool patient) { samples_ = samples, patient_ = patient; }

  /// `prior` holds the variances before any sample, which bound what a jump may do to the states that it does not show.
  void restart(const Mat<T, N>& prior) {
    prior_ = prior;
    belief_.x = Mat<T, N>(prior.rows());
    running_ = has_jumped_ = false;
    failures_ = 0;
  }
  void stop() { running_ = false; }
  /// As Mixture::select(). A new state with no variance is one of which nothing is known.
  void select(const Mat<T, N, N>& A, const Mat<T, N, N>& added) {
    const auto kept = product<Mat<T, N>>(A, 1, prior_);
    restart(
        Mat<T, N>::from(A.rows(), [&](int i) { return kept(i) + added(i, i) > 0 ? kept(i) + added(i, i) : kHuge<T>; }));
  }

  int samples() const { return samples_; }
  bool patient() const { return patient_; }
  bool running() const { return running_; }
  /// Its mean is a deviation from the IMM's.
  const Belief<T, N>& belief() const { return belief_; }
  /// The predicts since it began.
  int steps() const { return steps_; }

  /// `number` tells this test from earlier ones.
  void begin(const Belief<T, N>& from, long long number, long long intervals) {
    belief_ = from;
    bounds_ = Mat<T, N>::from(from.x.rows(), [&](int i) { return at_least(prior_(i), from.P(i, i)); });
    imm_squares_ = own_squares_ = duration_ = 0;
    longest_ = steps_ = 0;
    const int young = static_cast<int>(at_most<long long>(intervals / 2, samples_));
    needed_ = has_jumped_ || patient_ ? samples_ : at_most(at_least(young, kFewestSamples), samples_);
    number_ = number;
    running_ = true;
  }

  /// A nonlinear sensor may fit a wrong place better than all near it. So after a test from the IMM's own place has
  /// failed, the next ones start from each side in turn, at a distance over which the row c changes by `value`.
  void start_elsewhere(const Mat<T, N>& c, T value) {
    constexpr int kSides = 8;
    const int side = failures_ % (kSides + 1);
    const T distance = std::abs(value) / square_root(dot(c, 0, c, 0));
    for (int i = 0, bit = 1; side > 0 && is_finite(distance) && i < c.rows(); ++i) {
      if (c(i) == 0) continue;
      belief_.x.set(i, belief_.x(i) + ((side & bit) != 0 ? 2 : -2) * distance);
      belief_.P.set(i, i, belief_.P(i, i) + distance * distance / 4);
      bit = bit == kSides / 2 ? 1 : 2 * bit;
    }
  }

  /// A jump is likeliest to have come in a gap, if there is one that outlasts all the test before it.
  void predict(const Interval<T, N>& interval, T scale) {
    if (duration_ > 0 && interval.elapsed > 2 * duration_) steps_ = 0;
    duration_ += interval.elapsed;
    belief_ = {product<Mat<T, N>>(interval.A, 1, belief_.x), interval.propagated(mirrored(belief_.P), scale)};
    steps_ = at_most(steps_, 1 << 29) + at_most(interval.steps, 1 << 29);
  }
  /// The IMM's mean has moved by `shift`.
  void follow(const Mat<T, N>& shift) { belief_.x = belief_.x - shift; }
  /// Takes in a row of a fixed channel.
  void observe(const Mat<T, N>& c, T value, T noise) { observe_row(belief_, c, value, noise); }

  /// Takes in a row, linearised at this filter's mean, where the IMM had `residual`. True if the jump is believed.
  bool weigh(const Mat<T, N>& c, T value, T noise, T residual, bool far_out, ChannelNoise<T>& channel) {
    if (std::exchange(channel.jump_test, number_) != number_) channel.far_out = 0;
    if (!far_out && channel.far_out > 0 && channel.far_out >= longest_) return running_ = false;
    const auto row = view_row(belief_, c, value);
    if (far_out && channel.far_out == 0) loosen(c, row);
    channel.far_out = far_out ? channel.far_out + 1 : 0;
    longest_ = at_least(longest_, channel.far_out);
    if (longest_ > needed_ / 2) {  // The first half of the run is for finding the new state.
      imm_squares_ += residual * residual / noise;
      own_squares_ += row.innovation * row.innovation / noise + 1;
    }
    observe_row(belief_, c, value, noise);
    for (int i = 0; i < c.rows(); ++i) bounds_.set(i, c(i) != 0 ? kHuge<T> : bounds_(i));
    if (longest_ < needed_ && belief_.finite()) return false;
    running_ = false;
    const bool jumped = belief_.finite() && imm_squares_ >= T(kTuning.jump_margin) * own_squares_;
    failures_ = jumped ? 0 : (failures_ + 1) % (1 << 30);
    has_jumped_ = has_jumped_ || jumped;
    if (jumped) hold_unshown_states(at_least(channel.white.level() / noise, T(1)));
    return jumped;
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive.setting(samples_, patient_);
    archive(prior_, failures_, has_jumped_, running_);
    if (!running_) return;
    const int n = prior_.rows();
    if constexpr (Archive::kReads) belief_ = {bounds_ = Mat<T, N>(n), Mat<T, N, N>(n, n)};
    archive(belief_, bounds_, imm_squares_, own_squares_, duration_, number_, needed_, longest_, steps_);
    archive.require(steps_ >= 0);
  }

 private:
  static constexpr int kFewestSamples = 3;  // Any two lie on a line.

  /// A state that the row sees becomes as uncertain as twice the residual. Another becomes as uncertain as twice the
  /// move that full belief in the row would give it.
  void loosen(const Mat<T, N>& c, const RowView<T, N>& row) {
    const T pull = row.innovation / at_least(row.variance, kTiny<T>);
    for (int i = 0; i < c.rows(); ++i) {
      const T sd = 2 * (c(i) != 0 ? row.innovation / square_root(dot(c, 0, c, 0)) : row.Pc(i) * pull);
      belief_.P.set(i, i, belief_.P(i, i) + sd * sd);
    }
  }

  /// A state that no row sees has jumped by no more than its prior allows, unless the samples show that it has,
  /// even if their noise is this many times nominal. Then it is as uncertain as its jump is large.
  void hold_unshown_states(T noisiness) {
    const int n = prior_.rows();
    for (int i = 0; i < n; ++i) {
      const bool shown = belief_.x(i) * belief_.x(i) > T(2 * kTuning.tail) * noisiness * belief_.P(i, i);
      if (!(bounds_(i) < kHuge<T> && belief_.P(i, i) > 0)) continue;
      if (shown) belief_.P.set(i, i, belief_.P(i, i) + belief_.x(i) * belief_.x(i));
      if (!shown) observe(Mat<T, N>::from(n, [&](int k) { return T(k == i ? 1 : 0); }), 0, bounds_(i));
    }
  }

  Belief<T, N> belief_;
  Mat<T, N> prior_;
  Mat<T, N> bounds_;  // of each state's jump; kHuge once a row has seen it
  T imm_squares_ = 0;
  T own_squares_ = 0;
  T duration_ = 0;
  long long number_ = 0;
  int samples_ = 0;
  int needed_ = 0;
  int longest_ = 0;  // of the channels' runs
  int steps_ = 0;
  int failures_ = 0;  // since the last jump
  bool patient_ = false;
  bool running_ = false;
  bool has_jumped_ = false;
};

}  // namespace hvkf::detail
