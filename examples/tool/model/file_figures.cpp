#include "tool/model/file_figures.hpp"

#include <cmath>

#include "tool/error.hpp"
#include "tool/geo/names.hpp"

namespace tool {
namespace {

/// Whether most of a column's first values pass. False if it has none, or holds text.
template <class Test>
bool mostly(Table& table, int column, const Test& test) {
  long passed = 0;
  long failed = 0;
  if (column < 0 || table.header().matches(table.name_of(column)).size() > 1) return false;
  const long bad = table.rehearse([&] {
    if (const double value = table.number(column); !std::isnan(value)) ++(test(value) ? passed : failed);
  });
  return passed > failed + bad;
}

bool is_relative(const std::string& name) { return folded(name).find("dop") != std::string::npos; }

void add_accuracy(Model& model, Table& table) {
  const Names& names = table.header().names;
  const auto usable = [&](std::initializer_list<std::string_view> spellings) {
    const int column = index_of_any(names, spellings);
    return mostly(table, column, [](double value) { return value > 0; }) ? table.name_of(column) : "";
  };
  std::string north = usable({"sdn", "sdnorth", "sdx", "latsd", "sdlat"});
  std::string east = usable({"sde", "sdeast", "sdy", "lonsd", "sdlon"});
  if (north.empty() || east.empty())
    north = east = usable({"accuracy", "horizontalaccuracy", "hacc", "eph", "accuracymeters", "gpsaccuracy"});
  if (north.empty()) north = east = usable({"hdop"});
  if (north.empty()) return;
  Names& columns = model.sensors.front().sd_columns;
  columns.assign(model.sensors.front().columns.size(), north);
  columns[static_cast<std::size_t>(model.geography->longitude)] = east;
}

void add_velocity(Model& model, Table& table) {
  const Names& names = table.header().names;
  const auto usable = [&](std::initializer_list<std::string_view> spellings) {
    const int column = index_of_any(names, spellings);
    return mostly(table, column, [](double value) { return std::isfinite(value); }) ? table.name_of(column) : "";
  };
  if (model.motion->axes() != 2) return;
  SensorSpec sensor{.columns = {usable({"vn", "veln", "vnorth"}), usable({"ve", "vele", "veast"})},
                    .model = {Matrix::Identity(4, 4).bottomRows(2), Matrix::Identity(2, 2)},
                    .measures_velocity = true,
                    .is_extra = true};
  if (model.geography->latitude == 1) std::swap(sensor.columns[0], sensor.columns[1]);
  sensor.is_polar = sensor.columns[0].empty() || sensor.columns[1].empty();
  if (sensor.is_polar) {
    sensor.columns = {usable({"speed", "sog", "groundspeed", "speedmps", "velocity"}),
                      usable({"course", "cog", "bearing", "bearingdegrees", "heading"})};
  }
  if (!sensor.columns[0].empty() && !sensor.columns[1].empty()) model.sensors.push_back(sensor);
}

std::string weigh_accuracy(SensorSpec& sensor, const Geography& axes, const FirstRows& tracks) {
  constexpr double kRadiusPerSd = 1.5;  // An accuracy is the radius that holds 68% of the fixes.
  std::vector<double> stated;
  for (const auto& track : tracks) {
    for (const Row& row : track) {
      const double value = row.samples.front().measurement.sample.sd[axes.latitude];
      if (value > 0) stated.push_back(value);
    }
  }
  const auto& north = sensor.sd_columns[static_cast<std::size_t>(axes.latitude)];
  const auto& east = sensor.sd_columns[static_cast<std::size_t>(axes.longitude)];
  const double usual = stated.empty() ? 1 : median(stated);
  sensor.usual_sd = sensor.model.D.diagonal();
  sensor.sd_unit = Vector::Zero(sensor.usual_sd.size());
  for (const int axis : {axes.latitude, axes.longitude}) {
    sensor.sd_unit[axis] = is_relative(north) ? sensor.usual_sd[axis] / usual : north == east ? 1 / kRadiusPerSd : 1;
    sensor.usual_sd[axis] = sensor.sd_unit[axis] * usual;
  }
  sensor.model.D.setIdentity();
  if (is_relative(north)) return "each fix's sd is in proportion to its " + north;
  return "each fix's sd is the file's own, from " + (north == east ? north : north + " and " + east);
}

/// The mean of the stated velocities over a stretch, beside the way that the positions went.
struct Agreement {
  double products = 0;
  double stated = 0;
  double moved = 0;
  std::vector<double> misses{};  // over single steps

  double slope() const { return products / stated; }
  bool agrees() const { return products > 0 && products * products > 0.9 * stated * moved; }
};

Agreement compare_velocities(const FirstRows& tracks, double unit) {
  constexpr std::size_t kStretch = 5;
  Agreement out;
  for (const auto& track : tracks) {
    const auto value = [&](std::size_t k, std::size_t sensor) { return track[k].samples[sensor].measurement.y; };
    Vector stated = Vector::Zero(2);
    for (std::size_t k = 1; k < track.size(); ++k) {
      const double dt = track[k].time.since(track[k - 1].time);
      const Vector mean = unit * (value(k, 1) + value(k - 1, 1)) / 2;
      const double miss = ((value(k, 0) - value(k - 1, 0)) / dt - mean).norm();
      if (std::isfinite(miss)) out.misses.push_back(miss);
      stated += mean * dt;
      if (k % kStretch != 0) continue;
      const Vector moved = value(k, 0) - value(k - kStretch, 0);
      const double size = stated.squaredNorm() + moved.squaredNorm();
      if (const double weight = 1 / (size + 100); std::isfinite(size)) {  // Neither a wild fix nor a rest counts much.
        out.products += weight * stated.dot(moved);
        out.stated += weight * stated.squaredNorm();
        out.moved += weight * moved.squaredNorm();
      }
      stated.setZero();
    }
  }
  return out;
}

std::string weigh_velocity(SensorSpec& sensor, const FirstRows& tracks) {
  const Agreement first = compare_velocities(tracks, 1);
  const std::string columns = joined(sensor.columns, " and ");
  for (const auto& [unit, name] : {std::pair{1.0, "m/s"}, {1 / 3.6, "km/h"}, {0.514444, "knots"}, {0.44704, "mph"}}) {
    if (!first.agrees() || std::abs(first.slope() / unit - 1) > 0.06) continue;
    // The miss holds the lag of a receiver's own smoothing too, which is no smaller an error than its noise.
    Agreement scaled = compare_velocities(tracks, unit);
    sensor.unit = unit;
    sensor.model.D *= std::max(median(scaled.misses) / 1.2, 0.02);
    return fmt::format("the file's {} are used too, in {}", columns, name);
  }
  sensor.unit = std::nan("");
  return fmt::format("the file's {} are not used, since the first positions do not bear them out", columns);
}

}  // namespace

Names recognise_places(Model& model, Table& table) {
  const Names& columns = model.sensors.front().columns;
  const Geography axes{index_of(columns, is_latitude), index_of(columns, is_longitude)};
  if (axes.latitude < 0 || axes.longitude < 0) return {};
  const auto exceeds = [&](int axis, double most) {
    const int column = table.column(columns[static_cast<std::size_t>(axis)]);
    return folded(table.unit(column)).starts_with("rad") ||
           mostly(table, column, [=](double value) { return std::abs(value) > most; });
  };
  const std::string both =
      columns[static_cast<std::size_t>(axes.latitude)] + " and " + columns[static_cast<std::size_t>(axes.longitude)];
  if (exceeds(axes.latitude, 90) || exceeds(axes.longitude, 360))
    return {both + " are not in degrees, so they were filtered as plain numbers"};
  model.geography = axes;
  add_accuracy(model, table);
  add_velocity(model, table);
  return {both +
          " were filtered in metres, on the WGS 84 ellipsoid; the figures here are in metres, the output in degrees"};
}

Names weigh_file_figures(Model& model, Rows& rows) {
  const bool has_accuracy = !model.sensors.front().sd_columns.empty();
  if (!model.geography || (!has_accuracy && model.sensors.size() == 1)) return {};
  const FirstRows tracks = first_rows(model, rows);
  Names notes;
  if (has_accuracy) notes.push_back(weigh_accuracy(model.sensors.front(), *model.geography, tracks));
  if (model.sensors.size() > 1) notes.push_back(weigh_velocity(model.sensors.back(), tracks));
  return notes;
}

}  // namespace tool
