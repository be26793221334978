#include "inertial/request.hpp"
#include "tool/command_line.hpp"

namespace inertial {
namespace {

using tool::add_choice;
using tool::add_list;
using tool::fail;

void add_sensor_options(CLI::App& app, Request& request, Names& lever_arm) {
  const auto for_both = [&](const char* name, const char* help, double& of_attitude, double& of_navigation) {
    return app.add_option_function<double>(
        name, [&](double value) { of_attitude = of_navigation = value; }, help);
  };
  auto& attitude = request.attitude;
  auto& navigation = request.navigation;
  for (CLI::Option* option :
       {for_both("--gyro-density", "In rad/s/√Hz", attitude.gyro_density, navigation.gyro_density),
        for_both("--accel-density", "In m/s²/√Hz", attitude.accel_density, navigation.accel_density),
        for_both("--gyro-bias-sd", "At the start, in rad/s", attitude.gyro_bias_sd, navigation.gyro_bias_sd),
        app.add_option("--sway", attitude.sway, "With no fixes: 0.05 for a hand, 1 or more for a vehicle, in m/s/√Hz"),
        add_list(app, "--lever-arm", lever_arm, "From the IMU to the antenna, in its axes, in metres")
            ->type_name("X,Y,Z"),
        app.add_option("--gnss-delay", navigation.gnss_delay, "How much older than its time a fix is, in seconds"),
        app.add_option("--position-sd", navigation.position_sd, "Of fixes that state none, in metres"),
        app.add_flag("!--no-forward-axis", navigation.finds_forward_axis,
                     "Never hold the motion to one of the body's axes")}) {
    option->group("The sensors; none need be given");
  }
}

void add_options(CLI::App& app, Request& request) {
  app.add_option("imu", request.imu, "A CSV file of t, gx, gy, gz, ax, ay, az and maybe mx, my, mz. With none, a demo")
      ->type_name("");
  app.add_option("--gnss", request.gnss, "Fixes on the same clock: t, n, e, d, or latitude, longitude and height")
      ->type_name("FILE");
  app.add_flag("--smooth", request.smooth, "Estimate each row from the whole log");
  app.add_option("--out", request.out, "The CSV file to write, in place of standard output")->type_name("FILE");
  app.add_option("--plot", request.plot, "The SVG file to draw")->type_name("FILE");
  add_choice(app, "--frame", {"enu", "ned"}, "Of the attitude", [&](int i) { request.north_east_down = i == 1; });
  add_choice(app, "--angle-unit", {"deg", "rad"}, "Of roll, pitch and yaw",
             [&](int i) { request.angle_unit = i == 0 ? kDegree : 1; });
  add_list(app, "--gyro", request.gyro, "Its columns")->type_name("X,Y,Z");
  add_list(app, "--accel", request.accel, "Its columns")->type_name("X,Y,Z");
  add_list(app, "--mag", request.field, "Its columns")->type_name("X,Y,Z");
  app.add_flag("--no-mag", request.ignores_field, "Leave the magnetometer out");
  add_choice(app, "--gyro-unit", {"rad/s", "deg/s"}, "In the log",
             [&](int i) { request.gyro_unit = i == 0 ? 1 : kDegree; });
  add_choice(app, "--accel-unit", {"m/s2", "g"}, "In the log",
             [&](int i) { request.accel_unit = i == 0 ? 1 : 9.80665; });
  tool::add_reading_options(app, {request.time_column, request.step, request.time, request.table});
}

void run(int argc, char** argv) {
  CLI::App app("Attitude from the log of an IMU; with GNSS, position and velocity too.", "hvkf-inertial");
  Request request;
  Names lever_arm{"0", "0", "0"};
  add_options(app, request);
  add_sensor_options(app, request, lever_arm);
  if (!tool::parse(app, argc, argv)) return;
  if (app.count("imu") == 0) {
    if (app.parse_order().size() > app.count("--plot")) fail("name the IMU's log; the demo takes --plot alone");
    return run_demo(request.plot.empty() ? "hvkf-inertial-demo.svg" : request.plot);
  }
  if (request.gyro.size() != 3 || request.accel.size() != 3 || (request.field.size() != 3 && !request.field.empty()))
    fail("--gyro, --accel and --mag each name three columns");
  if (request.imu == "-" && request.gnss == "-") fail("the two logs cannot both come from standard input");
  for (std::size_t i = 0; i < 3; ++i) {
    if (lever_arm.size() != 3 || !tool::parse_number(lever_arm[i], request.navigation.lever_arm.data()[i]))
      fail("--lever-arm takes three numbers, with commas between them");
  }
  filter_logs(request);
}

}  // namespace
}  // namespace inertial

int main(int argc, char** argv) { return tool::run_program("hvkf-inertial", inertial::run, argc, argv); }
