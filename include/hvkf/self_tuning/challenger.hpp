#pragma once

#include <cmath>
#include <limits>

#include "hvkf/self_tuning/interval.hpp"
#include "hvkf/self_tuning/sensor_channels.hpp"

namespace hvkf::detail {

/// The hypothesis that the state is not where the filter thinks. A sample that is far out by the nominal noise starts
/// a plain Kalman filter, which believes every sample. That filter has no say unless a channel stays far out for a run
/// of samples that it explains far better. What the filter has learned of the noise counts for nothing here, since it
/// may have learned to explain its own mistake.
template <class T, int N>
class Challenger {
 public:
  /// `prior` holds the variances before any sample, which bound what a jump may do to the states that it does not show.
  void restart(const Mat<T, N>& prior) {
    prior_ = prior;
    belief_.x = Mat<T, N>(prior.rows());
    running_ = has_won_ = false;
    intervals_ = attempts_ = 0;
    start_noise_ = 1;
  }
  void drop() { running_ = false; }

  bool running() const { return running_; }
  /// Its mean is a deviation from the filter's.
  const Belief<T, N>& belief() const { return belief_; }
  /// The predicts since it began.
  int steps() const { return steps_; }

  /// Whether a residual, of a prediction with this variance, is cause to begin.
  static bool is_alarming(T residual, T variance, T nominal) {
    return residual * residual > at_least(T(kTuning.jump_alarm) * nominal, 9 * (variance + nominal));
  }

  /// Whether a filter that is still young has found a sensor far noisier than it had thought so far. Its first samples
  /// were then believed too much, which a trusted model would never live down.
  bool doubts_start(T noise, int jump_samples) {
    if (intervals_ > jump_samples || noise < 4 * start_noise_) return false;
    start_noise_ = noise;
    return true;
  }
  /// The covariance from which to start again.
  Mat<T, N, N> fresh_covariance(const Mat<T, N, N>& P) const {
    return Mat<T, N, N>::from(P.rows(), P.rows(), [&](int i, int j) {
      return i == j ? at_least(at_most(prior_(i), T(1e4) * P(i, i)), P(i, i)) : T(0);
    });
  }

  void begin(const Belief<T, N>& from) {
    belief_ = from;
    room_ = Mat<T, N>::from(from.x.rows(), [&](int i) { return at_least(prior_(i), from.P(i, i)); });
    own_ = theirs_ = judged_ = 0;
    longest_ = steps_ = 0;
    number_ = number_ + 1 == 0 ? 1 : number_ + 1;
    running_ = true;
  }

  /// A nonlinear sensor may fit a wrong place better than all near it. So after a challenge from the filter's own place
  /// has failed, the next ones start from each side in turn, at a distance over which the row c changes by `value`.
  void throw_aside(const Mat<T, N>& c, T value) {
    constexpr int kSides = 8;
    const int side = attempts_ % (kSides + 1);
    const T distance = std::abs(value) / std::sqrt(dot(c, 0, c, 0));
    for (int i = 0, bit = 1; side > 0 && is_finite(distance) && i < c.rows(); ++i) {
      if (c(i) == 0) continue;
      belief_.x.set(i, belief_.x(i) + ((side & bit) != 0 ? 2 : -2) * distance);
      belief_.P.set(i, i, belief_.P(i, i) + distance * distance / 4);
      bit = bit == kSides / 2 ? 1 : 2 * bit;
    }
  }

  void predict(const Interval<T, N>& interval, T scale) {
    intervals_ = at_most(intervals_, 1 << 30) + 1;
    if (!running_) return;
    rarely([&] {
      const int n = belief_.x.rows();
      const auto Q = Mat<T, N, N>::from(n, n, [&](int i, int j) { return interval.noise(scale, i, j); });
      belief_ = {product<Mat<T, N>>(interval.A, 1, belief_.x), propagate(interval.A, belief_.P, Q)};
      steps_ = at_most(steps_, 1 << 29) + at_most(interval.steps, 1 << 29);
    });
  }

  /// Takes in a row of a fixed channel.
  void observe(const Mat<T, N>& c, T value, T noise) { observe_row(belief_, c, value, noise); }

  /// Takes in a row, linearised at the challenger's mean, where the filter had `residual`. True if that wins.
  bool contest(const Mat<T, N>& c, T value, T residual, T nominal, Streak<T>& streak, int jump_samples, bool patient) {
    if (streak.challenge != number_) streak = {number_};
    const bool far_out = residual * residual > T(kTuning.jump_alarm) * nominal;
    if (!far_out && streak.samples > 0 && streak.samples >= longest_) return running_ = false;
    const auto row = view_row(belief_, c, value);
    if (far_out && streak.samples == 0) loosen(c, row);
    streak.samples = far_out ? streak.samples + 1 : 0;
    longest_ = at_least(longest_, streak.samples);
    // A belief that rests on few samples is overturned by few.
    const int needed = has_won_ || patient ? jump_samples : at_most(at_least(intervals_ / 2, 3), jump_samples);
    if (longest_ > needed / 2) {
      own_ += residual * residual / nominal;
      theirs_ += row.innovation * row.innovation / nominal;
      ++judged_;
    }
    observe_row(belief_, c, value, nominal);
    for (int i = 0; i < c.rows(); ++i) room_.set(i, c(i) != 0 ? kHuge<T> : room_(i));
    if (longest_ < needed && belief_.finite()) return false;
    running_ = false;
    const bool wins = belief_.finite() && own_ >= T(kTuning.jump_margin) * (theirs_ + judged_);
    attempts_ = wins ? 0 : (attempts_ + 1) % (1 << 30);
    if (wins) crown();
    return wins;
  }

  /// The filter's mean has moved by `shift`.
  void follow(const Mat<T, N>& shift) { belief_.x = belief_.x - shift; }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(prior_, start_noise_, intervals_, attempts_, number_, has_won_, running_);
    if (!running_) return;
    const int n = prior_.rows();
    if constexpr (Archive::kReads) belief_ = {room_ = Mat<T, N>(n), Mat<T, N, N>(n, n)};
    archive(belief_, room_, own_, theirs_, judged_, longest_, steps_);
    archive.require(steps_ >= 0);
  }

 private:
  /// A state that the row sees becomes as uncertain as twice the residual. Another becomes as uncertain as twice the
  /// move that full belief in the row would give it, within its room.
  void loosen(const Mat<T, N>& c, const RowView<T, N>& row) {
    const T pull = row.innovation / at_least(row.variance, kTiny<T>);
    for (int i = 0; i < c.rows(); ++i) {
      const T sd = 2 * (c(i) != 0 ? row.innovation / std::sqrt(dot(c, 0, c, 0)) : row.Pc(i) * pull);
      const T loose = belief_.P(i, i) + sd * sd;
      belief_.P.set(i, i, c(i) != 0 ? loose : at_most(loose, at_least(room_(i), belief_.P(i, i))));
    }
  }

  /// Its covariance grows to what its residuals showed. A state stays within its room, and moves by two deviations.
  void crown() {
    has_won_ = true;
    const int n = room_.rows();
    const auto growth = Small<T, N>::from(n, [&](int i) {
      const T room = room_(i) / at_least(belief_.P(i, i), kTiny<T>);
      return std::sqrt(at_least(at_most(theirs_ / judged_, room), T(1)));
    });
    belief_.P = Mat<T, N, N>::from(n, n, [&](int i, int j) { return belief_.P.lower(i, j) * growth(i) * growth(j); });
    for (int i = 0; i < n; ++i) {
      const T most = 2 * std::sqrt(room_(i));
      belief_.x.set(i, at_most(at_least(belief_.x(i), -most), most));
    }
  }

  Belief<T, N> belief_;
  Mat<T, N> prior_;
  Mat<T, N> room_;  // the largest variance that the jump may give each state
  T own_ = 0;       // the filter's squared residuals over the later half of the run
  T theirs_ = 0;    // and the challenger's
  T judged_ = 0;
  T start_noise_ = 1;
  int longest_ = 0;  // of the channels' streaks
  int steps_ = 0;
  int intervals_ = 0;
  int attempts_ = 0;  // failed since the last win
  unsigned number_ = 0;
  bool running_ = false;
  bool has_won_ = false;
};

}  // namespace hvkf::detail
