#include "tool/formats/xml.hpp"

namespace tool {
namespace {

/// Garmin's Training Center files. An activity or a course is one track, through all its laps.
class Tcx final : public XmlDialect {
 public:
  using XmlDialect::XmlDialect;

  void open(std::string_view name, const char** /*attributes*/) override {
    if (name == "Activity" || name == "Course") points().begin_track();
    if (name == "Trackpoint") point_ = {};
  }

  void close(std::string_view name, std::string_view text) override {
    if (name == "Time") point_.time = text;
    if (name == "LatitudeDegrees") point_.latitude = text;
    if (name == "LongitudeDegrees") point_.longitude = text;
    if (name == "AltitudeMeters") point_.height = text;
    if (name == "Speed") point_.speed = text;
    if (name == "Trackpoint" && !point_.latitude.empty()) points().add(point_);  // Others hold a heart rate alone.
  }

 private:
  TrackPoint point_;
};

}  // namespace

std::unique_ptr<XmlDialect> tcx_dialect(TrackPoints& points) { return std::make_unique<Tcx>(points); }

}  // namespace tool
