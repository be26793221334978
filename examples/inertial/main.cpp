#include "inertial/request.hpp"
#include "tool/command_line.hpp"

namespace inertial {
namespace {

using tool::add_choice;
using tool::add_list;
using tool::fail;

/// An option of `count` numbers.
CLI::Option* add_numbers(CLI::App& app, const std::string& name, const char* form, const char* help,
                         const std::function<void(const Eigen::VectorXd&)>& take) {
  const auto read = [=](const std::string& list) {
    const std::string_view entries = form;
    Eigen::VectorXd values(std::ranges::count(entries, ',') + 1);
    tool::Cells cells;
    bool whole = tool::split(list, ',', cells) == tool::Split::done && std::ssize(cells) == values.size();
    for (std::size_t i = 0; whole && i < cells.size(); ++i) whole = tool::parse_number(cells[i], values.data()[i]);
    if (!whole) fail("{} takes {}, as numbers{}", name, form, values.size() > 1 ? " with commas between them" : "");
    take(values);
  };
  return app.add_option_function<std::string>(name, read, help)->type_name(form);
}

void add_sensor_options(CLI::App& app, Request& request) {
  auto& attitude = request.attitude;
  auto& navigation = request.navigation;
  const auto for_both = [&](const char* name, const char* help, double& of_attitude, double& of_navigation,
                            double unit = 1) {
    return app.add_option_function<double>(
        name, [&, unit](double value) { of_attitude = of_navigation = value * unit; }, help);
  };
  const auto hard = [&](const auto& v) {
    attitude.field_calibration.hard_iron = navigation.field_calibration.hard_iron = v;
  };
  const auto soft = [&](const auto& v) {
    attitude.field_calibration.soft_iron = navigation.field_calibration.soft_iron = v.reshaped(3, 3).transpose();
  };
  for (CLI::Option* option :
       {for_both("--gyro-density", "In rad/s/√Hz", attitude.gyro_density, navigation.gyro_density),
        for_both("--accel-density", "In m/s²/√Hz", attitude.accel_density, navigation.accel_density),
        for_both("--gyro-bias-sd", "At the start, in rad/s", attitude.gyro_bias_sd, navigation.gyro_bias_sd),
        for_both("--accel-bias-sd", "At the start, in m/s²", attitude.accel_bias_sd, navigation.accel_bias_sd),
        for_both("--gyro-range", "Where it clips, in deg/s", attitude.gyro_range, navigation.gyro_range, kDegree),
        for_both("--accel-range", "Where it clips, in g", attitude.accel_range, navigation.accel_range,
                 kStandardGravity),
        app.add_option("--sway", attitude.sway, "With no fixes, the least density of the velocity, in m/s/√Hz"),
        add_numbers(app, "--hard-iron", "X,Y,Z", "The magnetometer's offset, in its unit", hard),
        add_numbers(app, "--soft-iron", "XX,XY,XZ,YX,YY,YZ,ZX,ZY,ZZ", "Its matrix", soft),
        app.add_flag_callback(
            "--fixed-iron", [&] { attitude.learns_field_calibration = navigation.learns_field_calibration = false; },
            "Do not learn those two"),
        add_numbers(app, "--forward-axis", "X,Y,Z", "Of the body, in the IMU's axes",
                    [&](const auto& v) { navigation.forward_axis = v; }),
        app.add_option("--save-calibration", request.saved_calibration, "Keep what was learned of the sensors")
            ->type_name("FILE"),
        app.add_option("--calibration", request.calibration, "Start from what an earlier run kept")
            ->type_name("FILE")}) {
    option->group("The sensors; none need be given");
  }
}

void add_navigation_options(CLI::App& app, Request& request) {
  auto& navigation = request.navigation;
  const auto start_attitude = [&](const auto& v) {
    const Eigen::Quaterniond from_ned(0, std::sqrt(0.5), std::sqrt(0.5), 0);
    navigation.start_attitude = Eigen::Quaterniond(v[0], v[1], v[2], v[3]);
    if (request.north_east_down) navigation.start_attitude = from_ned * *navigation.start_attitude;
  };
  auto* heading = add_numbers(app, "--start-heading", "DEGREES", "Of the forward axis, clockwise from north",
                              [&](const auto& v) { navigation.start_heading = v[0] * kDegree; });
  for (CLI::Option* option :
       {heading,
        add_numbers(app, "--start-attitude", "W,X,Y,Z", "In the frame of the output", start_attitude)
            ->excludes(heading),
        add_numbers(app, "--start-position", "N,E,D", "With no fixes, in metres",
                    [&](const auto& v) {
                      navigation.start_position = {v[1], v[0], -v[2]};
                    }),
        app.add_flag("--use-mag", request.navigates_by_field, "Take the heading from the magnetometer too"),
        add_numbers(app, "--declination", "DEGREES", "Of the field, east of north",
                    [&](const auto& v) { navigation.declination = v[0] * kDegree; }),
        add_numbers(app, "--lever-arm", "X,Y,Z", "From the IMU to the antenna, in its axes, in metres",
                    [&](const auto& v) { navigation.lever_arm = v; }),
        app.add_option("--gnss-delay", navigation.gnss_delay, "How much older than its time a fix is, in seconds"),
        app.add_option("--clock-offset-sd", navigation.clock_offset_sd,
                       "Of a further delay, which is learned; 0 for none"),
        app.add_option("--position-sd", navigation.position_sd, "Of fixes that state none, in metres"),
        app.add_flag("!--no-forward-axis", navigation.finds_forward_axis,
                     "Never hold the motion to one of the body's axes")}) {
    option->group("Navigation; none need be given");
  }
}

void add_column_options(CLI::App& app, Request& request) {
  const auto counts = [](const Eigen::VectorXd& values) {
    if (!(values[0] > 0 && std::isfinite(values[0]))) fail("the counts for one unit must be positive");
    return values[0];
  };
  auto* gyro_unit = add_choice(app, "--gyro-unit", {"rad/s", "deg/s"}, "In the log",
                               [&](int i) { request.gyro_unit = i == 0 ? 1 : kDegree; });
  auto* accel_unit = add_choice(app, "--accel-unit", {"m/s2", "g"}, "In the log",
                                [&](int i) { request.accel_unit = i == 0 ? 1 : kStandardGravity; });
  for (CLI::Option* option :
       {add_list(app, "--gyro", request.columns[kGyro], "Its columns; a minus before one negates it")
            ->type_name("X,Y,Z"),
        add_list(app, "--accel", request.columns[kAccel], "Its columns")->type_name("X,Y,Z"),
        add_list(app, "--mag", request.columns[kField], "Its columns")->type_name("X,Y,Z"),
        app.add_flag("--no-mag", request.ignores_field, "Leave the magnetometer out"), gyro_unit, accel_unit,
        add_numbers(app, "--gyro-counts", "N", "In raw counts, how many are one deg/s",
                    [&, counts](const auto& v) { request.gyro_unit = kDegree / counts(v); })
            ->excludes(gyro_unit),
        add_numbers(app, "--accel-counts", "N", "In raw counts, how many are one g", [&, counts](const auto& v) {
          request.accel_unit = kStandardGravity / counts(v);
        })->excludes(accel_unit)}) {
    option->group("Columns and units, where they are not found");
  }
}

void add_options(CLI::App& app, Request& request) {
  app.add_option("imu", request.imu,
                 "A log of a gyro, an accelerometer and maybe a magnetometer, or one of each. With none, a demo")
      ->type_name("")
      ->expected(0, 3);
  app.add_option("--gnss", request.gnss, "Fixes on the same clock: t, n, e, d, or latitude, longitude and height")
      ->type_name("FILE");
  app.add_option("--aiding", request.aiding,
                 "Samples on that clock: t, and any of baro, wheel_speed, airspeed, still, heading, range")
      ->type_name("FILE")
      ->allow_extra_args(false);
  app.add_flag("--smooth", request.smooth, "Estimate each row from the whole log");
  app.add_option("--out", request.out, "The CSV file to write, in place of standard output")->type_name("FILE");
  app.add_option("--plot", request.plot, "The SVG file to draw")->type_name("FILE");
  add_choice(app, "--frame", {"enu", "ned"}, "Of the attitude", [&](int i) { request.north_east_down = i == 1; });
  add_choice(app, "--angle-unit", {"deg", "rad"}, "Of roll, pitch and yaw",
             [&](int i) { request.angle_unit = i == 0 ? kDegree : 1; });
  add_column_options(app, request);
  tool::add_reading_options(app, {request.time_column, request.step, request.time, request.table});
  add_sensor_options(app, request);
  add_navigation_options(app, request);
}

void run(int argc, char** argv) {
  CLI::App app("Attitude from the log of an IMU; with GNSS or other aiding, position and velocity too.",
               "hvkf-inertial");
  Request request;
  add_options(app, request);
  if (!tool::parse(app, argc, argv)) return;
  if (request.imu.empty()) {
    if (app.parse_order().size() > app.count("--plot")) fail("name the IMU's log; the demo takes --plot alone");
    return run_demo(request.plot.empty() ? "hvkf-inertial-demo.svg" : request.plot);
  }
  for (const Names& names : request.columns) {
    if (!names.empty() && names.size() != 3) fail("--gyro, --accel and --mag each name three columns");
  }
  filter_logs(request);
}

}  // namespace
}  // namespace inertial

int main(int argc, char** argv) { return tool::run_program("hvkf-inertial", inertial::run, argc, argv); }
