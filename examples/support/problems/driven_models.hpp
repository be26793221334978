#pragma once

#include <cmath>

#include "support/problems/driven.hpp"

// The processes and sensors of the driven problems. Each noise is a standard deviation over one second.
namespace support::driven {

using Row = DrivenProblem::Row;
using State = DrivenProblem::State;
using Step = DrivenProblem::Step;
using Reading = DrivenProblem::Reading;

/// Positions, then velocities, driven by the acceleration.
inline auto accelerated(int axes, double white) {
  return [=](const Row& row, const State& /*x*/) {
    Step step;
    for (int i = 0; i < axes; ++i) {
      const double change = row.input[static_cast<std::size_t>(i)] * row.dt;
      step.A(i, axes + i) = row.dt;
      step.B(i, i) = (step.B(axes + i, i) = white * std::sqrt(row.dt)) * row.dt / 2;
      step.drive[i] = (step.drive[axes + i] = change) * row.dt / 2;
    }
    return step;
  };
}

/// Height, climb rate and the accelerometer's bias.
inline auto climbing(double white, double walk) {
  return [=](const Row& row, const State& x) {
    Step step = accelerated(1, white)(row, x);
    step.A(0, 2) = -row.dt * row.dt / 2;
    step.A(1, 2) = -row.dt;
    step.B(2, 1) = walk * std::sqrt(row.dt);
    return step;
  };
}

/// x, y and the heading, driven by the speed and the rate of turn.
inline auto unicycle(double along, double across, double turning) {
  return [=](const Row& row, const State& x) {
    const double course = x[2] + row.dt * row.input[1] / 2;
    const double east = row.dt * row.input[0] * std::cos(course);
    const double north = row.dt * row.input[0] * std::sin(course);
    const double c = std::sqrt(row.dt) * std::cos(x[2]);
    const double s = std::sqrt(row.dt) * std::sin(x[2]);
    Step step;
    step.A(0, 2) = -north;
    step.A(1, 2) = east;
    step.B(0, 0) = along * c, step.B(0, 1) = -across * s;
    step.B(1, 0) = along * s, step.B(1, 1) = across * c;
    step.B(2, 2) = turning * std::sqrt(row.dt);
    step.drive[0] = east + north * x[2];
    step.drive[1] = north - east * x[2];
    step.drive[2] = row.dt * row.input[1];
    return step;
  };
}

/// The first two states.
inline Reading direct(const Row& /*row*/, const State& x) {
  Reading reading;
  for (int i = 0; i < 2; ++i) reading.value[i] = x[i], reading.slope(i, i) = 1;
  return reading;
}

inline auto range(int axes) {
  return [=](const Row& row, const State& x) {
    Reading reading;
    double square = 0;
    for (int i = 0; i < axes; ++i) square += std::pow(reading.slope(0, i) = x[i] - row.place[std::size_t(i)], 2);
    reading.value[0] = std::sqrt(square);
    for (int i = 0; i < axes; ++i) reading.slope(0, i) /= reading.value[0];
    return reading;
  };
}

/// The bearing is given within half a turn of the measured one.
inline Reading range_and_bearing(const Row& row, const State& x) {
  Reading reading = range(2)(row, x);
  const double bearing = std::atan2(-reading.slope(0, 1), -reading.slope(0, 0)) - x[2];
  reading.value[1] = row.y[1] + std::remainder(bearing - row.y[1], 4 * std::acos(0.0));
  reading.slope(1, 0) = -reading.slope(0, 1) / reading.value[0];
  reading.slope(1, 1) = reading.slope(0, 0) / reading.value[0];
  reading.slope(1, 2) = -1;
  return reading;
}

}  // namespace support::driven
