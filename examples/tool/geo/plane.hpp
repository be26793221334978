#pragma once

#include <cmath>

namespace tool {

/// Degrees on the WGS 84 ellipsoid.
struct Place {
  double latitude = 0;
  double longitude = 0;
};

/// Metres, or metres a second.
struct NorthEast {
  double north = 0;
  double east = 0;

  /// Clockwise, by radians.
  NorthEast turned(double angle) const {
    const bool is_small = std::abs(angle) < 1e-3;  // As it nearly always is; the series is then exact to 1e-13.
    const double cosine = is_small ? 1 - angle * angle / 2 : std::cos(angle);
    const double sine = is_small ? angle - angle * angle * angle / 6 : std::sin(angle);
    return {north * cosine - east * sine, north * sine + east * cosine};
  }
};

/// A place, where it lies on a plane, and the bearing there of true north.
struct Spot {
  Place place;
  NorthEast at{};
  double turn = 0;
};

/// A plane that touches the ellipsoid at an anchor, from which distances and bearings are true. To roll it on to a new
/// anchor is to make another from that spot. Geodesics along the way then stay straight, however far the track goes,
/// and neither a pole nor the date line is special.
struct Plane {
  Spot anchor;

  Spot spot_of(const Place& place) const;
  Spot spot_at(const NorthEast& at) const;
};

/// The length of a degree of latitude, and of longitude.
NorthEast metres_per_degree(double latitude);

}  // namespace tool
