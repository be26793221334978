#include <fmt/format.h>

#include <numbers>

#include "support/inertial/simulation.hpp"
#include "tool/helpers.hpp"

namespace test {
namespace {

Call run_inertial(const Folder& folder, const std::string& arguments) {
  return folder.shell("'" HVKF_INERTIAL "' " + arguments);
}

std::string cells_of(const Eigen::Vector3d& values) {
  return fmt::format(",{:.9g},{:.9g},{:.9g}", values.x(), values.y(), values.z());
}

std::string imu_log(const support::InertialRun& run, double per_rate = 1, double per_force = 1) {
  std::string text = "t,gx,gy,gz,ax,ay,az,mx,my,mz\n";
  for (const auto& row : run.imu)
    text += fmt::format("{:.4f}{}{}{}\n", row.t, cells_of(row.gyro * per_rate), cells_of(row.accel * per_force),
                        cells_of(row.field));
  return text;
}

Eigen::Quaterniond attitude_at(const support::Columns& out, std::size_t k) {
  return {out.at("qw")[k], out.at("qx")[k], out.at("qy")[k], out.at("qz")[k]};
}

TEST_CASE("The program writes a row for each of the IMU's, whatever befell it", "[inertial]") {
  auto run = support::simulate({.carrier = support::Carrier::hand, .seconds = 40});
  run.imu[0].accel.x() = run.imu[1500].gyro.y() = std::nan("");
  run.imu[1600].gyro.x() = 1e6;
  run.imu[1700].t -= 1;
  run.imu.erase(run.imu.begin() + 2000, run.imu.begin() + 2200);
  const Folder folder;
  folder.write("imu.csv", imu_log(run));
  const std::string mode = GENERATE("", " --smooth");
  const Call call = run_inertial(folder, "imu.csv --plot p.svg" + mode);
  CAPTURE(call.err);
  CHECK(call.out.starts_with("t,qw,qx,qy,qz,roll,pitch,yaw,"));
  const auto out = call.columns();
  const std::size_t last = run.imu.size() - 1;
  REQUIRE(out.at("t").size() == last + 1);
  CHECK((std::isnan(out.at("qw")[0]) && std::isnan(out.at("qw")[1700])));
  CHECK(attitude_at(out, last).angularDistance(run.imu[last].attitude) < 0.03);
  for (const char* said : {"1 gap", "1 row had a NaN", "beyond any IMU", "went back"}) CHECK(has(call.err, said));

  const auto down = run_inertial(folder, "imu.csv --frame ned --angle-unit rad" + mode).columns();
  const Eigen::Vector3d in_enu = attitude_at(out, last) * Eigen::Vector3d(1, 2, 3);
  const Eigen::Quaterniond of_angles = Eigen::AngleAxisd(down.at("yaw")[last], Eigen::Vector3d::UnitZ()) *
                                       Eigen::AngleAxisd(down.at("pitch")[last], Eigen::Vector3d::UnitY()) *
                                       Eigen::AngleAxisd(down.at("roll")[last], Eigen::Vector3d::UnitX());
  CHECK((of_angles * Eigen::Vector3d(1, 2, 3) - Eigen::Vector3d(in_enu.y(), in_enu.x(), -in_enu.z())).norm() < 1e-9);
  CHECK(of_angles.angularDistance(attitude_at(down, last)) < 1e-9);
}

TEST_CASE("Degrees and g are found from the values, and raw counts are refused until they are scaled", "[inertial]") {
  const auto carrier = GENERATE(support::Carrier::hand, support::Carrier::car, support::Carrier::multirotor);
  const auto run = support::simulate({.carrier = carrier, .seconds = 30});
  const Folder folder;
  folder.write("imu.csv", imu_log(run, 180 / std::numbers::pi, 1 / 9.80665));
  folder.write("counts.csv", imu_log(run, 131 * 180 / std::numbers::pi, 16384 / 9.80665));
  folder.write("si.csv", imu_log(run));
  const Call sound = run_inertial(folder, "si.csv");
  CHECK((has(sound.err, "in rad/s") && has(sound.err, "The sensors agree")));
  CHECK(has(run_inertial(folder, "counts.csv").err, "--accel-counts (for one g, perhaps 16384)"));
  for (const char* call :
       {"imu.csv", "imu.csv --accel-unit g --gyro-unit deg/s", "counts.csv --accel-counts 16384 --gyro-counts 131"})
    CHECK(attitude_at(run_inertial(folder, call).columns(), 2900).angularDistance(attitude_at(sound.columns(), 2900)) <
          1e-3);
  CHECK(has(run_inertial(folder, "imu.csv --gyro-unit rad/s").err, "They would with another unit: --gyro-unit deg/s"));
}

Call run_on_logs(const std::string& arguments) {
  return Folder().shell("cd '" HVKF_SOURCE_DIR "/tests/logs' && '" HVKF_INERTIAL "' " + arguments);
}

TEST_CASE("The logs of the usual devices and apps need no option", "[inertial]") {
  const auto [files, roll, pitch] = GENERATE(table<std::string, double, double>({
      {"imu_xio.csv", 25, -15},
      {"imu_euroc.csv", 25, -15},
      {"imu_ros.csv", 25, -15},
      {"imu_px4.csv", -155, -15},
      {"imu_ardupilot.csv", -155, -15},
      {"imu_ros2.csv", -35, 20},
      {"imu_phyphox_gyroscope.csv imu_phyphox_accelerometer.csv", 25, -15},
      {"imu_phyphox_accelerometer.csv imu_phyphox_gyroscope.csv", 25, -15},
      {"TotalAcceleration.csv Gyroscope.csv", -35, 20},
      {"imu_gyro_sign.csv --gyro=gx,-gy,gz", 25, -15},
  }));
  const Call call = run_on_logs(files);
  CAPTURE(files, call.err);
  CHECK(std::abs(call.columns().at("roll").back() - roll) < 1);
  CHECK(std::abs(call.columns().at("pitch").back() - pitch) < 1);
  CHECK((has(call.err, "Note: the gyro is") && has(call.err, "The sensors agree")));
}

TEST_CASE("A log that cannot be right is told so, with the cause", "[inertial]") {
  const auto [files, said] = GENERATE(table<std::string, std::string>({
      {"imu_no_gravity.csv", "no gravity"},
      {"imu_gyro_sign.csv", "wrong sign turned round: --gyro='gx,-gy,gz'"},
      {"imu_gyro_swapped.csv", "swapped axes put back in order: --gyro='gy,gx,gz'"},
      {"imu_slow_degrees.csv", "in deg/s, as its turns show"},
      {"imu_2hz.csv", "too slow for the motion"},
      {"Gyroscope.csv", "has no accelerometer"},
      {"Gyroscope.csv imu_xio.csv", "have the gyro"},
      {"Gyroscope.csv imu_phyphox_accelerometer.csv", "do not overlap"},
      {"edge.csv", "--gyro X,Y,Z"},
  }));
  CAPTURE(files);
  CHECK(has(run_on_logs(files).err, said));
}

TEST_CASE("No sound recording is refused or warned of", "[data]") {
  if (!has_data()) return;
  for (const auto& run : support::read_platform_trials()) {
    const Call call = run_inertial(Folder(), "--out /dev/null " + support::data_path("inertial/" + run.name));
    CAPTURE(call.err);
    CHECK((has(call.err, "in rad/s") && has(call.err, "The sensors agree")));
  }
}

TEST_CASE("With ranges, a barometer and a heading it needs no fixes, and keeps its calibration", "[inertial]") {
  const auto run =
      support::simulate({.carrier = support::Carrier::multirotor, .seconds = 40, .mounted_squarely = true});
  std::string ranges = "t,range,anchor_n,anchor_e,anchor_d\n";
  std::string others = "t,baro,heading,sd_heading\n";
  for (std::size_t k = 0; k < run.imu.size(); k += 5) {
    const auto& row = run.imu[k];
    const Eigen::Vector3d anchor(k % 2 == 0 ? 12 : -12, k % 20 < 10 ? 12 : -12, k % 20 == 0 ? 6 : -3);
    const Eigen::Vector3d forward = row.attitude * Eigen::Vector3d::UnitX();
    ranges += fmt::format("{},{}{}\n", row.t, (row.position - anchor).norm(),
                          cells_of({anchor.y(), anchor.x(), -anchor.z()}));
    others += fmt::format("{},{},{},1\n", row.t, row.position.z() + 250,
                          std::atan2(forward.x(), forward.y()) * 180 / std::numbers::pi);
  }
  const Folder folder;
  folder.write("imu.csv", imu_log(run));
  folder.write("ranges.csv", ranges);
  folder.write("others.csv", others);
  const std::string logs = "--aiding ranges.csv --aiding others.csv imu.csv ";
  const Call call = run_inertial(folder, logs + "--save-calibration kept.bin");
  CAPTURE(call.err);
  const auto out = call.columns();
  const auto& last = run.imu.back();
  CHECK((Eigen::Vector3d(out.at("e").back(), out.at("n").back(), -out.at("d").back()) - last.position).norm() < 0.2);
  CHECK(attitude_at(out, run.imu.size() - 1).angularDistance(last.attitude) < 0.03);
  CHECK((has(call.err, "the barometer ends 250") || has(call.err, "the barometer ends 249.9")));
  const auto again = run_inertial(folder, logs + "--calibration kept.bin").columns();
  CHECK(std::abs(again.at("bgx")[0] - out.at("bgx").back()) < 1e-4);
  CHECK(has(run_inertial(folder, "imu.csv --calibration kept.bin").err, "will not do as a calibration"));
  CHECK(has(run_inertial(folder, "imu.csv --aiding others.csv").err, "are for navigation"));
}

TEST_CASE("With fixes in metres or in degrees, it gives the antenna's place", "[inertial]") {
  const auto run = support::simulate({.seconds = 50, .position_sd = 0.01, .lever_arm = {1, 0, -0.5}});
  std::string metres = "t,n,e,d,sd_n,sd_e,sd_d\n";
  std::string degrees = "t,latitude,longitude,height,sd_n,sd_e,sd_d\n";
  std::string later = "t,n,e,d\n1000,0,0,0\n";
  for (const auto& [t, fix, truth, attitude] : run.fixes) {
    const auto& at = fix.position;
    metres += fmt::format("{}{},0.01,0.01,0.01\n", t, cells_of({at.y(), at.x(), -at.z()}));
    degrees += fmt::format("{},{},{},{},0.01,0.01,0.01\n", t, at.y() / 110574.3, 30 + at.x() / 111319.5, at.z());
  }
  const Folder folder;
  folder.write("imu.csv", imu_log(run));
  folder.write("metres.csv", metres);
  folder.write("degrees.csv", degrees);
  folder.write("later.csv", later);
  const std::string mode = GENERATE("", " --smooth");
  const auto out = run_inertial(folder, "imu.csv --gnss metres.csv --lever-arm 1,0,-0.5" + mode).columns();
  const auto k = static_cast<std::size_t>(100 * run.fixes.back().t);  // The row 3.5 ms after the last fix.
  const Eigen::Vector3d truth = run.fixes.back().truth;
  CHECK((Eigen::Vector3d(out.at("e")[k], out.at("n")[k], -out.at("d")[k]) - truth).norm() < 0.06);
  CHECK(attitude_at(out, k).angularDistance(run.imu[k].attitude) < 0.05);
  CHECK((std::isnan(out.at("n")[0]) && std::isnan(out.at("yaw")[500]) == mode.empty()));
  const auto placed = run_inertial(folder, "imu.csv --gnss degrees.csv --lever-arm 1,0,-0.5" + mode).columns();
  CHECK(std::abs(placed.at("lat")[k] * 110574.3 - truth.y()) < 0.06);
  const Call apart = run_inertial(folder, "imu.csv --gnss later.csv --out out.csv");
  CHECK((apart.code == 2 && has(apart.err, "clocks do not overlap") && folder.read("out.csv").empty()));
}

TEST_CASE("Its demo prints a table and draws a plot", "[inertial]") {
  const Folder folder;
  CHECK(has(run_inertial(folder, "").out, "outages"));
  CHECK(has(folder.read("hvkf-inertial-demo.svg"), "</svg>"));
}

}  // namespace
}  // namespace test
