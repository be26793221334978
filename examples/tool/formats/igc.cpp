#include <algorithm>

#include "tool/formats/track_points.hpp"
#include "tool/reader/lines.hpp"
#include "tool/reader/number.hpp"
#include "tool/reader/timestamp.hpp"

namespace tool {
namespace {

/// The flight recorders of gliders: a date in the header HFDTE, and fixes as B hhmmss ddmmmmm N dddmmmmm E, then A or V
/// for three or two dimensions, and five digits each of pressure altitude and GNSS altitude.
class IgcReader final : public TrackPoints {
 public:
  IgcReader(Source& input, bool skips_bad) : TrackPoints(input, skips_bad, "point"), lines_(input, "", skips_bad) {
    begin_track();
  }

  bool stays_idle(int milliseconds) override { return lines_.stays_idle(milliseconds); }

 private:
  std::string place() const override { return fmt::format("{}:{}", name(), lines_.number()); }

  bool find_points() override {
    const auto line = lines_.next();
    try {
      if (line && line->starts_with("HFDTE")) take_date(*line);
      if (line && line->starts_with('B')) take_fix(*line);
    } catch (const BadValue& fault) {
      skip_or_refuse(place() + ": " + fault.what());
    }
    return line.has_value();
  }

  void take_date(std::string_view line) {
    const std::string_view digits(std::ranges::find_if(line, is_digit), line.end());
    if (digits.size() < 6) fail<BadValue>("the date is not written as ddmmyy");
    DateOrder order = DateOrder::day_first;
    const auto date = fmt::format("{}.{}.{}", digits.substr(0, 2), digits.substr(2, 2), digits.substr(4, 2));
    latest_ = midnight_ = parse_calendar(date, order).time;
  }

  /// From whole degrees, five digits of thousandths of a minute, and the hemisphere.
  static std::string degrees(std::string_view text) {
    double whole = 0;
    double minutes = 0;
    const std::size_t cut = text.size() - 6;
    if (!parse_number(text.substr(0, cut), whole) || !parse_number(text.substr(cut, 5), minutes))
      return std::string(text);
    return fmt::format("{:.8f}", (text.ends_with('S') || text.ends_with('W') ? -1 : 1) * (whole + minutes / 60000));
  }

  void take_fix(std::string_view line) {
    constexpr std::size_t kLength = 35;
    const auto digits = line.size() < kLength ? std::nullopt : parse_seconds(line.substr(1, 6));
    const auto of_day = digits ? clock_digits(*digits) : std::nullopt;
    if (!of_day) fail<BadValue>("this is not a whole fix");
    if ((midnight_ + *of_day).since(latest_) < -0.5 * Timestamp::kDay) midnight_.seconds += Timestamp::kDay;
    latest_ = midnight_ + *of_day;
    TrackPoint point{.latitude = degrees(line.substr(7, 8)), .longitude = degrees(line.substr(15, 9))};
    latest_.write_date(point.time);
    point.height = line.substr(line[24] == 'A' ? 30 : 25, 5);
    add(point);
  }

  Lines lines_;
  Timestamp midnight_;
  Timestamp latest_;
};

}  // namespace

std::unique_ptr<Converter> read_igc(Source& input, bool skips_bad) {
  return std::make_unique<IgcReader>(input, skips_bad);
}

}  // namespace tool
