#include "tool/formats/xml.hpp"
#include "tool/reader/text.hpp"

namespace tool {
namespace {

/// The track points of GPX 1.0 and 1.1, with the speed, course and accuracy that phones put in extensions.
class Gpx final : public XmlDialect {
 public:
  using XmlDialect::XmlDialect;

  void open(std::string_view name, const char** attributes) override {
    if (name == "trk") points().begin_track();
    if (name != "trkpt") return;
    point_ = {};
    for (; *attributes != nullptr; attributes += 2) {
      const std::string_view key = attributes[0];
      if (key == "lat" || key == "lon") (key == "lat" ? point_.latitude : point_.longitude) = trimmed(attributes[1]);
    }
  }

  void close(std::string_view name, std::string_view text) override {
    static constexpr std::array<std::pair<std::string_view, std::string TrackPoint::*>, 8> kTags{
        {{"time", &TrackPoint::time},
         {"ele", &TrackPoint::height},
         {"speed", &TrackPoint::speed},
         {"course", &TrackPoint::course},
         {"bearing", &TrackPoint::course},
         {"hdop", &TrackPoint::hdop},
         {"hAcc", &TrackPoint::accuracy},
         {"accuracy", &TrackPoint::accuracy}}};
    for (const auto& [known, field] : kTags) {
      if (name == known && (point_.*field).empty()) point_.*field = text;
    }
    if (name == "trkpt") points().add(point_);
  }

 private:
  TrackPoint point_;
};

}  // namespace

std::unique_ptr<XmlDialect> gpx_dialect(TrackPoints& points) { return std::make_unique<Gpx>(points); }

}  // namespace tool
