// EKF-SLAM: a robot with odometry maps landmarks from their range and bearing. Each is added to the state when first
// seen. Usage: hvkf-slam LOG.csv PICTURE.svg. docs/states.md has the columns.
#include <cmath>
#include <cstdio>
#include <fstream>
#include <hvkf/hvkf.hpp>
#include <map>

#include "slam/picture.hpp"

namespace {

using hvkf::Dynamic;
using Policy = hvkf::policy::Hvkf;
using std::atan2, std::cos, std::hypot, std::sin;

/// The state is the robot's x, y and heading, and then each landmark's x and y.
const auto kDrive = [](auto s, double dt, const auto& speed, const auto& turn) {
  const auto course = s[2] + dt * turn / 2;
  s[0] += dt * speed * cos(course), s[1] += dt * speed * sin(course), s[2] += dt * turn;
  return s;
};
const auto kSight = [](const auto& s, Eigen::Index mark) {
  const auto east = s[mark] - s[0];
  const auto north = s[mark + 1] - s[1];
  return hvkf::vector_of(hypot(east, north), atan2(north, east) - s[2]);
};

hvkf::Result run(const support::Columns& log, slam::Picture& picture) {
  const auto motion = hvkf::nonlinear_process<Dynamic>(kDrive, hvkf::input_density(0.02, 0.03));
  auto camera = hvkf::make_sensor<Policy>(
      hvkf::nonlinear_sensor<Dynamic, 2>(kSight, {{0.15, 0}, {0, 0.03}}, hvkf::Extended{}, hvkf::angles_at<1>));
  // The map is in the frame of the start, which is put where the truth has it.
  auto filter = hvkf::make_filter<Policy>(
      motion,
      {.x = {log.at("truth_x")[0], log.at("truth_y")[0], log.at("start_heading")[0]}, .P = Eigen::Matrix3d::Zero()},
      {.wrap_state = hvkf::angles_at<2>});

  std::map<double, Eigen::Index> marks;  // by id, where each is in the state
  for (std::size_t k = 0; k < log.at("t").size(); ++k) {
    const auto at = [&](const char* column) { return log.at(column)[k]; };
    hvkf::Result result = filter.predict_to(motion, at("t"), at("speed"), at("turn"));
    if (result.ok() && !std::isnan(at("id"))) {
      const Eigen::VectorXd s = filter.state();
      if (marks.try_emplace(at("id"), s.size()).second) {
        const double direction = s[2] + at("bearing");  // With no P it is unknown, and x is only a guess.
        result = filter.add_states({.x = {s[0] + at("range") * cos(direction), s[1] + at("range") * sin(direction)}});
      }
      if (result.ok()) result = filter.update(camera.with(marks[at("id")]), {at("range"), at("bearing")});
      picture.sighted(marks[at("id")], at("mark_x"), at("mark_y"));
    }
    if (!result.ok()) return result;
    picture.add(at("t"), filter.estimate(), at("truth_x"), at("truth_y"));
  }
  return {};
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) return std::puts("usage: hvkf-slam LOG.csv PICTURE.svg"), 2;
  const auto log = support::read_columns(std::ifstream(argv[1]));
  for (const char* column :
       {"t", "speed", "turn", "id", "range", "bearing", "truth_x", "truth_y", "start_heading", "mark_x", "mark_y"}) {
    if (!log || !log->contains(column) || log->at(column).empty())
      return std::fprintf(stderr, "%s cannot be read, or has no column %s\n", argv[1], column), 2;
  }
  slam::Picture picture;
  if (const auto result = run(*log, picture); !result.ok()) return std::fprintf(stderr, "%s\n", result.message()), 1;
  std::puts(picture.summary().c_str());
  if (!(std::ofstream(argv[2]) << picture.svg() << std::flush))
    return std::fprintf(stderr, "cannot write %s\n", argv[2]), 1;
}
