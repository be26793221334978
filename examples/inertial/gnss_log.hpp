#pragma once

#include "inertial/request.hpp"
#include "tool/geo/plane.hpp"

namespace inertial {

/// All the fixes of a file, in order of time.
struct GnssLog {
  struct Entry {
    tool::Timestamp time;
    hvkf::Fix<> fix;
    std::size_t row = 0;
  };

  std::string name;
  std::vector<Entry> fixes{};
  std::optional<tool::Plane> plane{};  ///< About the first fix, if they are latitudes and longitudes.
  double first_height = 0;
  Names notes{};
};

/// From CSV, NMEA, GPX or RTKLIB. `request.time` holds for it too, since it is on the IMU's clock.
GnssLog read_gnss(const Request& request);

}  // namespace inertial
