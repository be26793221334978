#include "tool/formats/json.hpp"
#include "tool/formats/track_points.hpp"

namespace tool {
namespace {

const Json& nothing() {
  static const Json null;
  return null;
}

/// The first of these members that the value has, or null.
const Json& member(const Json& value, std::initializer_list<const char*> names) {
  for (const char* name : names) {
    if (value.contains(name)) return value[name];
  }
  return nothing();
}

const Json& entry(const Json& list, std::size_t i) { return list.is_array() && i < list.size() ? list[i] : nothing(); }

/// Each line of RFC 7946 is a track. Its times are a list among its properties, or a fourth coordinate.
class GeoJsonReader final : public TrackPoints {
 public:
  GeoJsonReader(Source& input, bool skips_bad) : TrackPoints(input, skips_bad, "point"), values_(input) {}

 private:
  std::string place() const override { return fmt::format("{}:{}", name(), values_.line()); }

  bool find_points() override {
    try {
      const auto value = values_.next();
      if (!value) return false;
      const Json& features = value->is_array() ? *value : member(*value, {"features"});
      if (features.is_null()) take_feature(*value);
      for (const Json& feature : features) take_feature(feature);
    } catch (const BadValue& fault) {
      skip_or_refuse(place() + ": " + fault.what());
    }
    return true;
  }

  static TrackPoint point_at(const Json& position, const Json& time) {
    return {text_of(time.is_null() ? entry(position, 3) : time), text_of(entry(position, 1)),
            text_of(entry(position, 0)), text_of(entry(position, 2))};
  }

  void take_line(const Json& line, const Json& times) {
    for (std::size_t k = 0; k < line.size(); ++k) add(point_at(entry(line, k), entry(times, k)));
  }

  void take_feature(const Json& feature) {
    const Json& geometry = feature.contains("geometry") ? feature["geometry"] : feature;
    const Json& coordinates = member(geometry, {"coordinates"});
    const Json& properties = member(feature, {"properties"});
    const Json& times =
        member(properties.contains("coordinateProperties") ? properties["coordinateProperties"] : properties,
               {"coordTimes", "times", "timestamps", "time", "timestamp", "datetime", "t"});
    const std::string type = text_of(member(geometry, {"type"}));
    if (type == "Point") {
      TrackPoint point = point_at(coordinates, times);
      point.accuracy = text_of(member(properties, {"accuracy", "horizontal_accuracy"}));
      return add_lone(point);
    }
    begin_track();
    if (type == "LineString" || type == "MultiPoint") take_line(coordinates, times);
    for (std::size_t k = 0; type == "MultiLineString" && k < coordinates.size(); ++k)
      take_line(entry(coordinates, k), entry(times, k));
  }

  JsonValues values_;
};

}  // namespace

std::unique_ptr<Converter> read_geojson(Source& input, bool skips_bad) {
  return std::make_unique<GeoJsonReader>(input, skips_bad);
}

}  // namespace tool
