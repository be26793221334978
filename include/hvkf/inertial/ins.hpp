#pragma once

#include "hvkf/detail/clock.hpp"
#include "hvkf/inertial/fusion.hpp"
#include "hvkf/inertial/persistence.hpp"
#include "hvkf/inertial/recent_motion.hpp"
#include "hvkf/inertial/rest.hpp"

namespace hvkf::detail {

/// The inertial navigation system that the aiding sources correct: its hypotheses, their steps, and what is known so
/// far.
template <class T>
class Ins {
  using Vector3 = Vector<3, T>;
  using State = InsState<T>;
  using Belief = InsBelief<T>;

 public:
  explicit Ins(const NavigationOptions<T>& options) : options_(options) {
    merged_.size = NavigationState<T>::kDimension;
    merged_.reopen(State::kGyroBias, 3, squared(T(kNavigationTuning.small_bias) * options.gyro_bias_sd));
    merged_.reopen(State::kAccelBias, 3, squared(options.accel_bias_sd));
    merged_.reopen(State::kVelocityLag, 1, squared(T(kNavigationTuning.velocity_lag_sd)));
    hypotheses_.search(merged_, 0, 0);
  }

  const NavigationOptions<T>& options() const { return options_; }
  Hypotheses<T>& hypotheses() { return hypotheses_; }
  const Hypotheses<T>& hypotheses() const { return hypotheses_; }
  /// Of all hypotheses, as of the latest settle().
  const Belief& merged() const { return merged_; }
  const AidingErrors<T>& errors() const { return errors_; }
  const RecentMotion<T>& recent() const { return recent_; }
  const Vector3& rate() const { return rate_; }
  const Clock<T>& now() const { return now_; }
  bool aligned() const { return aligned_; }
  T aligned_for() const { return aligned_for_; }
  bool placed(int axis) const { return placed_[axis]; }
  /// How often an axis has been placed anew, which voids what was learned against it.
  int placings() const { return placings_; }
  /// How often the heading has been questioned, which voids the noise that was learned under it.
  int questions() const { return questions_; }
  T since_position() const { return since_position_; }
  /// Whether the belief has changed other than by a step or an update, since this was last asked.
  bool take_break() { return std::exchange(has_broken_, false); }

  /// Starts from a force that points up. All that was learned of the sensors stays. The options' start holds
  /// `at_first`.
  void start(const Vector3& force, bool at_first) {
    const bool given = at_first && options_.start_attitude;
    const bool heads = given || (at_first && options_.start_heading);
    Eigen::Quaternion<T>& attitude = merged_.x.attitude;
    attitude = given ? unit(*options_.start_attitude) : unit(levelling<T>(attitude * force) * attitude);
    if (heads && !given)
      attitude = turn_about_up(-*options_.start_heading - west_of_north<T>(attitude * options_.forward())) * attitude;
    merged_.reopen(State::kPosition, 3, 0);
    merged_.reopen(State::kVelocity, 3, 1);
    merged_.reopen(State::kAttitude, 3, squared(given ? options_.start_attitude_sd : kTiltSd));
    merged_.x.values.template segment<3>(State::kVelocity).setZero();
    const T large = squared(T(kNavigationTuning.large_bias) * options_.gyro_bias_sd);
    hypotheses_.search(merged_, heads ? options_.start_attitude_sd : T(0),
                       std::exchange(knows_bias_, true) ? T(0) : large);
    recent_.start(force);
    rest_.start(force);
    level_.start(force);
    aligned_ = is_aided_ = placed_[0] = placed_[1] = placed_[2] = false;
    has_given_tilt_ = given;
    has_broken_ = true;
    ++placings_;
    patience_ = T(kNavigationTuning.settling_time);
    for (int axis = 0; at_first && options_.start_position.given() && axis < 3; ++axis)
      place(axis, options_.start_position[axis], squared(options_.position_sd));
  }

  /// Returns false if the tilt has turned out to be far off. It has then started anew.
  bool predict(const Increment<T>& moved, bool at_first) {
    hypotheses_.predict(moved, options_, errors_, merged_);
    recent_.add(moved);
    rest_.add(moved, 2 * options_.gyro_bias_sd);
    rate_ = moved.rate;
    now_ = now_.after(moved.dt);
    since_position_ += moved.dt;
    if (!is_aided_) hold_velocity(moved.dt);
    since_heading_ += moved.dt;
    if (is_aided_ && since_heading_ > kHeadingLasts && rest_.at_rest() && stands()) take_rest(moved);
    aligned_for_ = aligned_ ? aligned_for_ + moved.dt : T(0);
    const bool fits_badly = at_least(hypotheses_.noise_level(), misfit_) > T(kNavigationTuning.suspect_scale);
    if (suspicion_.lasts(fits_badly && since_position_ < kHeadingLasts, moved.dt, patience_)) question_heading();

    const bool is_off_level = level_.is_off_level(moved, hypotheses_.best().x.attitude);
    if (!is_off_level || has_given_tilt_ || (is_aided_ && !level_.is_young())) return true;
    const LevelWatch<T> level = level_;
    hypotheses_.merge(merged_);
    start(level.mean_force(), at_first && level.is_young());
    level_ = level;
    return level.is_young();
  }

  /// Brings merged() up to date, and begins or ends the search for the heading. False if the belief has run away.
  bool settle() {
    if (hypotheses_.searching()) hypotheses_.keep_searching();
    if (!hypotheses_.merge(merged_)) return false;
    const T heading_sd = std::sqrt(merged_.P(State::kHeading, State::kHeading));
    if (!hypotheses_.searching()) {
      if (heading_sd > T(kNavigationTuning.lost_heading_sd)) lose_heading();
    } else {
      aligned_ = heading_sd < T(kNavigationTuning.aligned_heading_sd) * (aligned_ ? 2 : 1);
      if (aligned_ && is_aided_ && aligned_for_ > T(kNavigationTuning.settling_time) &&
          heading_sd < T(kNavigationTuning.aligned_heading_sd))
        hypotheses_.end_search(merged_);
    }
    return true;
  }

  /// After settle() has failed, only the calibration of before can be kept.
  void fall_back_on(const Belief& earlier) { merged_ = earlier; }

  void lose_heading() {
    if (hypotheses_.merge(merged_)) hypotheses_.search(merged_, 0, 0);
    aligned_ = false;
    has_broken_ = true;
  }

  // What the aiding sources do.

  int room() const { return State::kDimension - hypotheses_[0].size; }
  /// Returns the slot. There must be room.
  int add_error(const AidingError<T>& error) {
    const int slot = hypotheses_[0].size;
    errors_[static_cast<std::size_t>(slot)] = error;
    for (Belief& part : hypotheses_.all()) part.size = slot + 1, part.reopen(slot, 1, squared(error.sd));
    return slot;
  }
  void set_error_sd(int slot, T sd) { errors_[static_cast<std::size_t>(slot)].sd = sd; }
  /// Each hypothesis takes value_of(its state) for this error, with that variance.
  template <class Value>
  void restart_error(int slot, T variance, const Value& value_of) {
    for (Belief& part : hypotheses_.all()) part.x.values[slot] = value_of(part.x), part.reopen(slot, 1, variance);
    has_broken_ = true;
  }
  void restart_error(int slot) {
    restart_error(slot, squared(errors_[static_cast<std::size_t>(slot)].sd), [](const State& /*x*/) { return T(0); });
  }
  /// Each hypothesis's P gains v vᵀ, for v = direction_of(its state).
  template <class Direction>
  void widen(const Direction& direction_of) {
    for (Belief& part : hypotheses_.all()) part.add_outer(direction_of(part.x), 1);
    has_broken_ = true;
  }

  /// Until an axis is placed, it counts from the start.
  void place(int axis, T value, T variance) {
    restart_error(State::kPosition + axis, variance, [&](const State& /*x*/) { return value; });
    placed_[axis] = true;
    placings_ = (placings_ + 1) % (1 << 30);
  }
  void note_position() { since_position_ = 0; }
  void note_heading() { since_heading_ = 0; }
  /// The scale that the horizontal noise of the fixes has been found to have. In the search, the IMU takes some of the
  /// blame.
  void note_misfit(T scale) { hypotheses_.set_search_scale(at_least(scale / T(kTuning.tail), T(1))), misfit_ = scale; }
  /// A source will now tell the velocity, which may be anything. Unless it `is_lost`, only the first source opens it.
  void open_velocity(bool is_lost = false) {
    constexpr T kSpeedSd = 100;  // m/s
    if (std::exchange(is_aided_, true) && !is_lost) return;
    for (Belief& part : hypotheses_.all()) part.reopen(State::kVelocity, 3, squared(kSpeedSd));
    has_broken_ = true;
  }

  /// A Gaussian update that weighs the hypotheses, with no learning.
  void observe(const RowMaker<T>& row_of) {
    ChannelNoise<T> fixed{};
    SampleFault<T> none;
    Fusion<T>(hypotheses_, {}, fixed, fixed, std::nullopt).take(row_of, none);
  }

  template <class Archive>
  void transfer(Archive& archive) {
    archive(hypotheses_, merged_, recent_, rest_, level_, suspicion_, patience_, misfit_, since_heading_, rate_, now_,
            aligned_for_, since_position_, placings_, questions_, placed_[0], placed_[1], placed_[2], aligned_,
            is_aided_, knows_bias_, has_given_tilt_);
    for (AidingError<T>& error : errors_) archive(error);
    archive.require(merged_.size == hypotheses_[0].size);
  }

 private:
  static constexpr T kTiltSd = T(0.3);   // rad, of a tilt that is taken from the force
  static constexpr T kHeadingLasts = 3;  // s, for which a heading sensor is a better witness of the bias than rest

  /// Until a source tells the velocity, taking it for about zero holds the tilt.
  void hold_velocity(T dt) {
    constexpr T kDensity = 10;  // m/s/√Hz
    constexpr T kDensityAtRest = T(0.3);
    for (int i = State::kVelocity; i < State::kVelocity + 3; ++i) {
      const auto row_of = [i](const Belief& belief) {
        return AidingRow<T>{-belief.x.values[i], State::Column::Unit(i)};
      };
      observe({row_of, (rest_.at_rest() ? kDensityAtRest : kDensity) / std::sqrt(dt)});
    }
  }

  /// A smooth, slow turn looks like rest to the IMU, but not to the fixes.
  bool stands() const {
    constexpr T kMostSpeed = T(0.2);     // m/s, beside two standard deviations,
    constexpr T kMostVariance = T(0.1);  // up to this
    const Belief& best = hypotheses_.best();
    return best.x.velocity().template head<2>().squaredNorm() <
           squared(kMostSpeed) + 4 * at_most(best.P(State::kVelocity, State::kVelocity), kMostVariance);
  }

  /// Rest shows the gyro's bias, unless that is known to be another, and says nothing of the heading.
  void take_rest(const Increment<T>& moved) {
    constexpr T kForgetting = 10;  // s, of what chance has shown of the heading
    const auto bias = [](const State& x) { return x.part(State::kGyroBias); };
    if (!aligned_) hypotheses_.forget_heading(weight_over(moved.dt, kForgetting));
    if (!hypotheses_.merge(merged_) || !rest_.fits(merged_, State::kGyroBias, bias, moved, options_.gyro_density))
      return;
    Vector<2 * Hypotheses<T>::kHeadings, T> logs = decltype(logs)::Constant(-kHuge<T>);
    for (int k = 0; k < hypotheses_.count(); ++k)
      logs[k] = rest_.measure_bias(hypotheses_[k], State::kGyroBias, bias, moved, options_.gyro_density);
    if (hypotheses_.searching())
      hypotheses_.reweight(logs.unaryExpr([most = logs.maxCoeff()](T log) { return std::exp(log - most); }), 1);
  }

  /// Noise that is far over nominal may come of a wrong heading, which has then spoiled the tilt and the biases too. It
  /// may also be real, so each check waits twice as long as the one before.
  void question_heading() {
    constexpr T kSpeedSd = 10;  // m/s
    if (!hypotheses_.merge(merged_)) return;
    Belief fresh = merged_;
    fresh.x.attitude = unit(levelling<T>(fresh.x.attitude * level_.mean_force()) * fresh.x.attitude);
    fresh.x.values.template segment<6>(State::kGyroBias).setZero();
    fresh.reopen(State::kPosition, 3, squared(kSpeedSd * T(kNavigationTuning.reset_time)));
    fresh.x.values[State::kVelocityLag] = 0;
    fresh.reopen(State::kVelocityLag, 1, squared(T(kNavigationTuning.velocity_lag_sd)));
    fresh.reopen(State::kVelocity, 3, squared(kSpeedSd));
    fresh.reopen(State::kAttitude, 3, squared(kTiltSd));
    fresh.reopen(State::kGyroBias, 3, squared(options_.gyro_bias_sd));
    fresh.reopen(State::kAccelBias, 3, squared(options_.accel_bias_sd));
    for (int slot = State::kVelocityLag; slot < fresh.size; ++slot) {
      const AidingError<T>& error = errors_[static_cast<std::size_t>(slot)];
      if (error.may_be_none) fresh.x.values[slot] = 0, fresh.reopen(slot, 1, error.walk > 0 ? T(0) : squared(error.sd));
      if (error.by_heading != 0) fresh.reopen(slot, 1, 1);
    }
    hypotheses_.search_beside(merged_, fresh, errors_);
    misfit_ = 1;
    aligned_for_ = -T(kNavigationTuning.reset_time);
    questions_ = (questions_ + 1) % (1 << 30);
    patience_ = at_most(2 * patience_, kHuge<T>);
    has_broken_ = true;
  }

  NavigationOptions<T> options_;
  Hypotheses<T> hypotheses_;
  Belief merged_;
  AidingErrors<T> errors_{};
  RecentMotion<T> recent_;
  RestWatch<T> rest_;
  LevelWatch<T> level_;
  Persistence<T> suspicion_;
  T patience_ = T(kNavigationTuning.settling_time);
  T misfit_ = 1;
  T since_heading_ = kHeadingLasts;
  Vector3 rate_ = Vector3::Zero();
  Clock<T> now_;
  T aligned_for_ = 0;
  T since_position_ = 0;
  int placings_ = 0;
  int questions_ = 0;
  bool placed_[3] = {};
  bool aligned_ = false;
  bool is_aided_ = false;    // whether a source has told the velocity
  bool knows_bias_ = false;  // whether a large one has been searched for
  bool has_given_tilt_ = false;
  bool has_broken_ = false;
};

}  // namespace hvkf::detail
