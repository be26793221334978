#include <algorithm>
#include <charconv>
#include <chrono>
#include <cmath>
#include <deque>
#include <limits>

#include "tool/error.hpp"
#include "tool/formats/converter.hpp"
#include "tool/reader/cells.hpp"
#include "tool/reader/lines.hpp"
#include "tool/reader/number.hpp"
#include "tool/reader/timestamp.hpp"

namespace tool {
namespace {

constexpr double kAbsent = std::numeric_limits<double>::quiet_NaN();

/// What the sentences of one time say.
struct Epoch {
  Timestamp of_day;
  std::optional<std::int64_t> day{};
  double latitude = kAbsent;
  double longitude = kAbsent;
  double height = kAbsent;
  double speed = kAbsent;
  double course = kAbsent;
  double hdop = kAbsent;
  double north_sd = kAbsent;
  double east_sd = kAbsent;
  double quality = kAbsent;
  bool is_row = false;  // A sentence has given a position, or said that there is none.
  bool is_void = false;

  bool is_fix() const { return is_row && !is_void; }
};

/// A sentence's fields, of which those beyond its end are empty.
struct Sentence {
  Cells fields;

  std::string_view text(std::size_t i) const { return i < fields.size() ? fields[i] : ""; }
  double number(std::size_t i) const {
    double value = 0;
    return parse_number(text(i), value) && std::isfinite(value) ? value : kAbsent;
  }
  /// From dddmm.mmm and its hemisphere.
  double degrees(std::size_t i, double most) const {
    const double whole = std::floor(number(i) / 100);
    const double value = whole + (number(i) - 100 * whole) / 60;
    const bool negative = text(i + 1) == "S" || text(i + 1) == "W";
    return value >= 0 && value <= most && value < whole + 1 ? (negative ? -value : value) : kAbsent;
  }
};

std::optional<std::int64_t> day_of(double year, double month, double day) {
  if (!(year > 1980 && year < 3000 && month >= 1 && month <= 12 && day >= 1 && day <= 31)) return std::nullopt;
  const auto date = std::chrono::year(static_cast<int>(year)) / static_cast<int>(month) / static_cast<int>(day);
  return date.ok() ? std::optional<std::int64_t>(std::chrono::sys_days(date).time_since_epoch().count()) : std::nullopt;
}

/// GGA, RMC, GLL, GNS, VTG, GST and ZDA, from any talker. The sentences of one time make one row.
class NmeaReader final : public Converter {
 public:
  explicit NmeaReader(Source& input) : Converter(input, true, "sentence"), lines_(input, "", true) {}

  bool stays_idle(int milliseconds) override { return lines_.stays_idle(milliseconds); }

 private:
  bool convert(std::string& csv) override {
    const auto line = lines_.next();
    for (std::string_view rest = line.value_or(""); rest.find('$') != std::string_view::npos;) {
      rest.remove_prefix(rest.find('$') + 1);
      take(rest.substr(0, rest.find('$')));
    }
    write_rows(csv, !line);
    if (!line && bad_ > 0)
      note(fmt::format("skipped {} with a bad checksum, the first on line {}", counted(bad_, "sentence"), first_bad_));
    if (!line && !dated_) {
      fail("{} has no NMEA sentence with a time and a position{}", name(),
           bad_ > 0 ? "; it has " + counted(bad_, "bad checksum") : "");
    }
    return line.has_value();
  }

  /// A sentence with no checksum is torn, unless none has had a right one.
  bool passes_checksum(std::string_view body, std::string_view tail) {
    if (tail.empty()) return !has_checksums_;
    unsigned sum = 0;
    unsigned stated = 0;
    for (const char c : body) sum ^= static_cast<unsigned char>(c);
    const std::string_view digits = tail.substr(1, 2);
    const char* end = std::from_chars(digits.data(), digits.data() + digits.size(), stated, 16).ptr;
    const bool passes = end == digits.data() + 2 && stated == sum;
    has_checksums_ = has_checksums_ || passes;
    return passes;
  }

  void take(std::string_view text) {
    const std::string_view body = text.substr(0, text.find('*'));
    if (body.size() < 6 || body[5] != ',') return;
    if (!passes_checksum(body, text.substr(body.size()))) {
      if (bad_++ == 0) first_bad_ = lines_.number();
      current_ = false;
      return;
    }
    if (body.starts_with('P') || split(body, ',', sentence_.fields) != Split::done) return;
    const std::string_view kind = body.substr(2, 3);
    if (kind == "VTG" && current_ && sentence_.text(9) != "N") take_velocity(5, 1);
    const bool has_position = kind == "GGA" || kind == "GNS" || kind == "RMC" || kind == "GLL";
    if ((has_position || kind == "GST" || kind == "ZDA") && move_to(sentence_.text(kind == "GLL" ? 5 : 1))) {
      take_fields(kind, epochs_.back());
      epochs_.back().is_row = epochs_.back().is_row || has_position;
    }
  }

  bool move_to(std::string_view digits) {
    const auto number = parse_seconds(digits);
    const bool leaps = number && number->seconds == 235960;
    const auto of_day = leaps    ? Timestamp{Timestamp::kDay, number->fraction}
                        : number ? clock_digits(*number)
                                 : std::optional<Timestamp>();
    if (leaps) note("the log has a leap second, whose fixes were given the time of midnight");
    if (of_day && (epochs_.empty() || epochs_.back().of_day != *of_day)) epochs_.push_back({*of_day});
    return current_ = of_day.has_value();
  }

  void take_velocity(std::size_t knots, std::size_t course) {
    if (std::isnan(sentence_.number(knots))) return;
    epochs_.back().speed = sentence_.number(knots) * 1852 / 3600;
    epochs_.back().course = sentence_.number(course);
  }

  void take_position(std::size_t first, bool valid, Epoch& epoch) const {
    epoch.is_void = epoch.is_void || !valid;
    if (!std::isnan(epoch.latitude + epoch.longitude)) return;
    epoch.latitude = sentence_.degrees(first, 90);
    epoch.longitude = sentence_.degrees(first + 2, 180);
  }

  void take_fields(std::string_view kind, Epoch& epoch) {
    const Sentence& its = sentence_;
    if (kind == "GGA" || kind == "GNS") {
      take_position(2, its.text(6).find_first_not_of("0N") != std::string_view::npos, epoch);
      epoch.quality = its.number(6);
      epoch.hdop = its.number(8);
      epoch.height = its.number(9);
    } else if (kind == "RMC") {
      const bool valid = its.text(2) != "V" && its.text(12) != "N";
      take_position(3, valid, epoch);
      take_velocity(7, 8);
      const double year = std::fmod(its.number(9), 100);
      if (!valid) return;  // The date of a receiver with no fix may be its factory's.
      epoch.day = day_of(year + (year < 80 ? 2000 : 1900), std::fmod(std::floor(its.number(9) / 100), 100),
                         std::floor(its.number(9) / 10000));
    } else if (kind == "GLL") {
      take_position(1, its.text(6) != "V" && its.text(7) != "N", epoch);
    } else if (kind == "GST") {
      epoch.north_sd = its.number(6);
      epoch.east_sd = its.number(7);
    } else if (!epoch.day) {
      epoch.day = day_of(its.number(4), its.number(3), its.number(2));
    }
  }

  /// Until its first fix a receiver may count from its factory's date, and then its time of day is far off too.
  void forget_cold_clock() {
    constexpr double kNear = 1800;
    const auto fix = std::ranges::find_if(epochs_, &Epoch::is_fix);
    if (fix == epochs_.end() || fix == epochs_.begin()) return;
    const double step = std::remainder(fix->of_day.since(std::prev(fix)->of_day), Timestamp::kDay);
    if (step < 0 || step > kNear) epochs_.erase(epochs_.begin(), fix);
  }

  /// The latest epoch may get more sentences. The first ones wait for a date, which may come seldom.
  void write_rows(std::string& csv, bool at_end) {
    constexpr std::size_t kPatience = 600;
    if (!dated_) {
      forget_cold_clock();
      const auto with_date = std::ranges::find_if(epochs_, [](const Epoch& any) { return any.day.has_value(); });
      const auto fixes = std::ranges::count_if(epochs_, &Epoch::is_fix);
      if ((with_date == epochs_.end() || fixes == 0) && !at_end && epochs_.size() < kPatience && fixes < 30) return;
      if (at_end && std::ranges::none_of(epochs_, &Epoch::is_row)) return;
      dated_ = with_date != epochs_.end();
      if (!epochs_.empty()) latest_ = *dated_ ? time_of(*with_date) : epochs_.front().of_day;
      csv.append(*dated_ ? "time" : "time (s)").append(",lat,lon,ele,speed,course,hdop,sdn,sde,quality\n");
    }
    for (; epochs_.size() > (at_end ? 0 : 1); epochs_.pop_front()) {
      const Epoch& epoch = epochs_.front();
      if (!epoch.is_row) continue;
      latest_ = time_of(epoch);
      *dated_ ? latest_.write_date(csv) : latest_.write(csv);
      for (const double value : {epoch.latitude, epoch.longitude, epoch.height, epoch.speed, epoch.course, epoch.hdop,
                                 epoch.north_sd, epoch.east_sd, epoch.quality}) {
        csv += ',';
        if (!std::isnan(value) && !epoch.is_void) fmt::format_to(std::back_inserter(csv), "{}", value);
      }
      csv += '\n';
    }
  }

  /// With no date of its own, an epoch is on the day that puts it nearest to the one before.
  Timestamp time_of(const Epoch& epoch) const {
    const auto nearest = std::llround(static_cast<double>(latest_.seconds - epoch.of_day.seconds) / Timestamp::kDay);
    const Timestamp of_day = std::min(epoch.of_day, Timestamp{Timestamp::kDay});
    return of_day + Timestamp{(dated_ == true && epoch.day ? *epoch.day : nearest) * Timestamp::kDay};
  }

  Lines lines_;
  Sentence sentence_;
  std::deque<Epoch> epochs_;
  Timestamp latest_;
  std::optional<bool> dated_;  // known once the header is written
  long bad_ = 0;
  long first_bad_ = 0;
  bool has_checksums_ = false;
  bool current_ = false;  // whether a sentence with no time belongs to the latest epoch
};

}  // namespace

std::unique_ptr<Converter> read_nmea(Source& input) { return std::make_unique<NmeaReader>(input); }

}  // namespace tool
