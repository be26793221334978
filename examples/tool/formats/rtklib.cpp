#include <GeographicLib/Geocentric.hpp>
#include <algorithm>
#include <cmath>

#include "tool/error.hpp"
#include "tool/formats/converter.hpp"
#include "tool/reader/cells.hpp"
#include "tool/reader/lines.hpp"
#include "tool/reader/number.hpp"
#include "tool/reader/timestamp.hpp"

namespace tool {
namespace {

/// Solutions in degrees, in degrees, minutes and seconds, in earth-centred coordinates, or as a baseline.
/// Each line gives one, empty for a comment, so that the lines keep their numbers.
class RtklibReader final : public Converter {
 public:
  RtklibReader(Source& input, bool skips_bad) : Converter(input, skips_bad, "row"), lines_(input, "", skips_bad) {}

  bool stays_idle(int milliseconds) override { return lines_.stays_idle(milliseconds); }
  TimeScale time_scale() const override { return scale_; }

 private:
  bool convert(std::string& csv) override {
    const auto line = lines_.next();
    if (!line) return false;
    text_ = uncommented(*line);
    std::erase(text_, '"');
    std::ranges::replace_if(
        text_, [](char c) { return c == ',' || c == ';'; }, ' ');
    split(text_, ' ', cells_);
    if (is_comment(*line)) {
      if (cells_.size() > 3 && (cells_[0] == "GPST" || cells_[0] == "UTC" || cells_[0] == "JST")) write_header(csv);
    } else if (has_header_ && !all_empty(cells_)) {
      write_row(csv);
    }
    csv += '\n';
    return true;
  }

  void write_header(std::string& csv) {
    in_sixtieths_ = cells_[1].starts_with("latitude(d'");
    earth_centred_ = cells_[1].starts_with("x-ecef");
    has_header_ = true;
    scale_ = cells_[0] == "GPST" ? TimeScale::gps : cells_[0] == "JST" ? TimeScale::japan : TimeScale::utc;
    first_sd_ = static_cast<std::size_t>(std::ranges::find(cells_, "sdx(m)") - cells_.begin()) + 1;
    csv += in_sixtieths_ ? "time,latitude(deg),longitude(deg)" : "time";
    for (std::size_t i = in_sixtieths_ ? 3 : 1; i < cells_.size(); ++i) csv.append(",").append(cells_[i]);
    if (earth_centred_) csv += ",latitude(deg),longitude(deg),height(m),sdn(m),sde(m)";
  }

  double number(std::size_t i) const {
    double value = 0;
    return i < cells_.size() && parse_number(cells_[i], value) ? value : std::nan("");
  }

  /// A line that is too short stays so, and is then reported as any table's.
  void write_row(std::string& csv) const {
    constexpr std::int64_t kGpsEpoch = 315964800;
    const std::size_t first = in_sixtieths_ ? 8 : 2;
    if (cells_.size() <= first) return void(csv += cells_.front());
    const auto of_week = parse_seconds(cells_[1]);
    if (const double week = number(0); of_week && week >= 0 && week < 1e4 && std::abs(of_week->seconds) < 1'000'000) {
      (*of_week + Timestamp{kGpsEpoch + static_cast<std::int64_t>(week) * 7 * Timestamp::kDay}).write_date(csv);
    } else {
      csv.append(cells_[0]).append(" ").append(cells_[1]);
    }
    for (std::size_t i = 2; i < first; i += 3) {
      const double size = std::abs(number(i)) + number(i + 1) / 60 + number(i + 2) / 3600;
      csv += fmt::format(",{}", cells_[i].starts_with('-') ? -size : size);
    }
    for (std::size_t i = first; i < cells_.size(); ++i) csv.append(",").append(cells_[i]);
    if (!earth_centred_) return;
    double place[3] = {};
    std::vector<double> axes(9);  // Its columns are east, north and up.
    GeographicLib::Geocentric::WGS84().Reverse(number(2), number(3), number(4), place[0], place[1], place[2], axes);
    csv += fmt::format(",{},{},{},{:.6g},{:.6g}", place[0], place[1], place[2], sd_along(axes[1], axes[4], axes[7]),
                       sd_along(axes[0], axes[3], axes[6]));
  }

  /// The file has the signed roots of the covariance's entries xx, yy, zz, xy, yz and zx.
  double sd_along(double x, double y, double z) const {
    double variance = 0;
    std::size_t column = first_sd_;
    for (const double weight : {x * x, y * y, z * z, 2 * x * y, 2 * y * z, 2 * z * x}) {
      const double root = number(column++);
      variance += weight * root * std::abs(root);
    }
    return std::sqrt(variance);
  }

  Lines lines_;
  std::string text_;
  Cells cells_;
  TimeScale scale_ = TimeScale::utc;
  std::size_t first_sd_ = 0;
  bool has_header_ = false;
  bool in_sixtieths_ = false;
  bool earth_centred_ = false;
};

}  // namespace

std::unique_ptr<Converter> read_rtklib(Source& input, bool skips_bad) {
  return std::make_unique<RtklibReader>(input, skips_bad);
}

}  // namespace tool
