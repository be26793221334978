#pragma once

#include <vector>

// What can be told of one column's noise and motion from its values alone.
namespace tool {

struct Point {
  double time;
  double value;
};

/// One for each track, in rising time.
using Curves = std::vector<std::vector<Point>>;

struct NoiseGuess {
  double variance = 1;
  double calm_density = 1;  ///< Of the usual motion.
  double density = 1;       ///< No less than that, and within a leap of the sharpest event.
};

NoiseGuess guess_from(Curves curves, double least_sd);

}  // namespace tool
