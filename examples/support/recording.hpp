#pragma once

#include <string>
#include <vector>

#include "support/engine.hpp"

namespace support {

/// A real run in the plane: position fixes, or ranges to anchors.
struct Recording {
  struct Row {
    double time = 0;
    Vector truth;
    Measurement measurement;
    int anchor = 0;
  };

  std::string name;
  double sd = 1;
  bool ranges = false;
  std::vector<Row> rows;
};

/// Those of the scoreboard's recordings that are in the folder that HVKF_DATA_DIR names.
std::vector<Recording> read_recordings();

/// The horizontal RMSE under constant velocity of density 1. The run starts at the first fix, or for ranges at the
/// truth, with the sensor's variance on position and 100 on velocity. Only the self-tuning filter adapts the process.
/// With a `gate`, a sample whose NIS is over that for each entry is left out.
double replay(const Recording& recording, const Settings& settings, double gate = 0);

}  // namespace support
