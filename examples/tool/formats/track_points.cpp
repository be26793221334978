#include "tool/formats/track_points.hpp"

#include <algorithm>
#include <cmath>

#include "tool/reader/number.hpp"
#include "tool/reader/timestamp.hpp"

namespace tool {
namespace {

/// The cells after the time. Throws BadValue.
std::string cells_of(const TrackPoint& point) {
  std::string cells;
  for (const std::string* field :
       {&point.latitude, &point.longitude, &point.height, &point.speed, &point.course, &point.hdop, &point.accuracy}) {
    const std::string_view text = std::string_view(*field).substr(field->starts_with('+') ? 1 : 0);
    double value = 0;
    const bool is_number = parse_number(text, value) && std::isfinite(value);
    const bool is_latitude = field == &point.latitude;
    if ((is_latitude || field == &point.longitude) && (!is_number || std::abs(value) > (is_latitude ? 90 : 360)))
      fail<BadValue>("{} is not a {}", in_quotes(text), is_latitude ? "latitude" : "longitude");
    cells.append(is_number ? text : "") += ',';
  }
  return cells;
}

/// A date and time, or a count of seconds or of milliseconds since 1970. Throws BadValue.
Timestamp time_of_point(const std::string& text) {
  constexpr std::int64_t kLatestSecond = 100'000'000'000;
  if (const auto count = parse_seconds(text); count && count->seconds >= 0 && count->seconds < 100 * kLatestSecond)
    return count->seconds < kLatestSecond ? *count : parse_seconds(text, -3).value_or(*count);
  DateOrder order = DateOrder::unknown;
  return parse_calendar(text, order).time;
}

}  // namespace

void TrackPoints::add(const TrackPoint& point) {
  constexpr long kPatience = 100000;
  try {
    if (timed_ == true && point.time.empty()) return skip(place() + ": it has no time");
    std::string row;
    if (timed_ != false && !point.time.empty()) {
      time_of_point(point.time).write_date(row);
      row += ',';
    }
    row.append(cells_of(point)).append(std::to_string(track_)) += '\n';
    if (!timed_ && !point.time.empty()) settle(true);
    (timed_ ? rows_ : untimed_rows_) += row;
    if (!timed_ && untimed_count_++ == 0) first_untimed_ = place();
    if (!timed_ && untimed_count_ == kPatience) settle(false);
  } catch (const BadValue& fault) {
    const std::string cause = place() + ": " + fault.what();
    point.time.empty() ? skip(cause) : skip_or_refuse(cause);
  }
}

void TrackPoints::settle(bool timed) {
  timed_ = timed;
  rows_.append(timed ? "time," : "").append("lat,lon,ele,speed,course,hdop,accuracy,track\n");
  if (!timed) rows_ += untimed_rows_;
  if (timed && untimed_count_ > 0) skip(first_untimed_ + ": it has no time", untimed_count_);
  untimed_rows_ = {};
}

bool TrackPoints::convert(std::string& csv) {
  const bool more = find_points();
  if (!more && !timed_) {
    const auto with_time = std::ranges::count_if(lone_, [](const TrackPoint& point) { return !point.time.empty(); });
    if (2 * with_time > untimed_count_ || untimed_count_ == 0) {
      begin_track();
      for (const TrackPoint& point : lone_) add(point);
    }
    if (!has_points()) fail("{} has no track points; routes and waypoints are not tracks", name());
    if (!timed_) settle(false);
  }
  csv += std::exchange(rows_, {});
  return more;
}

}  // namespace tool
