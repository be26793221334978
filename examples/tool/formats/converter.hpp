#pragma once

#include <memory>
#include <string>
#include <vector>

#include "tool/error.hpp"
#include "tool/formats/time_scale.hpp"
#include "tool/reader/source.hpp"

// Other formats are read as the CSV that they turn into, so that every option works on them alike.
namespace tool {

/// A source of CSV, made from another format as that arrives.
class Converter : public Source {
 public:
  /// `part` is what the format calls a row.
  Converter(Source& input, bool skips_bad, const char* part)
      : Source(input.name()), input_(input), part_(part), skips_bad_(skips_bad) {}

  bool read(std::string& bytes) override {
    const std::size_t before = bytes.size();
    while (bytes.size() == before && !ended_) ended_ = !convert(bytes);
    return bytes.size() > before;
  }
  bool stays_idle(int milliseconds) override { return !ended_ && input_.stays_idle(milliseconds); }

  /// Known once the header has been read.
  virtual TimeScale time_scale() const { return TimeScale::utc; }
  /// What the user should know of how the file was read.
  std::vector<std::string> notes() const {
    std::vector<std::string> all = notes_;
    if (skipped_ > 0) all.push_back(fmt::format("skipped {}; the first: {}", counted(skipped_, part_), first_skipped_));
    return all;
  }

 protected:
  /// Takes some input, and appends the lines that it completes. False at the end.
  virtual bool convert(std::string& csv) = 0;
  Source& input() { return input_; }
  bool skips_bad() const { return skips_bad_; }

  void note(const std::string& text) {
    if (notes_.empty() || notes_.back() != text) notes_.push_back(text);
  }
  void skip(const std::string& cause, long count = 1) {
    if (skipped_ == 0) first_skipped_ = cause;
    skipped_ += count;
  }
  void skip_or_refuse(const std::string& cause) {
    if (!skips_bad_) fail("{}; --skip-bad skips such {}s", cause, part_);
    skip(cause);
  }

 private:
  Source& input_;
  const char* part_;
  std::vector<std::string> notes_;
  std::string first_skipped_;
  long skipped_ = 0;
  bool skips_bad_;
  bool ended_ = false;
};

/// GPX, TCX or KML. These three give the columns of TrackPoints.
std::unique_ptr<Converter> read_xml(Source& input, bool skips_bad);
std::unique_ptr<Converter> read_geojson(Source& input, bool skips_bad);
std::unique_ptr<Converter> read_igc(Source& input, bool skips_bad);
/// Columns time, lat, lon, ele, speed, course, hdop, sdn, sde and quality.
std::unique_ptr<Converter> read_nmea(Source& input);
/// The file's own columns, with its time as one, and with latitude, longitude and height in degrees and metres.
std::unique_ptr<Converter> read_rtklib(Source& input, bool skips_bad);
/// A column for each number or text in the records.
std::unique_ptr<Converter> read_json_records(Source& input, bool skips_bad);

}  // namespace tool
