#include "inertial/physics.hpp"

namespace inertial {

void Physics::add(double dt, const ImuRow& row) {
  const auto& [gyro, accel, field] = row.values;
  gravity_.add(dt, gyro, accel);
  lasting_gravity_.add(dt, gyro, accel);
  has_field_ = has_field_ || !field.isZero(0);
  if (has_field_) field_.add(dt, gyro, field);
  if (!(dt > 0) || !gyro.allFinite() || !accel.allFinite()) return;
  rates_.add(gyro.norm());
  forces_.add(accel.norm());
  const double unseen = (gyro - std::exchange(latest_rate_, gyro)).norm() *
                        std::min(dt, std::exchange(latest_step_, dt));  // A gap is no slow log.
  unseen_squares_ += std::min(unseen * unseen, 1.0);
  ++count_;
  time_ += std::min(dt, 1.0);
}

bool Physics::has_other_unit() const {
  constexpr double kTooFast = 18;  // rad/s, for most of the time
  const auto calls_for_it = [](const Agreement& agreement) {
    return agreement.better().value_or(GyroReading()).unit != 1;
  };
  if (is_slow()) return false;
  return calls_for_it(gravity_) || calls_for_it(lasting_gravity_) ||
         (rates_.count() > 10 && rates_.value() > kTooFast && gravity_.miss() > 0.1);
}

Names Physics::complaints(const Names& gyro, bool uses_field) const {
  constexpr double kMostUnseen = 0.2;  // rad
  constexpr double kMostMiss = 0.5;
  const auto degrees = [](double angle) { return fmt::format("{:.0f}°", angle / kDegree); };
  const auto remedy = [&](const GyroReading& reading) {
    Names options;
    if (!reading.axes.isIdentity()) options.push_back(fmt::format("--gyro='{}'", reading.arranged(gyro)));
    if (reading.unit != 1) options.emplace_back(reading.unit < 1 ? "--gyro-unit deg/s" : "--gyro-unit rad/s");
    return fmt::format("{}: {}",
                       reading.axes.isIdentity()   ? "another unit"
                       : reading.axes.isDiagonal() ? "an axis's wrong sign turned round"
                                                   : "swapped axes put back in order",
                       tool::joined(options, " "));
  };
  const auto better = gravity_.better() ? gravity_.better() : lasting_gravity_.better();
  const double unseen = std::sqrt(unseen_squares_ / count_);
  Names out;
  if (count_ > 0 && !(forces_.value() > 7 && forces_.value() < 50)) {
    out.push_back(fmt::format(
        "The usual force is {} m/s2, so there is no gravity in it.\n  Use the total acceleration, and not the "
        "linear one; or check --accel-unit.",
        tool::rounded(forces_.value())));
  } else if (better && !(is_slow() && unseen > kMostUnseen)) {
    out.push_back(
        fmt::format("The gyro's turns do not agree with the accelerometer's, by {} in a second.\n  They would with {}",
                    degrees(gravity_.miss()), remedy(*better)));
  } else if (unseen > kMostUnseen) {
    out.push_back(
        fmt::format("The log is too slow for the motion: {} of a turn may go unseen between two rows.\n  Record at a "
                    "higher rate, or check --time-unit and --gyro-unit.",
                    degrees(unseen)));
  } else if (std::min(gravity_.miss(), lasting_gravity_.miss()) > kMostMiss) {
    out.push_back(
        fmt::format("The gyro's turns do not agree with the accelerometer's, by {} in a second, in any order or "
                    "unit.\n  Check the gyro's scale and --time-unit.",
                    degrees(gravity_.miss())));
  } else if (const auto other = field_.better(); other && uses_field) {
    out.push_back(fmt::format(
        "The gyro's turns do not agree with the magnetic field's, by {} in a second.\n  They would with {}\n  "
        "If the gyro is right, the magnetometer has other axes: --mag names them in order, with signs.",
        degrees(field_.miss()), remedy(*other)));
  }
  return out;
}

}  // namespace inertial
