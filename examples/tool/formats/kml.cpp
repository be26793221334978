#include <algorithm>
#include <deque>

#include "tool/formats/xml.hpp"
#include "tool/reader/cells.hpp"

namespace tool {
namespace {

/// The placemarks of KML: a gx:Track, whose times and places are two lists; a LineString, with no times; or a Point.
class Kml final : public XmlDialect {
 public:
  using XmlDialect::XmlDialect;

  void open(std::string_view name, const char** /*attributes*/) override {
    if (name == "Placemark") points().begin_track();
    if (name == "Placemark" || name == "Track") {
      times_.clear();
      places_.clear();
    }
    if (name == "Track" || name == "LineString" || name == "Point") geometry_ = name;
    in_line_ = name == "coordinates" && geometry_ == "LineString";
  }

  void take_text(std::string_view piece) override {
    constexpr std::size_t kLongest = 100;
    for (const char c : in_line_ ? piece : "") {
      const bool is_space = static_cast<unsigned char>(c) <= ' ';
      if (!is_space && tuple_.size() < kLongest) tuple_ += c;
      if (is_space && !tuple_.empty() && !tuple_.ends_with(',')) points().add(point_at(std::exchange(tuple_, "")));
    }
  }

  void close(std::string_view name, std::string_view text) override {
    if (in_line_ && !tuple_.empty()) points().add(point_at(std::exchange(tuple_, "")));
    in_line_ = false;
    if (name == "when" || name == "begin") times_.emplace_back(text);
    if (name == "coord" || (name == "coordinates" && geometry_ == "Point")) places_.push_back(point_at(text));
    while (geometry_ == "Track" && !times_.empty() && !places_.empty()) {
      if (const TrackPoint point = next_point(); !point.longitude.empty()) points().add(point);
    }
    if (name == "Placemark" && !places_.empty()) points().add_lone(next_point());
    if (name == geometry_) geometry_.clear();
  }

 private:
  static TrackPoint point_at(std::string_view tuple) {
    std::string text(tuple);
    std::ranges::replace(text, ',', ' ');
    Cells cells;
    split(text, ' ', cells);
    cells.resize(3);
    return {.latitude = std::string(cells[1]), .longitude = std::string(cells[0]), .height = std::string(cells[2])};
  }

  TrackPoint next_point() {
    TrackPoint point = std::move(places_.front());
    places_.pop_front();
    if (times_.empty()) return point;
    point.time = std::move(times_.front());
    times_.pop_front();
    return point;
  }

  std::deque<std::string> times_;
  std::deque<TrackPoint> places_;
  std::string geometry_;
  std::string tuple_;
  bool in_line_ = false;
};

}  // namespace

std::unique_ptr<XmlDialect> kml_dialect(TrackPoints& points) { return std::make_unique<Kml>(points); }

}  // namespace tool
