#pragma once

#include <Eigen/Core>
#include <array>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "support/problems/problem.hpp"

// Models that an input drives, such as an accelerometer or wheels, as plain data beside their recordings.
namespace support {

/// Its matrices have room for six states and two measured values. A smaller model uses their top left corners.
struct DrivenProblem {
  using State = Eigen::Matrix<double, 6, 1>;
  using Square = Eigen::Matrix<double, 6, 6>;

  struct Row {
    double dt = 0;
    Problem::Values input{};
    int sensor = -1;  ///< Negative: no sample.
    std::array<double, 2> y{kUnknown, kUnknown};
    Problem::Values place{};  ///< Of an anchor or a landmark.
    Problem::Values truth{kUnknown, kUnknown, kUnknown};
  };
  /// x = A x + drive + B w, linearised at the estimate.
  struct Step {
    Square A = Square::Identity();
    Square B = Square::Zero();
    State drive = State::Zero();
  };
  struct Reading {
    Eigen::Vector2d value = Eigen::Vector2d::Zero();
    Eigen::Matrix<double, 2, 6> slope = Eigen::Matrix<double, 2, 6>::Zero();
  };

  std::string name;
  std::string family{};
  std::string source{};
  int states = 3;
  State start = State::Zero();
  State variances = State::Zero();
  std::function<Step(const Row&, const State&)> move{};
  std::function<Reading(const Row&, const State&)> see{};
  std::array<double, 2> sd{1, 1};  ///< Of every sensor.
  double process_scale = 1;
  int first_scored = 0;
  int scored = 1;
  std::shared_ptr<std::vector<Row>> rows = std::make_shared<std::vector<Row>>();
  double reference = 0;  ///< The RMSE that results are divided by. 0: the Kalman filter's.
};

/// Real runs, in the folder `models` under HVKF_DATA_DIR. Each reference is that of a filter tuned on the truth.
std::vector<DrivenProblem> read_driven_recordings();

/// A random problem with an accelerometer, wheels or a command, and a nominal Q that is up to 30 times off.
DrivenProblem ordinary_driven_problem(std::uint64_t seed);

}  // namespace support
