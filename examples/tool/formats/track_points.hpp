#pragma once

#include <optional>

#include "tool/formats/converter.hpp"

namespace tool {

/// A point of a track, as the texts that the file has. Those that it lacks are empty.
struct TrackPoint {
  std::string time{};
  std::string latitude{};
  std::string longitude{};
  std::string height{};
  std::string speed{};
  std::string course{};
  std::string hdop{};
  std::string accuracy{};
};

/// A format that holds tracks of points. The columns are time, lat, lon, ele, speed, course, hdop, accuracy and track.
/// If any point has a time, those with none are skipped.
class TrackPoints : public Converter {
 public:
  using Converter::Converter;

  void begin_track() { ++track_; }
  void add(const TrackPoint& point);
  /// A point that stands alone. Such points are the track of a file that has no better one, and are markers otherwise.
  void add_lone(const TrackPoint& point) { lone_.push_back(point); }

 protected:
  /// Takes some input, and adds the points that it completes. False at the end.
  virtual bool find_points() = 0;
  /// The file's name, and how far it has been read.
  virtual std::string place() const = 0;
  bool has_points() const { return timed_ || untimed_count_ > 0; }

 private:
  bool convert(std::string& csv) final;
  void settle(bool timed);

  std::string rows_;
  std::string untimed_rows_;  // They wait until it is known whether any point has a time.
  std::string first_untimed_;
  std::vector<TrackPoint> lone_;
  std::optional<bool> timed_;
  long untimed_count_ = 0;
  long track_ = 0;
};

}  // namespace tool
