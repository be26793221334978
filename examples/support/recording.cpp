#include "support/recording.hpp"

#include <cmath>
#include <map>

#include "support/columns.hpp"

namespace support {
namespace {

Recording recording_of(const std::string& name, double sd, const Columns& columns) {
  constexpr double kTagHeight = 1;
  Recording recording{name, sd, columns.contains("range"), {}};
  const std::string x = columns.contains("e") ? "e" : "x";
  const std::string y = columns.contains("n") ? "n" : "y";
  for (std::size_t k = 0; k < columns.at("t").size(); ++k) {
    const auto cell = [&](const std::string& column, double otherwise = 0) {
      return columns.contains(column) ? columns.at(column)[k] : otherwise;
    };
    const Measurement measurement{
        .y = recording.ranges ? Vector{{cell("range")}} : Vector{{cell(x), cell(y)}},
        .range = {{cell("anchor_x"), cell("anchor_y")}, cell("anchor_z", kTagHeight) - kTagHeight}};
    recording.rows.push_back({cell("t"), Vector{{cell("truth_" + x), cell("truth_" + y)}}, measurement,
                              static_cast<int>(cell("anchor_id"))});
  }
  return recording;
}

}  // namespace

std::vector<Recording> read_recordings() {
  std::vector<Recording> found;
  for (const auto& [name, sd] : {std::pair{"fix_nagoya_2024", 3.0},
                                 {"fix_berlin_potsdamer", 3.0},
                                 {"fix_hanyang_nlos_b3", 0.5},
                                 {"range_hanyang_los_a1", 0.1},
                                 {"range_hanyang_nlos_b3", 0.1},
                                 {"range_labyrinth_uwb", 0.1}}) {
    if (const auto columns = read_data(name)) found.push_back(recording_of(name, sd, *columns));
  }
  return found;
}

double replay(const Recording& recording, const Settings& settings, double gate) {
  const hvkf::ConstantVelocity<Dynamic> motion{1, 2};
  const auto& [name, sd, ranges, rows] = recording;
  const Vector& start = ranges ? rows.front().truth : rows.front().measurement.y;
  const Prior prior{.x = {start[0], start[1], 0, 0}, .P = Vector{{sd * sd, sd * sd, 100, 100}}.asDiagonal()};
  auto filter = make_engine(settings, {prior, 4, settings.kind == Kind::self_tuning});
  const SensorModel model =
      ranges ? SensorModel{{}, Matrix{{sd}}} : SensorModel{motion.position(sd).C, motion.position(sd).D};
  std::map<int, int> sensors;
  double time = rows.front().time;
  double sum = 0;
  int count = 0;
  for (const auto& row : rows) {
    require(filter->predict(motion.discretise(row.time - time)));
    time = row.time;
    const auto [sensor, is_new] = sensors.emplace(row.anchor, static_cast<int>(sensors.size()));
    if (is_new) require(filter->add_sensor(model));
    if (ranges || &row != &rows.front()) {
      auto before = gate > 0 ? filter->clone() : nullptr;
      const auto step = filter->update(sensor->second, row.measurement);
      if (before && step.nis() > gate * step.observed()) filter = std::move(before);
    }
    if (!row.truth.allFinite()) continue;
    sum += (filter->estimate().x.head(2) - row.truth).squaredNorm();
    ++count;
  }
  return std::sqrt(sum / count);
}

}  // namespace support
