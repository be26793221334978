#pragma once

#include <memory>
#include <string>
#include <vector>

#include "tool/reader/source.hpp"

// GPX, NMEA and RTKLIB files are read as the CSV that they turn into, so that every option works on them alike.
namespace tool {

/// A source of CSV, made from another format as that arrives.
class Converter : public Source {
 public:
  explicit Converter(Source& input) : Source(input.name()), input_(input) {}

  bool read(std::string& bytes) override {
    const std::size_t before = bytes.size();
    while (bytes.size() == before && !ended_) ended_ = !convert(bytes);
    return bytes.size() > before;
  }
  bool stays_idle(int milliseconds) override { return !ended_ && input_.stays_idle(milliseconds); }

  /// What the user should know of how the file was read.
  virtual std::vector<std::string> notes() const { return {}; }

 protected:
  /// Takes some input, and appends the lines that it completes. False at the end.
  virtual bool convert(std::string& csv) = 0;
  Source& input() { return input_; }

 private:
  Source& input_;
  bool ended_ = false;
};

/// Columns time, lat, lon, ele, speed, course, hdop, accuracy and track.
std::unique_ptr<Converter> read_gpx(Source& input, bool skips_bad);
/// Columns time, lat, lon, ele, speed, course, hdop, sdn, sde and quality.
std::unique_ptr<Converter> read_nmea(Source& input);
/// The file's own columns, with its time as one, and with latitude, longitude and height in degrees and metres.
std::unique_ptr<Converter> read_rtklib(Source& input, bool skips_bad);

}  // namespace tool
