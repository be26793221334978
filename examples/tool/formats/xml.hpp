#pragma once

#include "tool/formats/track_points.hpp"

namespace tool {

/// Finds the points in one kind of XML. Names come without their prefix.
class XmlDialect {
 public:
  explicit XmlDialect(TrackPoints& points) : points_(points) {}
  XmlDialect(const XmlDialect&) = delete;
  XmlDialect& operator=(const XmlDialect&) = delete;
  virtual ~XmlDialect() = default;

  /// `attributes` holds names and values in turn, and then a null.
  virtual void open(std::string_view name, const char** attributes) = 0;
  /// `text` is the start of what came after the latest tag.
  virtual void close(std::string_view name, std::string_view text) = 0;
  /// All text, in pieces as it comes.
  virtual void take_text(std::string_view /*piece*/) {}

 protected:
  TrackPoints& points() { return points_; }

 private:
  TrackPoints& points_;
};

std::unique_ptr<XmlDialect> gpx_dialect(TrackPoints& points);
std::unique_ptr<XmlDialect> tcx_dialect(TrackPoints& points);
std::unique_ptr<XmlDialect> kml_dialect(TrackPoints& points);

}  // namespace tool
