#include <algorithm>

#include "support/columns.hpp"
#include "support/problems/driven_models.hpp"

namespace support {
namespace {

/// The columns that fill a row.
struct Layout {
  std::vector<std::string> input, y, place, truth;
};

double first_known(const Columns& log, const std::string& name) {
  return *std::find_if(log.at(name).begin(), log.at(name).end(), [](double value) { return !std::isnan(value); });
}

void read_rows(DrivenProblem& problem, const Columns& log, const Layout& layout) {
  const std::vector<double>& time = log.at("t");
  std::map<double, int> sensors;
  for (std::size_t k = 0; k < time.size(); ++k) {
    DrivenProblem::Row& row = problem.rows->emplace_back(DrivenProblem::Row{k > 0 ? time[k] - time[k - 1] : 0});
    const auto fill = [&](auto& values, const std::vector<std::string>& names) {
      for (std::size_t i = 0; i < names.size(); ++i) values[i] = log.at(names[i])[k];
    };
    fill(row.input, layout.input), fill(row.y, layout.y), fill(row.place, layout.place), fill(row.truth, layout.truth);
    if (std::isnan(row.y[0])) continue;
    row.sensor = sensors.emplace(log.contains("id") ? log.at("id")[k] : 0, int(sensors.size())).first->second;
  }
  problem.scored = static_cast<int>(layout.truth.size());
}

void as_height(DrivenProblem& problem, const Columns& log) {
  const bool laser = problem.family == "laser";
  const std::string column = laser ? "laser" : "baro";
  problem.start[0] = first_known(log, column);
  problem.variances.head<3>() << 1, 0.25, 0.04;
  problem.move = driven::climbing(0.02, 0.002);
  problem.see = driven::direct;
  problem.sd[0] = laser ? 0.01 : 0.3;
  problem.first_scored = problem.family == "climb" ? 1 : 0;
  read_rows(problem, log, {{"az"}, {column}, {}, {problem.first_scored == 1 ? "truth_vz" : "truth_z"}});
}

void as_vehicle(DrivenProblem& problem, const Columns& log) {
  Layout layout{{"speed", "turn"}, {"range"}, {"anchor_x", "anchor_y"}, {"truth_x", "truth_y"}};
  problem.start.head<3>() << first_known(log, "truth_x"), first_known(log, "truth_y"), log.at("start_heading")[0];
  problem.variances.head<3>().setConstant(0.01);
  if (problem.family == "landmarks") {
    layout.y = {"range", "bearing"}, layout.place = {"mark_x", "mark_y"};
    problem.move = driven::unicycle(0.02, 0.005, 0.03), problem.see = driven::range_and_bearing;
    problem.sd = {0.1, 0.02};
  } else if (problem.family == "car") {
    layout.y = {"x", "y"}, layout.place = {};
    problem.start.head<2>() << first_known(log, "x"), first_known(log, "y");
    problem.variances.head<2>().setConstant(2500);
    problem.move = driven::unicycle(0.1, 0.05, 0.003), problem.see = driven::direct;
    problem.sd = {3, 3};
  } else {
    const bool mower = problem.source == "plaza";
    problem.move = mower ? driven::unicycle(0.05, 0.0125, 0.01) : driven::unicycle(0.02, 0.005, 0.05);
    problem.see = driven::range(2);
    problem.sd[0] = mower ? 1 : 0.1;
    problem.variances.head<2>().setConstant(problem.sd[0] * problem.sd[0]);
  }
  read_rows(problem, log, layout);
}

void as_drone(DrivenProblem& problem, const Columns& log) {
  problem.states = 6;
  problem.start.head<3>() << log.at("truth_x")[0], log.at("truth_y")[0], log.at("truth_z")[0];
  problem.variances.setConstant(0.09);
  problem.move = driven::accelerated(3, 0.1), problem.see = driven::range(3);
  problem.sd[0] = 0.1;
  read_rows(problem, log,
            {{"ax", "ay", "az"}, {"range"}, {"anchor_x", "anchor_y", "anchor_z"}, {"truth_x", "truth_y", "truth_z"}});
}

/// The state of charge, and the voltage over one RC pair. The circuit was fitted to a cycle that is not scored.
void as_battery(DrivenProblem& problem, const Columns& log) {
  constexpr double kCapacity = 2.9 * 3600;  // A s
  constexpr double kSeries = 0.0313;        // ohm
  constexpr double kPair = 0.0229;          // ohm
  constexpr double kPairTime = 28;          // s
  problem.states = 2;
  problem.start[0] = 0.7;
  problem.variances.head<2>() << 0.09, 1e-4;
  problem.sd[0] = 0.02;
  problem.move = [](const driven::Row& row, const driven::State& /*x*/) {
    driven::Step step;
    step.A(1, 1) = std::exp(-row.dt / kPairTime);
    step.B(0, 0) = 0.1 / kCapacity * std::sqrt(row.dt), step.B(1, 1) = 0.001 * std::sqrt(row.dt);
    step.drive[0] = row.input[0] * row.dt / kCapacity, step.drive[1] = row.input[0] * kPair * (1 - step.A(1, 1));
    return step;
  };
  problem.see = [](const driven::Row& /*row*/, const driven::State& x) {
    const double knee = 1.1113 * std::exp(-15 * x[0]);
    driven::Reading reading;
    reading.value[0] = 3.4004 + x[0] * (0.1861 + x[0] * (0.735 - 0.1602 * x[0])) - knee + x[1];
    reading.slope(0, 0) = 0.1861 + x[0] * (2 * 0.735 - 3 * 0.1602 * x[0]) + 15 * knee, reading.slope(0, 1) = 1;
    return reading;
  };
  read_rows(problem, log, {{"current"}, {"voltage"}, {}, {"truth_soc"}});
  for (driven::Row& row : *problem.rows) row.y[0] -= kSeries * row.input[0];
}

}  // namespace

std::vector<DrivenProblem> read_driven_recordings() {
  struct Entry {
    const char *name, *family, *source;
    void (*model)(DrivenProblem&, const Columns&);
    double tuned;
  };
  constexpr Entry kEntries[] = {{"height_flight2", "baro", "bitcraze", as_height, 0.2468},
                                {"height_flight3", "baro", "bitcraze", as_height, 0.1579},
                                {"height_hand_carpet", "baro", "bitcraze", as_height, 0.2114},
                                {"height_hand_floor", "baro", "bitcraze", as_height, 0.3319},
                                {"height_flight2", "climb", "bitcraze", as_height, 0.0717},
                                {"height_flight3", "climb", "bitcraze", as_height, 0.04888},
                                {"height_hand_carpet", "climb", "bitcraze", as_height, 0.0407},
                                {"height_hand_floor", "climb", "bitcraze", as_height, 0.04637},
                                {"height_flight2", "laser", "bitcraze", as_height, 0.003495},
                                {"height_flight3", "laser", "bitcraze", as_height, 0.003973},
                                {"height_hand_carpet", "laser", "bitcraze", as_height, 0.005158},
                                {"height_hand_floor", "laser", "bitcraze", as_height, 0.005425},
                                {"mrclam6_robot1", "landmarks", "mrclam", as_vehicle, 0.1456},
                                {"mrclam6_robot3", "landmarks", "mrclam", as_vehicle, 0.1664},
                                {"mrclam7_robot2", "landmarks", "mrclam", as_vehicle, 0.1476},
                                {"inertial_sine", "inertial", "sorocky", as_drone, 0.3041},
                                {"car_berlin", "car", "berlin", as_vehicle, 29.5},
                                {"plaza1", "beacons", "plaza", as_vehicle, 2.588},
                                {"labyrinth", "beacons", "labyrinth", as_vehicle, 0.1245},
                                {"battery_us06", "battery", "panasonic", as_battery, 0.0105},
                                {"battery_cycle1", "battery", "panasonic", as_battery, 0.01089}};
  std::vector<DrivenProblem> found;
  for (const Entry& entry : kEntries) {
    const auto log = read_data(std::string("models/") + entry.name);
    if (!log) continue;
    found.push_back({.name = entry.name, .family = entry.family, .source = entry.source, .reference = entry.tuned});
    entry.model(found.back(), *log);
  }
  return found;
}

}  // namespace support
