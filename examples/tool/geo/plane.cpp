#include "tool/geo/plane.hpp"

#include <GeographicLib/Ellipsoid.hpp>
#include <GeographicLib/Geodesic.hpp>
#include <numbers>

namespace tool {
namespace {

constexpr double kDegree = std::numbers::pi / 180;

}  // namespace

Spot Plane::spot_of(const Place& place) const {
  double distance = 0;
  double leaving = 0;
  double arriving = 0;
  GeographicLib::Geodesic::WGS84().Inverse(anchor.place.latitude, anchor.place.longitude, place.latitude,
                                           place.longitude, distance, leaving, arriving);
  const double bearing = leaving * kDegree + anchor.turn;
  const NorthEast way = NorthEast{distance, 0}.turned(bearing);
  return {place, {anchor.at.north + way.north, anchor.at.east + way.east}, bearing - arriving * kDegree};
}

Spot Plane::spot_at(const NorthEast& at) const {
  const NorthEast way{at.north - anchor.at.north, at.east - anchor.at.east};
  const double bearing = std::atan2(way.east, way.north);
  Place place;
  double arriving = 0;
  GeographicLib::Geodesic::WGS84().Direct(
      anchor.place.latitude, anchor.place.longitude, (bearing - anchor.turn) / kDegree,
      std::sqrt(way.north * way.north + way.east * way.east), place.latitude, place.longitude, arriving);
  return {place, at, bearing - arriving * kDegree};
}

NorthEast metres_per_degree(double latitude) {
  const auto& earth = GeographicLib::Ellipsoid::WGS84();
  return {earth.MeridionalCurvatureRadius(latitude) * kDegree, std::fmax(earth.CircleRadius(latitude), 1e-9) * kDegree};
}

}  // namespace tool
