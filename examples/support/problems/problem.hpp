#pragma once

#include <array>
#include <cstdint>
#include <limits>
#include <string>
#include <vector>

// Tracking problems as plain data, so that recordings and simulations are filtered and scored by one piece of code.
namespace support {

inline constexpr double kUnknown = std::numeric_limits<double>::quiet_NaN();

/// Kinematic motion along up to three axes, the sensors that see it, and the truth. The model is the nominal one.
struct Problem {
  using Values = std::array<double, 3>;
  static constexpr int kRange = -1;

  struct Sensor {
    int derivative = 0;  ///< 0 measures the position and 1 the velocity, on every axis. Or kRange.
    double sd = 1;
  };
  struct Row {
    double time = 0;
    int sensor = 0;
    Values y{};
    Values truth{kUnknown, kUnknown, kUnknown};  ///< Unknown: the row is not scored.
    Values anchor{};                             ///< Of a range: its two axes, and its height over the tag.
  };

  std::string name;
  int order = 2;  ///< States for each axis.
  int axes = 1;
  double density = 1;
  std::vector<Sensor> sensors{};
  Values start{};                           ///< The prior's position, at the time of the first row.
  std::array<double, 2> variances{1, 100};  ///< The prior's, of the position and of its derivatives.
  int scored = 0;                           ///< The derivative that the truth gives.
  std::vector<Row> rows{};
  double reference = 0;  ///< The RMSE that results are divided by. 0: the Kalman filter's.
};

/// A real run, whose reference is the RMSE of a filter tuned by hand on its truth.
struct Recording : Problem {
  bool honest_sd = false;  ///< Whether its true error is under 1.3 times the nominal sd.

  /// Recordings of one source share their sensors or their site.
  std::string source() const;
};

/// Each recording is run at these multiples of its nominal density.
inline constexpr std::array kDensityFactors{1 / 30.0, 1.0, 30.0};

/// Those that recordings.csv lists in the folder that HVKF_DATA_DIR names.
std::vector<Recording> read_recordings();

/// A random problem of the kind that users have, with a nominal model that is up to 30 times off.
Problem ordinary_problem(std::uint64_t seed);

/// Calms, wrong starts, whole counts, held samples, dead sensors and the like.
std::vector<Problem> ordinary_situations(std::uint64_t seed);

}  // namespace support
