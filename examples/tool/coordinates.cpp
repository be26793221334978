#include "tool/coordinates.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace tool {
namespace {

/// The two entries that hold north and east, from `first` on.
struct Pair {
  Eigen::Index north;
  Eigen::Index east;

  explicit Pair(const Geography& axes, Eigen::Index first = 0)
      : north(first + axes.latitude), east(first + axes.longitude) {}
  template <class Values>
  NorthEast in(const Values& values) const {
    return {values[north], values[east]};
  }
  template <class Values>
  void set(Values& values, const NorthEast& to) const {
    values[north] = to.north;
    values[east] = to.east;
  }
};

/// Standard deviations along axes that are turned by this angle.
NorthEast turned_sd(const NorthEast& sd, double angle, double covariance = 0) {
  const NorthEast unit = NorthEast{1, 0}.turned(angle);
  const auto along = [&](double a, double b) {
    return std::sqrt(std::max(a * a * sd.north * sd.north + b * b * sd.east * sd.east + 2 * a * b * covariance, 0.0));
  };
  return {along(unit.north, -unit.east), along(unit.east, unit.north)};
}

/// A receiver gives no course at rest, and a phone a negative speed or course when it has none.
NorthEast velocity_of(double speed, double degrees) {
  constexpr double kStanding = 0.3;
  if (speed >= 0 && speed < kStanding && !(degrees >= 0)) return {0, 0};
  if (speed < 0) return {std::nan(""), std::nan("")};
  return NorthEast{speed, 0}.turned(degrees == -1 ? std::nan("") : degrees * std::numbers::pi / 180);
}

}  // namespace

void Coordinates::take(Row& row, const Tracker* tracker) {
  if (model_.geography) flatten(row);
  if (!model_.angles.empty() && tracker != nullptr) unwrap(row, tracker->prediction_at(row.time));
}

void Coordinates::flatten(Row& row) {
  const Pair pair(*model_.geography);
  std::optional<double> turn;
  const auto place = [&](Vector& values) {
    const Place given{values[pair.north], values[pair.east]};
    if (!std::isfinite(given.latitude + given.longitude)) return;
    if (!plane_) plane_ = Plane{{given}};
    const Spot spot = plane_->spot_of(given);
    pair.set(values, spot.at);
    turn = turn.value_or(spot.turn);
  };
  for (std::size_t s = 0; s < row.samples.size(); ++s) {
    if (model_.sensors[s].measures_position) place(row.samples[s].measurement.y);
  }
  if (row.truth.size() > std::max(pair.north, pair.east)) place(row.truth);
  const double angle = turn.value_or(plane_ ? plane_->anchor.turn : 0);
  for (std::size_t s = 0; s < row.samples.size(); ++s) {
    const SensorSpec& sensor = model_.sensors[s];
    auto& [y, sample, range] = row.samples[s].measurement;
    if (sensor.is_polar) {
      pair.set(y, velocity_of(y[0] * sensor.unit, y[1]).turned(angle));
    } else if (sensor.measures_velocity) {
      y *= sensor.unit;
      pair.set(y, pair.in(y).turned(angle));
    }
    if (!sample.sd.given()) continue;
    for (Eigen::Index i = 0; i < sensor.usual_sd.size(); ++i) {
      const bool is_stated = sample.sd[i] > 0 && std::isfinite(sample.sd[i]) && sensor.sd_unit[i] > 0;
      sample.sd[i] = is_stated ? sample.sd[i] * sensor.sd_unit[i] : sensor.usual_sd[i];
    }
    pair.set(sample.sd, turned_sd(pair.in(sample.sd), angle));
  }
}

void Coordinates::unwrap(Row& row, const Vector& predicted) const {
  const auto nearest = [&](double value, double to) { return to + std::remainder(value - to, model_.turn); };
  for (std::size_t s = 0; s < row.samples.size(); ++s) {
    const SensorSpec& sensor = model_.sensors[s];
    Vector& y = row.samples[s].measurement.y;
    for (Eigen::Index i = 0; i < y.size(); ++i) {
      if (!model_.is_angle(sensor, i)) continue;
      if (std::isfinite(y[i])) y[i] = nearest(y[i], sensor.model.C.row(i).dot(predicted));
      if (const auto state = sensor.state_of(i); state >= 0 && state < row.truth.size())
        row.truth[state] = nearest(row.truth[state], std::isfinite(y[i]) ? y[i] : predicted[state]);
    }
  }
}

void Coordinates::follow(Outcome& outcome) {
  constexpr double kReach = 2000;  // Within it, the plane's scale is true to 2e-8.
  outcome.plane = plane_;
  if (!plane_ || !outcome.estimated) return;
  const NorthEast at = Pair(*model_.geography).in(outcome.estimate.x);
  if (std::abs(at.north - plane_->anchor.at.north) + std::abs(at.east - plane_->anchor.at.east) > kReach)
    plane_ = Plane{plane_->spot_at(at)};
}

Presenter::Presenter(const Model& model) : model_(model) {
  std::size_t channel = 0;
  for (std::size_t s = 0; s < model.sensors.size(); ++s) {
    for (Eigen::Index i = 0; i < std::ssize(model.sensors[s].columns); ++i, ++channel) {
      if (model.is_angle(model.sensors[s], i)) angles_.push_back({s, i, channel, model.sensors[s].state_of(i)});
    }
  }
}

void Presenter::watch(const Row& row) {
  for (Angle& angle : angles_) {
    const double value = row.samples[angle.sensor].as_read[angle.entry];
    if (value < 0 || value > 0.55 * model_.turn) angle.is_signed = value < 0;
  }
  for (std::size_t s = 0; model_.geography && s < row.samples.size(); ++s) {
    if (model_.sensors[s].measures_position && row.samples[s].as_read[model_.geography->longitude] > 180)
      longitude_from_zero_ = true;
  }
}

double Presenter::wrapped(std::size_t channel, double value) const {
  const auto angle = std::ranges::find(angles_, channel, &Angle::channel);
  if (angle == angles_.end()) return value;
  const double near_zero = std::remainder(value, model_.turn);
  return angle->is_signed || near_zero >= 0 ? near_zero : std::fmod(near_zero + model_.turn, model_.turn);
}

const Shown& Presenter::show(const Outcome& outcome) {
  shown_.x = outcome.estimate.x;
  shown_.sd = outcome.estimate.P.diagonal().cwiseMax(0).cwiseSqrt();
  for (Eigen::Index i = 0; i < shown_.x.size(); ++i) {
    if (!outcome.estimated || !std::isfinite(shown_.sd[i])) shown_.x[i] = shown_.sd[i] = std::nan("");
  }
  for (const Angle& angle : angles_) {
    if (angle.state >= 0) shown_.x[angle.state] = wrapped(angle.channel, shown_.x[angle.state]);
  }
  if (model_.geography) show_place(outcome);
  return shown_;
}

void Presenter::show_place(const Outcome& outcome) {
  const NorthEast at = Pair(*model_.geography).in(shown_.x);
  const double unknown = std::nan("");
  const Spot spot = outcome.plane ? outcome.plane->spot_at(at) : Spot{{unknown, unknown}};
  const NorthEast degree = metres_per_degree(spot.place.latitude);
  const double unit = model_.geography->degree;
  const auto in_degrees = [&](const NorthEast& metres) {
    return NorthEast{unit * metres.north / degree.north, unit * metres.east / degree.east};
  };
  for (Eigen::Index first = 0; first < shown_.x.size(); first += model_.motion->axes()) {
    const Pair pair(*model_.geography, first);
    const double covariance = outcome.estimate.P(pair.north, pair.east);
    pair.set(shown_.x, in_degrees(pair.in(shown_.x).turned(-spot.turn)));
    pair.set(shown_.sd, in_degrees(turned_sd(pair.in(shown_.sd), -spot.turn, covariance)));
  }
  const double round = longitude_from_zero_ && spot.place.longitude < 0 ? 360 : 0;
  Pair(*model_.geography).set(shown_.x, {unit * spot.place.latitude, unit * (spot.place.longitude + round)});
}

}  // namespace tool
