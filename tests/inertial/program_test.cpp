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

TEST_CASE("Degrees and g are refused until they are named", "[inertial]") {
  const auto carrier = GENERATE(support::Carrier::hand, support::Carrier::car);
  const auto run = support::simulate({.carrier = carrier, .seconds = 30});
  const Folder folder;
  folder.write("imu.csv", imu_log(run, 180 / std::numbers::pi, 1 / 9.80665));
  folder.write("si.csv", imu_log(run));
  CHECK(has(run_inertial(folder, "imu.csv").err, "--accel-unit g"));
  CHECK(has(run_inertial(folder, "imu.csv --accel-unit g").err, "--gyro-unit deg/s"));
  const auto named = run_inertial(folder, "imu.csv --accel-unit g --gyro-unit deg/s").columns();
  CHECK(attitude_at(named, 2900).angularDistance(attitude_at(run_inertial(folder, "si.csv").columns(), 2900)) < 1e-3);
}

TEST_CASE("With fixes in metres or in degrees, it gives the antenna's place", "[inertial]") {
  const auto run = support::simulate({.seconds = 50, .position_sd = 0.01, .lever_arm = {1, 0, -0.5}});
  std::string metres = "t,n,e,d,sd_n,sd_e,sd_d\n";
  std::string degrees = "t,latitude,longitude,height,sd_n,sd_e,sd_d\n";
  std::string later = "t,n,e,d\n1000,0,0,0\n";
  for (const auto& [t, fix, truth] : run.fixes) {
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
