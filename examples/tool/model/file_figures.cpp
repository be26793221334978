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

constexpr double kAutopilotDegree = 1e7;

/// Autopilots write whole 1e-7 degrees, and FIT files semicircles. 0 if it is neither, or could be 1e-6 degrees.
double counts_per_degree(const Names& columns, const Geography& axes, Table& table) {
  const int latitude = table.column(columns[static_cast<std::size_t>(axes.latitude)]);
  const int longitude = table.column(columns[static_cast<std::size_t>(axes.longitude)]);
  const auto within = [&](double degree) {
    const auto whole_up_to = [&](int column, double most) {
      return mostly(table, column, [=](double value) { return value == std::round(value) && std::abs(value) <= most; });
    };
    return whole_up_to(latitude, 90 * degree) && whole_up_to(longitude, 180 * degree);
  };
  constexpr double kSemicircleDegree = (1U << 31U) / 180.0;
  if (folded(table.unit(latitude)) == "semicircles" || table.name_of(latitude) == "position_lat")
    return within(kSemicircleDegree) ? kSemicircleDegree : 0;
  const bool is_autopilot = table.header().count_of({"TimeUS", "NSats", "fix_type", "time_usec", "time_boot_ms"}) > 0;
  return within(kAutopilotDegree) && (is_autopilot || !within(kAutopilotDegree / 10)) ? kAutopilotDegree : 0;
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

/// The way that the stated velocities give over a stretch of rows, and the way that the positions went.
struct Ways {
  Eigen::Vector2d stated;
  Eigen::Vector2d moved;
};

Eigen::Vector2d velocity_in(const Row& row) { return row.samples[1].measurement.y; }

/// The longer half of them, in which the noise of the positions counts least.
std::vector<Ways> long_ways(const FirstRows& tracks) {
  constexpr std::size_t kLongest = 20;
  std::vector<Ways> all;
  for (const auto& track : tracks) {
    const std::size_t stretch = std::clamp<std::size_t>(track.size() / 10, 1, kLongest);
    for (std::size_t end = stretch; end < track.size(); end += stretch) {
      Ways ways{Eigen::Vector2d::Zero(),
                track[end].samples[0].measurement.y - track[end - stretch].samples[0].measurement.y};
      for (std::size_t k = end; k > end - stretch; --k)
        ways.stated += (velocity_in(track[k]) + velocity_in(track[k - 1])) / 2 * track[k].time.since(track[k - 1].time);
      if (ways.stated.norm() > 0 && std::isfinite(ways.stated.norm() + ways.moved.norm())) all.push_back(ways);
    }
  }
  std::ranges::sort(all, std::greater(), [](const Ways& ways) { return ways.stated.squaredNorm(); });
  all.resize((all.size() + 1) / 2);
  return all;
}

/// From their second differences, whose usual length is 2.9 standard deviations of white noise.
double velocity_noise(const FirstRows& tracks) {
  std::vector<double> lengths;
  for (const auto& track : tracks) {
    for (std::size_t k = 2; k < track.size(); ++k) {
      const double length = (velocity_in(track[k]) - 2 * velocity_in(track[k - 1]) + velocity_in(track[k - 2])).norm();
      if (length > 0) lengths.push_back(length);
    }
  }
  return median(lengths) / 2.9;
}

std::string weigh_velocity(SensorSpec& sensor, const FirstRows& tracks) {
  constexpr double kBestSd = 0.05;
  std::vector<double> ratios;
  std::vector<double> sines;
  for (const auto& [stated, moved] : long_ways(tracks)) {
    ratios.push_back(stated.dot(moved) / stated.squaredNorm());
    sines.push_back((stated.normalized() - moved.normalized()).norm());
  }
  const std::string columns = joined(sensor.columns, " and ");
  for (const auto& [unit, name] : {std::pair{1.0, "m/s"}, {1 / 3.6, "km/h"}, {0.514444, "knots"}, {0.44704, "mph"}}) {
    if (median(sines) > 0.2 || std::abs(median(ratios) / unit - 1) > 0.06) continue;
    sensor.unit = unit;
    sensor.model.D *= std::max(unit * velocity_noise(tracks), kBestSd);
    return fmt::format("the file's {} are used too, in {}", columns, name);
  }
  sensor.unit = std::nan("");
  return fmt::format("the file's {} are not used, since the first positions do not bear them out", columns);
}

}  // namespace

Names recognise_places(Model& model, Table& table) {
  const Names& columns = model.sensors.front().columns;
  Geography axes{index_of(columns, is_latitude), index_of(columns, is_longitude)};
  if (axes.latitude < 0 || axes.longitude < 0) return {};
  const auto exceeds = [&](int axis, double most) {
    const int column = table.column(columns[static_cast<std::size_t>(axis)]);
    return folded(table.unit(column)).starts_with("rad") ||
           mostly(table, column, [=](double value) { return std::abs(value) > most; });
  };
  const std::string both =
      columns[static_cast<std::size_t>(axes.latitude)] + " and " + columns[static_cast<std::size_t>(axes.longitude)];
  if (exceeds(axes.latitude, 90) || exceeds(axes.longitude, 360)) axes.degree = counts_per_degree(columns, axes, table);
  if (axes.degree == 0) return {both + " are not in degrees, so they were filtered as plain numbers"};
  model.geography = axes;
  if (axes.degree == 1) add_accuracy(model, table);  // Beside whole numbers, its unit is in doubt.
  add_velocity(model, table);
  if (axes.degree != 1) {
    return {fmt::format("{} were taken for whole {}, and filtered in metres; the table keeps their unit", both,
                        axes.degree == kAutopilotDegree ? "1e-7 degrees" : "semicircles")};
  }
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
