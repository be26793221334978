#include "inertial/picture.hpp"
#include "support/inertial/simulation.hpp"
#include "tool/report/output_file.hpp"

namespace inertial {
namespace {

std::string error_table() {
  std::string out = "RMS errors on simulated runs, with no setting. Each IMU is mounted at random.\n\n";
  const auto row = [&](const char* name, double forward, double smoothed) {
    out += fmt::format("{:<62}{:>9.2f}{:>10.2f}\n", name, forward, smoothed);
  };
  out += fmt::format("{:<62}{:>9}{:>10}\n", "", "filtered", "smoothed");
  const auto swung = support::simulate({.carrier = support::Carrier::hand});
  row("attitude of a sensor swung by hand, in degrees", score_attitude(swung).total, score_attitude(swung, true).total);
  auto driven = support::simulate({.seconds = 200, .has_magnetometer = false});
  driven.scored_from = 50;
  for (const double outage : {0, 15}) {
    driven.outage = outage;
    row(outage > 0 ? "the same in outages of 15 s" : "position of a car whose fixes are 0.71 off, in metres",
        score_navigation(driven).horizontal, score_navigation(driven, true).horizontal);
  }
  return out;
}

std::string picture_of_drive() {
  const auto run = support::simulate({.seconds = 112, .fix_rate = 1, .position_sd = 2, .has_magnetometer = false});
  const auto engine = support::make_navigation_engine({}, false);
  Picture picture(false);
  auto next = run.fixes.begin();
  for (const support::ImuRow& row : run.imu) {
    (void)engine->add_imu(0.01, row.gyro, row.accel, row.field);
    for (; next != run.fixes.end() && next->t <= row.t; ++next) {
      picture.add_truth(next->truth);
      if (next->t > 70 && next->t < 90) continue;
      (void)engine->add_fix(next->fix);
      picture.add_fix(next->fix.position);
    }
    picture.add_input(row.t, row.gyro, row.accel);
    picture.add(row.t, engine->estimate());
  }
  return picture.svg("A simulated drive, with no fixes from 70 to 90 s");
}

}  // namespace

void run_demo(const std::string& plot) {
  tool::OutputFile file(plot);
  file.write(picture_of_drive());
  file.finish();
  tool::write_standard_output(error_table() + "\nThe plot is in " + plot +
                              ". For your own logs: hvkf-inertial IMU.csv [--gnss GNSS.csv]\n");
  file.commit();
}

}  // namespace inertial
